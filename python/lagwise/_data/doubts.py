"""What is possible in data, but more likely a mistake. Each doubt is a sentence for a warning."""

from collections.abc import Iterator

import numpy as np

from lagwise._base.errors import name_rows, warn
from lagwise._base.types import Floats, Integers
from .arrays import Fields, name_own_rows
from .codes import CODES, code_doubt, likely_code
from .gis.systems import system_doubt
from .places import degrees_doubt, extent, stray_sites
from .summaries import summaries_among, summary_rows


def judged(
    fields: Fields, *, codes: bool = True, summaries: bool = True, planar: bool = False
) -> Fields:
    """The attributes of a `Data`, after a warning for each doubt about them.

    A reader settles `codes` and `summaries` by itself. With `planar`, degrees are meant as lengths.
    """
    written = fields.pop("_angles", False)
    found = [*fields["_doubts"], *(_code_doubts(fields) if codes else ())]
    if "_grid_shape" not in fields:
        coords = fields["_network"][0] if "_network" in fields else fields["coords"]
        if (crs := fields.get("_crs")) is not None and not isinstance(crs, str):
            found.append(system_doubt(coords, crs))
        elif not (fields["lonlat"] or planar):
            found.append(degrees_doubt(coords, fields["_coord_names"] or (), written))
        found += _place_doubts(coords, fields, codes)
        if summaries and len(rows := summaries_in(fields)):
            found.append(
                f"The numbers in {name_own_rows(rows, fields['_rows'])} are the means, totals or "
                "other statistics of the other rows, but are used as data. Drop what is no sample."
            )
    doubts = tuple(doubt[0].upper() + doubt[1:] for doubt in found if doubt)
    for doubt in doubts:
        warn(doubt)
    return fields | {"_doubts": doubts}


def _code_doubts(fields: Fields) -> Iterator[str | None]:
    rows, values = fields["_rows"], fields["values"]
    for name, column in zip(fields["variables"], values.reshape(len(values), -1).T, strict=True):
        what = "the value" if name == "value" else f"the value of {name!r}"
        yield code_doubt(column, what, rows, "make it NaN")
    for j, name in enumerate(fields.get("covariate_names", ())):
        if name not in fields.get("levels", ()):
            what = f"the covariate {name!r}"
            yield code_doubt(fields["covariates"][:, j], what, rows, "fill it in or drop the row")
    if fields.get("_time_kind") == "numbers" and "_network" not in fields:
        yield code_doubt(fields["time"], "the time", rows, "drop the row", inside=False)


def summaries_in(fields: Fields) -> Integers:
    """The positions of rows that sum up others: in a network, those of a last site or time."""
    if "_network" in fields:
        return _network_summaries(fields)
    values, coords = fields["values"], fields["coords"]
    if values.ndim == 2:
        return summaries_among([values[:, 0], *coords.T])
    return summary_rows([values, *coords.T], [0] + [fields["n_missing"]] * coords.shape[1])


def _network_summaries(fields: Fields) -> Integers:
    sites, times = fields["_network"]
    if fields["_rows"] is not None:
        return np.array([], dtype=np.int64)
    table = fields["values"].reshape(len(times), len(sites))
    if len(odd := summary_rows([table[0], *sites.T])):
        return (np.arange(len(times))[:, None] * len(sites) + odd).ravel()
    odd = summary_rows(list(table.T[:4]))
    return (odd[:, None] * len(sites) + np.arange(len(sites))).ravel()


def _place_doubts(coords: Floats, fields: Fields, codes: bool) -> Iterator[str]:
    """About the places of the rows, or of a network's sites."""
    ends = extent(coords)
    if len(strays := stray_sites(coords, ends, fields["lonlat"])):
        place = ", ".join(f"{x:.10g}" for x in coords[strays[0]])
        yield (
            f"the place of {_named(strays, fields)} ({place}) is far from all the others. That "
            "stretches maps and default distances. If it is a slip, or stands for an unknown "
            "place, correct it or drop it."
        )
    elif codes:
        for column in coords.T[np.isin(ends, CODES).any(axis=1)]:
            if (code := likely_code(column, inside=False)) is not None:
                where = _named(np.flatnonzero(column == code), fields)
                yield f"a coordinate of {where} is {code:.10g}, which looks like a code. Drop it."


def _named(positions: Integers, fields: Fields) -> str:
    if "_network" not in fields:
        return name_own_rows(positions, fields["_rows"])
    names = fields["site_names"]
    return name_rows([repr(names[s]) if names else s for s in positions]).replace("row", "site", 1)
