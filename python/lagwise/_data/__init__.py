"""Measurements with their places and times, checked once and then trusted.

1. `arrays`, `containers`, `frames`, `geo`, `xarrays`, `degrees` and `times` take numbers out of
   whatever holds them. `alignment` and `stations` match inputs by their labels.
2. `layouts` and `tables` put them in rows, and `checks` refuses what is certainly wrong.
3. `doubts` warns of what is probably wrong, through `codes`, `places` and `summaries`.

`targets` does the same for the places to predict at. `copies` explains a nugget that collapsed.
"""

from .data import Data
from .targets import Targets

__all__ = ["Data", "Targets"]
