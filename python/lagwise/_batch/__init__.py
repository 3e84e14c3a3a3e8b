"""Many fits at once, and one fit to many data sets."""

from .fits import Fits
from .many import fit_many
from .splitting import Parts, split

__all__ = ["Fits", "Parts", "fit_many", "split"]
