"""gstat's `vgm`, `vgmST` and lists of them as lagwise's models."""

import warnings
from dataclasses import replace
from itertools import combinations_with_replacement
from math import isfinite, pi, sqrt
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.errors import check_choice
from lagwise._descriptions.structures import with_sill
from . import _session as r
from ._models import InexpressibleError
from ._vgm import DAYS_IN, KINDS, Structure, rows_of, scaled, total_sill


def from_gstat(r_model: Any, *, time_unit: str | None = None) -> lw.Model | lw.Coregionalization:
    """The model in a `vgm`, a `vgmST`, a `gstat` object or the list that is its `model`.

    Values that are NA are left out, to be estimated. A model that lagwise cannot express raises
    `lw.ModelError`. A `vgmST` is converted to days, from its own unit or else from `time_unit`.
    """
    if time_unit is not None:
        check_choice("time_unit", time_unit, DAYS_IN)
    found = r.call("read_model", r_model) if r.is_r_object(r_model) else {}
    if "stModel" in found:
        return _from_space_time(found, _unit_of(found, time_unit))
    if "psill" in found:
        return from_structures(rows_of(found), "planar" in found)
    if "models" in found:
        return _from_several(found["ids"], found["models"])
    what = found["refused"][0] if found else type(r_model).__name__
    raise lw.ModelError(f"from_gstat needs an R vgm, vgmST or gstat object with models, not {what}")


def _from_several(ids: list[str] | None, models: dict[str, Any]) -> Any:
    crossed = {f"{a}.{b}" for a in models for b in models if a != b}
    ids = ids or [name for name in models if name not in crossed]
    found, planar = {}, all("planar" in table for table in models.values())
    for (i, a), (j, b) in combinations_with_replacement(enumerate(ids), 2):
        table = models.get(a) if i == j else models.get(f"{a}.{b}") or models.get(f"{b}.{a}")
        if table is None:
            raise lw.ModelError(f"there is no model for {a if i == j else f'{a}.{b}'!r}")
        found[i, j] = rows_of(table)
    if len(ids) == 1:
        return from_structures(found[0, 0], planar)
    sills: dict[lw.Model, Any] = {}
    for (i, j), rows in found.items():
        for row in rows:
            structure = with_sill(_from_structure(row._replace(psill=1.0), planar), None)
            matrix = sills.setdefault(structure, np.zeros((len(ids), len(ids))))
            matrix[i, j] = matrix[j, i] = matrix[i, j] + row.psill
    return lw.Coregionalization(list(sills), list(sills.values()))


def from_structures(rows: list[Structure], planar: bool = False) -> lw.Model:
    """Rows are `planar` if they came from a model that said nothing of a third dimension."""
    parts = [_from_structure(row, planar) for row in rows]
    return parts[0] if len(parts) == 1 else lw.Sum(tuple(parts))


def _from_structure(row: Structure, planar: bool) -> lw.Model:
    """A value that is NA in R is left out, and so will be estimated."""
    model = _isotropic(row)
    if row.is_isotropic or row.model == "Nug":
        return model
    if planar and row.ang2 == row.ang3 == 0 and row.anis2 == 1:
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


def _unit_of(found: dict[str, Any], given: str | None) -> str:
    unit = found["unit"][0] if found["unit"] else given
    if unit is None:
        warnings.warn(
            "This vgmST has no temporal unit, so its numbers are kept as they are. lagwise counts "
            "dates in days, and gstat may have counted them in hours or seconds. Give the unit, "
            "as in from_gstat(model, time_unit='hours'), or 'days' to keep the numbers.",
            lw.FitWarning,
            stacklevel=3,
        )
        return "days"
    if unit not in DAYS_IN:
        raise lw.ModelError(f"the temporal unit {unit!r} is not one of {', '.join(DAYS_IN)}")
    if given not in (None, unit):
        raise lw.ModelError(f"this vgmST is in {unit}, not {given}. Leave out time_unit=")
    return unit


def _from_space_time(found: dict[str, Any], unit: str) -> lw.Model:
    """A `vgmST`, in days."""
    kind = found["stModel"][0].split("_")[0]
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
        if isfinite(total := total_sill(part)) and abs(total - 1) > 1e-9:
            raise InexpressibleError(
                f"the {name} part of this 'separable' model has the total sill {total:g}. "
                "Unless it is 1, gstat's variogram and covariance are of different models"
            )
    return lw.Separable(from_structures(scaled(rows["space"], sill)), from_structures(rows["time"]))
