"""Kriging, cross-validation, forecasts and simulation."""

from .simulation import simulate

__all__ = ["simulate"]
