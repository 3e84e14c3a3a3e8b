"""Models as gstat describes them, in plain Python. A `vgm` is a list of `Structure`s."""

from dataclasses import replace
from math import isfinite, pi, sqrt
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
IN_3D = ("dip", "roll", "vertical_ratio")
OF_HIGHER_DIMENSIONS = (*IN_3D, "velocity_y", "velocity_z")
DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}


class InexpressibleError(lw.ModelError):
    """The other side has no such model."""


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


def specified(model: Any) -> Any:
    """A model, or that of a fit, once it is known to have all its values."""
    if not isinstance(model, lw.Model):
        model = getattr(model, "model", model)
    if isinstance(model, lw.Coregionalization):
        return model
    if not isinstance(model, lw.Model):
        raise lw.ModelError(f"expected a model or a fit, not {type(model).__name__}")
    for public, (owner, name, value) in zip(model._names, model._slots, strict=True):
        tilted = name == "vertical_ratio" and any(getattr(owner, angle) for angle in IN_3D[:2])
        if value is None and (tilted or name not in OF_HIGHER_DIMENSIONS):
            raise lw.ModelError(f"{public} has no value in {model!r}. Give it, or fit the model")
    return model


def terms(model: lw.Model) -> tuple[lw.Model, ...]:
    return model.parts if isinstance(model, lw.Sum) else (model,)


def structures(model: Any) -> list[Structure]:
    """The rows of the `vgm` of a model of distance."""
    if isinstance(model, lw.Sum):
        return [row for part in model.parts for row in structures(part)]
    if isinstance(model, lw.Anisotropic):
        return [_turned(row, model) for row in structures(model.model)]
    if isinstance(model, lw.SiteNugget):
        return _with_site_nugget(structures(model.model), model)
    values = vars(model)
    if isinstance(model, lw.Nugget):
        return [Structure("Nug", values["nugget"], 0.0, 0.0)]
    if isinstance(model, lw.Power):
        return [Structure("Pow", values["slope"], values["exponent"])]
    if type(model) not in KINDS:
        raise InexpressibleError(f"gstat has no model for {type(model).__name__}")
    name, kappa = KINDS[type(model)]
    return [Structure(name, values["sill"], values["range"], values[kappa] if kappa else 0.5)]


def describe(model: lw.Model) -> dict[str, Any]:
    """The columns of a `vgm`, or the arguments of `vgmST`."""
    if not model._temporal:
        return columns(structures(model))
    nuggets = [part for part in terms(model) if isinstance(part, lw.Nugget)]
    first, *others = (part for part in terms(model) if not isinstance(part, lw.Nugget))
    if others:
        raise InexpressibleError(f"gstat cannot add space-time models, as in {model!r}")
    found = _in_time(first)
    if nuggets and "joint" not in found:
        raise InexpressibleError(
            f"gstat cannot add a Nugget to {type(first).__name__}, only to its space or time part"
        )
    if nuggets:
        found["joint"] = structures(lw.Sum(tuple(nuggets))) + found["joint"]
    if model._directional:
        raise InexpressibleError("gstat's space-time models cannot be Anisotropic")
    return {name: columns(x) if isinstance(x, list) else x for name, x in found.items()}


def columns(rows: list[Structure]) -> dict[str, Any]:
    return dict(zip(Structure._fields, zip(*rows, strict=True), strict=True))


def _turned(row: Structure, by: Any) -> Structure:
    if row.model == "Nug":
        return row
    if not row.is_isotropic:
        raise InexpressibleError("gstat has no model for one Anisotropic inside another")
    angles = [(angle or 0.0) % 360 % 360 for angle in (by.azimuth, by.dip, by.roll)]
    return Structure._make([*row[:4], *angles, by.ratio, by.vertical_ratio or 1.0])


def _with_site_nugget(rows: list[Structure], model: Any) -> list[Structure]:
    if any(isinstance(part, lw.Nugget) for part in terms(model.model)):
        raise InexpressibleError("gstat has no model for a Nugget inside a SiteNugget")
    shared = Structure("Nug", model.share * _total(rows), 0.0, 0.0)
    return [shared, *_scaled(rows, 1 - model.share)]


def _total(rows: list[Structure]) -> float:
    return sum(row.psill for row in rows)


def _scaled(rows: list[Structure], factor: float) -> list[Structure]:
    return [row._replace(psill=row.psill * factor) for row in rows]


def _in_time(model: Any) -> dict[str, Any]:
    if isinstance(model, lw.SiteNugget) and isinstance(model.model, lw.Separable):
        found = _in_time(model.model)
        return found | {"space": _with_site_nugget(found["space"], model)}
    if not isinstance(model, lw.Separable | lw.ProductSum | lw.Metric | lw.SumMetric):
        raise InexpressibleError(f"gstat has no space-time model for {model!r}")
    parts = {name: structures(getattr(model, name)) for name in model._part_names}
    if isinstance(model, lw.Separable):  # gstat's factors have a sill of 1
        units = {name: _scaled(rows, 1 / (_total(rows) or 1)) for name, rows in parts.items()}
        sill = _total(parts["space"]) * _total(parts["time"])
        return {"stModel": "separable", **units, "sill": sill}
    if isinstance(model, lw.ProductSum):
        return {"stModel": "productSum", **parts, "k": model.k}
    kind = "metric" if isinstance(model, lw.Metric) else "sumMetric"
    return {"stModel": kind, **parts, "stAni": model.speed}


def rows_of(table: dict[str, Any]) -> list[Structure]:
    """The rows of a `vgm` that R sent by columns."""
    cells = zip(*(table[name] for name in Structure._fields), strict=True)
    return [Structure._make([name, *map(float, numbers)]) for name, *numbers in cells]


def from_structures(rows: list[Structure]) -> lw.Model:
    parts = [from_structure(row) for row in rows]
    return parts[0] if len(parts) == 1 else lw.Sum(tuple(parts))


def from_structure(row: Structure) -> lw.Model:
    """A value that is NA in R is left out, and so will be estimated."""
    model = _isotropic(row)
    if row.is_isotropic or row.model == "Nug":
        return model
    if row.ang2 == row.ang3 == 0 and row.anis2 == 1:
        return lw.Anisotropic(model, row.ang1, row.anis1)
    return lw.Anisotropic(model, row.ang1, row.anis1, row.ang2, row.ang3, row.anis2)


def _isotropic(row: Structure) -> lw.Model:
    def given(value: float) -> float | None:
        return None if value != value else value

    sill, kinds = given(row.psill), {name: (kind, shape) for kind, (name, shape) in KINDS.items()}
    if row.model in kinds:
        kind, shape = kinds[row.model]
        return kind(sill, given(row.range), *[given(row.kappa)] * bool(shape))
    match row.model:
        case "Nug":
            return lw.Nugget(sill)
        case "Pow":
            return lw.Power(sill, given(row.range))
        case "Lin" if row.range == 0:
            return lw.Power(sill, 1)
        case "Ste" if row.kappa > 0:
            return lw.Matern(sill, given(row.range / (2 * sqrt(row.kappa))), row.kappa)
        case "Bes":
            return lw.Matern(sill, given(row.range), 1)
        case "Wav":
            return lw.Wave(sill, given(row.range / pi))
    hint = {"Err": ". Use a Nugget, and krige with signal=True", "Lin": " with a range"}
    raise InexpressibleError(
        f"lagwise has no model for gstat's {row.model!r}{hint.get(row.model, '')}"
    )


def from_space_time(found: dict[str, Any]) -> lw.Model:
    """A `vgmST`. If it has a temporal unit, the result is in days."""
    kind, unit = found["stModel"][0].split("_")[0], (found["unit"] or ["days"])[0]
    if unit not in DAYS_IN:
        raise lw.ModelError(f"the temporal unit {unit!r} is not one of {', '.join(DAYS_IN)}")
    rows = {name: rows_of(part) for name, part in found.items() if isinstance(part, dict)}
    if not all(row.is_isotropic for part in rows.values() for row in part):
        raise InexpressibleError(
            "gstat ignores direction in a vgmST, so remove anis from its parts"
        )
    if "time" in rows:
        rows["time"] = [_in_days(row, DAYS_IN[unit]) for row in rows["time"]]
    if kind == "separable":
        return _from_separable(rows, float(found["sill"][0]))
    parts: dict[str, Any] = {name: from_structures(part) for name, part in rows.items()}
    if kind == "productSum":
        return lw.ProductSum(**parts, k=found["k"][0])
    if kind not in ("metric", "sumMetric", "simpleSumMetric"):
        raise InexpressibleError(f"lagwise has no model for gstat's {kind!r}")
    model = (lw.Metric if kind == "metric" else lw.SumMetric)(**parts)
    model = replace(model, speed=found["stAni"][0] / DAYS_IN[unit])
    return lw.Nugget(found["nugget"][0]) + model if kind == "simpleSumMetric" else model


def _in_days(row: Structure, days: float) -> Structure:
    if row.model in ("Pow", "Lin"):
        return row._replace(psill=row.psill / days ** (row.range if row.model == "Pow" else 1))
    return row._replace(range=row.range * days)


def _from_separable(rows: dict[str, list[Structure]], sill: float) -> lw.Model:
    for name, part in rows.items():
        if isfinite(_total(part)) and abs(_total(part) - 1) > 1e-9:
            raise InexpressibleError(
                f"the {name} part of this 'separable' model has the total sill {_total(part):g}. "
                "Unless it is 1, gstat's variogram and covariance are of different models"
            )
    return lw.Separable(
        from_structures(_scaled(rows["space"], sill)), from_structures(rows["time"])
    )
