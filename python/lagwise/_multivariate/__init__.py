"""Several variables: coregionalization and cokriging."""

__all__: list[str] = []
