"""Example data. They have their own licence: see the file NOTICE in this package."""

from ._table import Dataset as _Dataset, read_columns as _read_columns
from ._wind import irish_wind, irish_wind_residuals

__all__ = ["irish_wind", "irish_wind_residuals", "jura", "meuse", "meuse_grid"]

_MEUSE = "Rikken and Van Rijn (1993), through the R package sp; GPL-2.0-or-later"
_JURA = (
    "Goovaerts (1997); Atteia, Dubois and Webster (1994), through the R package gstat; "
    "GPL-2.0-or-later"
)


def meuse() -> _Dataset:
    """Cadmium, copper, lead and zinc in topsoil at 155 sites by the Meuse; x and y in metres."""
    return _Dataset(_read_columns("meuse"), _MEUSE)


def meuse_grid() -> _Dataset:
    """A 40 m grid of 3,103 cells over the Meuse flood plain, with the covariate `dist`."""
    return _Dataset(_read_columns("meuse_grid"), _MEUSE)


def jura() -> _Dataset:
    """Cd, Co, Cr, Cu, Ni, Pb and Zn at 259 sites in the Swiss Jura; Xloc and Yloc in km."""
    return _Dataset(_read_columns("jura"), _JURA)
