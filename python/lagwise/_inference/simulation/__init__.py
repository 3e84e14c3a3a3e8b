"""Gaussian random fields, free or conditional on data."""

from .simulation import simulate, simulate_fit

__all__ = ["simulate", "simulate_fit"]
