"""Nested sampling designs."""

__all__: list[str] = []
