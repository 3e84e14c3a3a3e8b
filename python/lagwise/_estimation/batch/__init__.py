"""Many fits at once, and one fit to many data sets."""

from lagwise._api.fits import Fits
from lagwise._data.splitting import Parts, split
from .many import fit_many

__all__ = ["Fits", "Parts", "fit_many", "split"]
