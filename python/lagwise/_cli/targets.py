"""The places to predict at: the rows of a file, or a grid."""

from argparse import Namespace
from math import floor, prod
from typing import Any

import numpy as np

from lagwise._base.archive import is_saved
from lagwise._base.errors import DataError, join_words
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._data.checks import check_lonlat_order
from lagwise._data.files import read_table
from lagwise._data.files.options import NAMES as READING
from lagwise._descriptions.trend import covariates_of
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


def targets(args: Namespace, data: Data, trend: object) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords of `krige` that place the targets, and the columns to copy into the output."""
    if data.time is None:
        refuse(args, ["at_time"], "as the data have no times")
    used = covariates_of(trend)
    needed = [name for name in data.covariate_names if used is None or name in used]
    if args.at is not None:
        return _from_file(args, data, needed)
    if needed:
        raise DataError(
            f"the trend needs {join_words(needed)} at each target, so give --at a "
            "file that has them, in place of --grid"
        )
    if data.time is not None and args.at_time is None:
        raise DataError("the data have times, so a grid needs --at-time")
    return {"coords": _grid(args.grid, _extent(args.extent, data)), "time": args.at_time}, {}


def _from_file(
    args: Namespace, data: Data, trend: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    places = args.at_coords or data.coord_names
    if data.lonlat and args.at_coords:
        check_lonlat_order(places)
    kinds = {name: "label" if name in data.levels else "number" for name in trend}
    kinds |= dict.fromkeys(places, "place")
    time = (data._time_name or "time") if data.time is not None and not args.at_time else None
    if time is not None:
        kinds[time] = "time"
    names = [name for name in READING if is_saved(args.file) or name not in OF_ONE_FILE]
    wanted = dict.fromkeys(args.keep or (), "label") | kinds
    table = read_table(args.at, wanted, complete=kinds, **given(args, *names), _flags=True)
    return {
        "coords": np.column_stack([table[name] for name in places]),
        "time": args.at_time if time is None else table[time],
        "covariates": {name: table[name] for name in trend} or None,
    }, {name: table[name] for name in args.keep or ()}


def _extent(limits: list[float] | None, data: Data) -> list[tuple[float, float]]:
    if limits is None:
        return list(zip(data.coords.min(0).tolist(), data.coords.max(0).tolist(), strict=True))
    ends = list(zip(limits[::2], limits[1::2], strict=False))
    in_order = all(-1e300 < low <= high < 1e300 for low, high in ends)
    if len(limits) != 2 * len(data.coord_names) or not in_order:
        raise DataError(
            f"--extent needs a lower and then an upper limit for {join_words(data.coord_names)}"
        )
    return ends


def _grid(sizes: list[Any], extent: list[tuple[float, float]]) -> Floats:
    """From counts (whole numbers) or spacings, with the first coordinate varying fastest."""
    sizes = sizes * len(extent) if len(sizes) == 1 else sizes
    if len(sizes) != len(extent):
        raise DataError(f"--grid has {len(sizes)} sizes, and the data {len(extent)} coordinates")
    plan = []
    for size, (low, high) in zip(sizes, extent, strict=True):
        if isinstance(size, int):
            plan.append((low, high, size))
        else:
            steps = floor(min((high - low) / size + 1e-9, MOST_POINTS))
            plan.append((low, low + steps * size, steps + 1))
    if prod(count for _, _, count in plan) > MOST_POINTS:
        raise DataError(f"that grid has more than {MOST_POINTS:,} points. Make it coarser")
    axes = np.meshgrid(*(np.linspace(*axis) for axis in reversed(plan)), indexing="ij")
    return np.column_stack([axis.ravel() for axis in reversed(axes)])
