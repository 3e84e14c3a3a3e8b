"""The exact likelihood and its approximations by blocks."""

__all__: list[str] = []
