"""lagwise's models as gstat's `vgm` and `vgmST`."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import lagwise as lw
from lagwise._base.errors import check_choice
from . import _session as r
from ._frames import to_data_frame
from ._models import InexpressibleError, specified
from ._vgm import DAYS_IN, KINDS, Structure, columns, scaled, total_sill


def to_gstat(model: Any, *, names: Sequence[str] | None = None, time_unit: str = "days") -> Any:
    """A model, or that of a fit, as gstat's `vgm` or `vgmST`. `Data` become a data frame.

    A coregionalization becomes a list of `vgm`s for the `model` of a `gstat` object whose
    variables have these `names`. `time_unit` tells `krigeST` what the model's times are in.
    A model that gstat cannot express raises `lw.ModelError`.
    """
    if isinstance(model, lw.Data):
        return to_data_frame(model)
    check_choice("time_unit", time_unit, DAYS_IN)
    given, model = model, specified(model)
    if isinstance(model, lw.Model):
        return r.for_user(r.hold("as_gstat", describe(model), time_unit, _is_planar([model])))
    p = model.n_variables
    if names is None:
        names = getattr(given, "variables", [f"var{j + 1}" for j in range(p)])
    pairs = list(combinations_with_replacement(map(str, names), 2))
    labels = [a if a == b else f"{a}.{b}" for a, b in pairs]
    if isinstance(names, str) or len(names) != p or len(set(labels)) != len(labels):
        raise lw.ModelError(f"names must be {p} distinct names, not {names!r}")
    tables = dict(zip(labels, entries(model), strict=True))
    return r.for_user(r.hold("as_vgms", tables, _is_planar(model.structures)))


def _is_planar(models: Sequence[lw.Model]) -> bool:
    """Whether they are anisotropic and silent on a third dimension, which a `vgm` never is."""
    turned = [x for model in models for x in model._walk() if isinstance(x, lw.Anisotropic)]
    return bool(turned) and all(x.dip is x.roll is x.vertical_ratio is None for x in turned)


def entries(model: lw.Model | lw.Coregionalization) -> list[dict[str, Any]]:
    """The `vgm` of each direct and cross variogram, along the rows of the upper triangle."""
    if isinstance(model, lw.Model):
        return [columns(structures(model))]
    units = [structures(structure) for structure in model.structures]
    return [
        columns(
            [
                row._replace(psill=row.psill * sill)
                for rows, sill in zip(units, model.sills[:, a, b], strict=True)
                for row in rows
            ]
        )
        for a, b in combinations_with_replacement(range(model.n_variables), 2)
    ]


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
    nuggets = [part for part in model._terms if isinstance(part, lw.Nugget)]
    first, *others = (part for part in model._terms if not isinstance(part, lw.Nugget))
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


def _turned(row: Structure, by: Any) -> Structure:
    if row.model == "Nug":
        return row
    if not row.is_isotropic:
        raise InexpressibleError("gstat has no model for one Anisotropic inside another")
    angles = [(angle or 0.0) % 360 % 360 for angle in (by.azimuth, by.dip, by.roll)]
    return Structure._make([*row[:4], *angles, by.ratio, by.vertical_ratio or 1.0])


def _with_site_nugget(rows: list[Structure], model: Any) -> list[Structure]:
    if any(isinstance(part, lw.Nugget) for part in model.model._terms):
        raise InexpressibleError("gstat has no model for a Nugget inside a SiteNugget")
    shared = Structure("Nug", model.share * total_sill(rows), 0.0, 0.0)
    return [shared, *scaled(rows, 1 - model.share)]


def _in_time(model: Any) -> dict[str, Any]:
    if isinstance(model, lw.SiteNugget) and isinstance(model.model, lw.Separable):
        found = _in_time(model.model)
        return found | {"space": _with_site_nugget(found["space"], model)}
    if not isinstance(model, lw.Separable | lw.ProductSum | lw.Metric | lw.SumMetric):
        raise InexpressibleError(f"gstat has no space-time model for {model!r}")
    parts = {name: structures(getattr(model, name)) for name in model._part_names}
    if isinstance(model, lw.Separable):  # gstat's factors have a sill of 1
        units = {name: scaled(rows, 1 / (total_sill(rows) or 1)) for name, rows in parts.items()}
        sill = total_sill(parts["space"]) * total_sill(parts["time"])
        return {"stModel": "separable", **units, "sill": sill}
    if isinstance(model, lw.ProductSum):
        return {"stModel": "productSum", **parts, "k": model.k}
    kind = "metric" if isinstance(model, lw.Metric) else "sumMetric"
    return {"stModel": kind, **parts, "stAni": model.speed}
