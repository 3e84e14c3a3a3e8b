"""Many fits at once, and one fit to many data sets."""

__all__: list[str] = []
