"""The exact likelihood and its approximations by blocks."""

from .exact import ML, REML

__all__ = [
    "ML",
    "REML",
]
