"""Measurements with their places and times, checked once and then trusted.

`arrays`, `frames`, `geo`, `xarrays` and `times` take numbers out of whatever holds them. `layouts`
puts them in rows, `checks` judges them, and `targets` does both for the places to predict at.
"""

from .data import Data
from .targets import Targets

__all__ = ["Data", "Targets"]
