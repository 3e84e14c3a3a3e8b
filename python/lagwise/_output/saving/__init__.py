"""Fits and models in files that every later release opens. See docs/saving.md for the format.

`archive` is the container, and `record` hands out its fields once they are checked. `kinds` lists
what a file may hold, and the other modules each write and read one such thing.
"""

from .files import load, save

__all__ = ["load", "save"]
