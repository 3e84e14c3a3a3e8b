"""Observations, with their places and times."""

__all__: list[str] = []
