"""`Data` in a file. What is read goes through the constructor's checks again."""

from math import prod
from typing import Any

import numpy as np

from lagwise._base.archive import Since
from lagwise._base.types import Document, Integers
from lagwise._data import Data
from lagwise._data.checks import check_coords
from lagwise._data.layouts import row_fields
from lagwise._data.marks import EFFORTS, LIMITS, MARKS
from .record import Record

TIME_KINDS = ("numbers", "dates", "durations")


def write_description(data: Data) -> Document:
    """What the columns are, which is all that a fit without its data knows of them."""
    return {
        "n_coords": data.coords.shape[1],
        "lonlat": data.lonlat,
        "coord_names": data._coord_names,
        "variables": data.variables,
        "covariate_names": data.covariate_names,
        "time_kind": data._time_kind,
    } | ({"levels": Since(2, _write_levels(data))} if data.levels else {})


def read_description(record: Record) -> Data:
    """Data with no rows."""
    d, lonlat = record.count("n_coords"), record.flag("lonlat")
    record.check("n_coords", d == 2 if lonlat else 1 <= d <= 3, "1, 2 or 3, and 2 for lon/lat")
    kind = record.optional(record.choice, "time_kind", TIME_KINDS)
    return Data._of(
        {
            "coords": np.empty((0, d)),
            "values": np.empty(0),
            "time": None if kind is None else np.empty(0),
            "lonlat": lonlat,
            "variables": record.texts("variables"),
            "covariate_names": record.texts("covariate_names"),
            "levels": _read_levels(record),
            "_coord_names": record.optional(record.texts, "coord_names", d),
            "_time_kind": kind,
        }
    )


def write_data(data: Data) -> Document:
    crs, network = data._crs, data._network
    return write_description(data) | {
        "coords": data.coords,
        "values": data.values,
        "time": data.time,
        "covariates": data.covariates,
        "error_variance": data.error_variance,
        "rows": data._rows,
        "n_missing": data.n_missing,
        "time_name": data._time_name,
        "site_names": data.site_names,
        "site_index": data._site_index,
        "crs": crs if isinstance(crs, str | None) else crs.to_wkt(),
        "network": None if network is None else {"sites": network[0], "times": network[1]},
        "grid_shape": None if data._grid_shape is None else np.array(data._grid_shape),
        **({} if data._ahead is None else {"times_ahead": Since(2, data._ahead)}),
        **{name: Since(2, x) for name in MARKS if (x := getattr(data, name)) is not None},
    }


def read_data(record: Record) -> Data:
    described = read_description(record)
    coords = record.floats("coords", None, described.coords.shape[1])
    n, p, k = len(coords), len(described.variables), len(described.covariate_names)
    shape = (n,) if p == 1 else (n, p)
    fields = row_fields(
        coords,
        record.floats("values", *shape, finite=False),
        None if described.time is None else record.floats("time", n),
        record.floats("covariates", n, k) if k else None,
        record.optional(record.floats, "error_variance", *shape),
        described.lonlat,
        {name: record.optional(record.counts, name, *shape) for name in LIMITS}
        | {name: record.optional(record.floats, name, n) for name in EFFORTS},
    )
    del fields["_angles"]  # which only warnings need, and those were given when it was built
    data = Data._of(fields)
    record.check("values", len(data) == n, "present in every row")
    rows = record.optional(record.counts, "rows", n)
    record.check("rows", rows is None or len(np.unique(rows)) == n, "distinct")
    data = data._replace(
        variables=described.variables,
        covariate_names=described.covariate_names,
        levels=described.levels,
        n_missing=record.count("n_missing"),
        site_names=record.optional(record.texts, "site_names"),
        _rows=rows,
        _ahead=record.optional(record.floats, "times_ahead", None),
        _coord_names=described._coord_names,
        _time_kind=described._time_kind,
        _time_name=record.optional(record.text, "time_name"),
        _crs=record.optional(record.text, "crs"),  # pyproj compares a system with such text too
    )
    for name, levels in data.levels.items():
        codes = fields["covariates"][:, data.covariate_names.index(name)]
        record.check("levels", np.isin(codes, range(len(levels))).all(), "those of the codes")
    return data._replace(
        _site_index=_site_index(record, data),
        _network=_network(record, data),
        _grid_shape=_grid_shape(record, data),
    )


def _write_levels(data: Data) -> list[Document]:
    return [{"covariate": name, "levels": levels} for name, levels in data.levels.items()]


def _read_levels(record: Record) -> dict[str, tuple[str, ...]]:
    factors, names = (
        record.optional(record.records, "levels") or (),
        record.texts("covariate_names"),
    )
    return {factor.choice("covariate", names): factor.texts("levels") for factor in factors}


def _network(record: Record, data: Data) -> Any:
    if not record.has("network"):
        return None
    network = record.record("network")
    sites, times = (
        network.floats("sites", None, data.coords.shape[1]),
        network.floats("times", None),
    )
    check_coords(sites, data.lonlat)
    t, s = np.divmod(data.rows, len(sites))
    matches = data.time is not None and t.max() < len(times) and np.array_equal(times[t], data.time)
    record.check("network", matches and np.array_equal(sites[s], data.coords), "that of the rows")
    record.optional(record.texts, "site_names", len(sites))
    return sites, times


def _site_index(record: Record, data: Data) -> Integers | None:
    if not record.has("site_index"):
        return None
    index = record.counts("site_index", len(data))
    return record.check("site_index", index.max() < len(data.site_names or ()), "within site_names")


def _grid_shape(record: Record, data: Data) -> tuple[int, ...] | None:
    if not record.has("grid_shape"):
        return None
    shape = tuple(record.counts("grid_shape", data.coords.shape[1]).tolist())
    record.check("grid_shape", data.rows.max() < prod(shape), "large enough for the rows")
    return shape
