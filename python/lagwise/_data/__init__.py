"""Measurements with their places and times, checked once and then trusted."""

from .checks import as_coords as as_coords
from .data import Data
from .targets import Targets as Targets
from .times import as_times as as_times

__all__ = ["Data"]
