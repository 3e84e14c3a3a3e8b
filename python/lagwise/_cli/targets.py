"""The places to predict at: the rows of a file, or a grid."""

from argparse import Namespace
from contextlib import suppress
from math import floor, prod
from typing import Any

import numpy as np

from lagwise._base.archive import is_saved
from lagwise._base.errors import DataError, join_words, warn
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._data.checks import check_lonlat_order
from lagwise._data.files import read_table
from lagwise._data.files.options import NAMES as READING
from lagwise._data.marks import EFFORTS
from lagwise._descriptions.models import Model
from lagwise._descriptions.trend import covariates_of
from lagwise._inference.prediction.columns import map_columns
from .inputs import given, refuse

MOST_POINTS = 25_000_000
OF_ONE_FILE = ("sheet", "names", "skip_lines")  # which describe the data's table, if there is one


def check_targets(args: Namespace) -> None:
    if (args.at is None) == (args.grid is None):
        raise DataError("say where to predict, with either --at FILE or --grid SIZE")
    if args.at is None:
        refuse(args, ("at_coords", "keep"), "with --grid")
    else:
        refuse(args, ["extent"], "with --at")


def targets(
    args: Namespace, data: Data, trend: object, model: object = None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `krige` that place the targets, and the columns to copy into the output."""
    if data.time is None:
        refuse(args, ["at_time"], "as the data have no times")
    used = covariates_of(trend)
    if used is not None and isinstance(model, Model):
        used |= model._covariates
    needed = [name for name in data.covariate_names if used is None or name in used]
    if args.at is not None:
        return _from_file(args, data, needed)
    rasters = dict(args.rasters or ())
    if needed := [name for name in needed if name not in rasters]:
        raise DataError(
            f"the trend needs {join_words(needed)} at each target, so give --at a "
            "file that has them, in place of --grid"
        )
    if data.time is not None and args.at_time is None:
        raise DataError("the data have times, so a grid needs --at-time")
    points = _grid(args.grid, _extent(args.extent, data), data)
    return {"coords": points, "time": args.at_time, "covariates": rasters or None}, {}


def _from_file(
    args: Namespace, data: Data, trend: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    places, rasters = args.at_coords or data.coord_names, dict(args.rasters or ())
    trend = [name for name in trend if name not in rasters]
    if data.lonlat and args.at_coords:
        check_lonlat_order(places)
    kinds = {name: "label" if name in data.levels else "number" for name in trend}
    kinds |= dict.fromkeys(places, "place")
    time = (data._time_name or "time") if data.time is not None and not args.at_time else None
    if time is not None:
        kinds[time] = "time"
    names = [name for name in READING if is_saved(args.file) or name not in OF_ONE_FILE]
    wanted = dict.fromkeys(args.keep or (), "label") | kinds
    options: dict[str, Any] = given(args, *names) | {"_flags": True}
    table = read_table(args.at, wanted, complete=kinds, **options)
    efforts = {}
    for name in (name for name in EFFORTS if getattr(data, name) is not None):
        column = name if (own := getattr(args, name)) is None else own
        with suppress(DataError):  # without the column, a prediction is for one unit
            given_once = not isinstance(column, str)
            efforts[name] = column if given_once else read_table(args.at, column, **options)[column]
    return {
        **efforts,
        "coords": np.column_stack([table[name] for name in places]),
        "time": args.at_time if time is None else table[time],
        "covariates": {name: table[name] for name in trend} | rasters or None,
    }, {name: table[name] for name in args.keep or ()}


def _extent(limits: list[float] | None, data: Data) -> list[tuple[float, float]]:
    """In degrees it may cross the date line: 176 to -176 is 176 to 184."""
    if limits is None:
        return [(x.min(), x.max()) for x in map_columns(data, data.coords, None).values()]
    ends = list(zip(limits[::2], limits[1::2], strict=False))
    if data.lonlat and ends and ends[0][0] > ends[0][1] and ends[0][1] + 360 - ends[0][0] < 180:
        ends[0] = (ends[0][0], ends[0][1] + 360)
    in_order = all(-1e300 < low <= high < 1e300 for low, high in ends)
    if len(limits) != 2 * len(data.coord_names) or not in_order:
        raise DataError(
            f"--extent needs a lower and then an upper limit for {join_words(data.coord_names)}"
        )
    return ends


def _grid(sizes: list[Any], extent: list[tuple[float, float]], data: Data) -> Floats:
    """From counts (whole numbers) or spacings, with the first coordinate varying fastest."""
    sizes = sizes * len(extent) if len(sizes) == 1 else sizes
    if len(sizes) != len(extent):
        raise DataError(f"--grid has {len(sizes)} sizes, and the data {len(extent)} coordinates")
    plan = []
    for name, size, (low, high) in zip(data.coord_names, sizes, extent, strict=True):
        if isinstance(size, int):
            plan.append((low, high, size))
        else:
            steps = floor(min((high - low) / size + 1e-9, MOST_POINTS))
            plan.append((low, low + steps * size, steps + 1))
            if not steps and low < high:
                unit = " degrees" * data.lonlat
                warn(
                    f"--grid {size:g} is a spacing of {size:g}{unit}, and {name} spans only "
                    f"{high - low:.4g}, so it has one point. Give a smaller one, or counts such "
                    "as 100x80."
                )
    if prod(count for _, _, count in plan) > MOST_POINTS:
        raise DataError(f"that grid has more than {MOST_POINTS:,} points. Make it coarser")
    axes = np.meshgrid(*(np.linspace(*axis) for axis in reversed(plan)), indexing="ij")
    return np.column_stack([axis.ravel() for axis in reversed(axes)])
