"""Standard errors, intervals and the comparison of fits."""

from .result import Uncertainty

__all__ = ["Uncertainty"]
