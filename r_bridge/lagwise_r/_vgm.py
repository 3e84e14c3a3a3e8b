"""gstat's `vgm` in plain Python: a list of `Structure`s."""

from typing import Any, NamedTuple

import lagwise as lw

# For each of our kinds: gstat's name, and our parameter that is its kappa.
KINDS: dict[type[Any], tuple[str, str | None]] = {
    lw.Exponential: ("Exp", None),
    lw.Gaussian: ("Gau", None),
    lw.Spherical: ("Sph", None),
    lw.Wave: ("Hol", None),
    lw.Matern: ("Mat", "smoothness"),
    lw.Stable: ("Exc", "exponent"),
}
DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}


class Structure(NamedTuple):
    """A row of a `vgm`."""

    model: str
    psill: float
    range: float
    kappa: float = 0.5
    ang1: float = 0.0
    ang2: float = 0.0
    ang3: float = 0.0
    anis1: float = 1.0
    anis2: float = 1.0

    @property
    def is_isotropic(self) -> bool:
        return self.anis1 == self.anis2 == 1


def columns(rows: list[Structure]) -> dict[str, Any]:
    return dict(zip(Structure._fields, zip(*rows, strict=True), strict=True))


def rows_of(table: dict[str, Any]) -> list[Structure]:
    """The rows of a `vgm` that R sent by columns."""
    cells = zip(*(table[name] for name in Structure._fields), strict=True)
    return [Structure._make([name, *map(float, numbers)]) for name, *numbers in cells]


def total_sill(rows: list[Structure]) -> float:
    return sum(row.psill for row in rows)


def scaled(rows: list[Structure], factor: float) -> list[Structure]:
    return [row._replace(psill=row.psill * factor) for row in rows]
