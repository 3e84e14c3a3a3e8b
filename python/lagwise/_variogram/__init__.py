"""Empirical variograms, and the fits by least squares."""

from .empirical import variogram
from .result import Variogram

__all__ = ["Variogram", "variogram"]
