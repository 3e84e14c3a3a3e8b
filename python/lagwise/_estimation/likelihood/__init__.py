"""The exact likelihood and its approximations by blocks."""

from .exact import ML, REML
from .time_blocks import TimeBlocks
from .unbiased import UnbiasedSills, unbiased_sills
from .vecchia import Vecchia

__all__ = [
    "ML",
    "REML",
    "TimeBlocks",
    "UnbiasedSills",
    "Vecchia",
    "unbiased_sills",
]
