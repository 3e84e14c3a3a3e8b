"""Fitting: the path from data and a model to a `Fit`, and the pairwise method."""

from .fitting import fit
from .pairwise import Pairwise
from .result import Fit

__all__ = ["Fit", "Pairwise", "fit"]
