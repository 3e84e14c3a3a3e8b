"""Kriging, cross-validation, forecasts and simulation."""

__all__: list[str] = []
