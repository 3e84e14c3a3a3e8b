"""Empirical variograms, the fits by least squares, and MIVQ."""

from .cloud import VariogramCloud
from .ellipse import RangeEllipse
from .empirical import variogram
from .least_squares import LeastSquares
from .map import VariogramMap
from .mivq import MIVQ
from .result import Variogram

__all__ = [
    "MIVQ",
    "LeastSquares",
    "RangeEllipse",
    "Variogram",
    "VariogramCloud",
    "VariogramMap",
    "variogram",
]
