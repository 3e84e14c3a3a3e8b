"""Models to and from gstat."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._errors import check_choice
from lagwise._multivariate.structures import with_sill

from . import _session as r
from . import _tables as tables
from ._frames import to_data_frame


def to_gstat(model: Any, *, names: Sequence[str] | None = None, time_unit: str = "days") -> Any:
    """A model, or that of a fit, as gstat's `vgm` or `vgmST`. `Data` become a data frame.

    A coregionalization becomes a list of `vgm`s for the `model` of a `gstat` object whose
    variables have these `names`. `time_unit` tells `krigeST` what the model's times are in.
    A model that gstat cannot express raises `lw.ModelError`.
    """
    if isinstance(model, lw.Data):
        return to_data_frame(model)
    check_choice("time_unit", time_unit, tables.DAYS_IN)
    given, model = model, tables.specified(model)
    if isinstance(model, lw.Model):
        return r.for_user(r.hold("as_gstat", tables.describe(model), time_unit))
    p = model.n_variables
    if names is None:
        names = getattr(given, "variables", [f"var{j + 1}" for j in range(p)])
    pairs = list(combinations_with_replacement(map(str, names), 2))
    labels = [a if a == b else f"{a}.{b}" for a, b in pairs]
    if isinstance(names, str) or len(names) != p or len(set(labels)) != len(labels):
        raise lw.ModelError(f"names must be {p} distinct names, not {names!r}")
    return r.for_user(r.hold("as_vgms", dict(zip(labels, entries(model), strict=True))))


def entries(model: lw.Model | lw.Coregionalization) -> list[dict[str, Any]]:
    """The `vgm` of each direct and cross variogram, along the rows of the upper triangle."""
    if isinstance(model, lw.Model):
        return [tables.columns(tables.structures(model))]
    units = [tables.structures(structure) for structure in model.structures]
    return [
        tables.columns(
            [
                row._replace(psill=row.psill * sill)
                for rows, sill in zip(units, model.sills[:, a, b], strict=True)
                for row in rows
            ]
        )
        for a, b in combinations_with_replacement(range(model.n_variables), 2)
    ]


def from_gstat(r_model: Any) -> lw.Model | lw.Coregionalization:
    """The model in a `vgm`, a `vgmST`, a `gstat` object or the list that is its `model`.

    Values that are NA are left out, to be estimated. A model that lagwise cannot express raises
    `lw.ModelError`.
    """
    found = r.call("read_model", r_model) if r.is_r_object(r_model) else {}
    if "stModel" in found:
        return tables.from_space_time(found)
    if "psill" in found:
        return tables.from_structures(tables.rows_of(found))
    if "models" in found:
        return _from_several(found["ids"], found["models"])
    what = found["refused"][0] if found else type(r_model).__name__
    raise lw.ModelError(f"from_gstat needs an R vgm, vgmST or gstat object with models, not {what}")


def _from_several(ids: list[str] | None, models: dict[str, Any]) -> Any:
    crossed = {f"{a}.{b}" for a in models for b in models if a != b}
    ids = ids or [name for name in models if name not in crossed]
    found = {}
    for (i, a), (j, b) in combinations_with_replacement(enumerate(ids), 2):
        table = models.get(a) if i == j else models.get(f"{a}.{b}") or models.get(f"{b}.{a}")
        if table is None:
            raise lw.ModelError(f"there is no model for {a if i == j else f'{a}.{b}'!r}")
        found[i, j] = tables.rows_of(table)
    if len(ids) == 1:
        return tables.from_structures(found[0, 0])
    sills: dict[lw.Model, Any] = {}
    for (i, j), rows in found.items():
        for row in rows:
            structure = with_sill(tables.from_structure(row._replace(psill=1.0)), None)
            matrix = sills.setdefault(structure, np.zeros((len(ids), len(ids))))
            matrix[i, j] = matrix[j, i] = matrix[i, j] + row.psill
    return lw.Coregionalization(list(sills), list(sills.values()))
