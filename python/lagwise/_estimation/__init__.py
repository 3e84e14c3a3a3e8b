"""Fitting: the path from data and a model to a `Fit`, and the pairwise method."""

from lagwise._api.fit import Fit
from lagwise._estimation.pairwise.method import Pairwise
from .estimate import fit

__all__ = ["Fit", "Pairwise", "fit"]
