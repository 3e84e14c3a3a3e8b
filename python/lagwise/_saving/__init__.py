"""The file format for fits and models."""

__all__: list[str] = []
