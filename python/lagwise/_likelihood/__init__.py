"""The exact likelihood and its approximations by blocks."""

from .exact import ML, REML
from .vecchia import Vecchia

__all__ = [
    "ML",
    "REML",
    "Vecchia",
]
