"""`lagwise map`: from a survey's file to a map, and to a report on it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lagwise._api.auto import auto
from lagwise._base.errors import DataError, join_words, require
from lagwise._data import Data
from lagwise._data.grid import Grid
from lagwise._data.grid_targets import GridTargets
from lagwise._output.maps import map_format
from lagwise._output.maps.bands import Bands, statistics_of
from lagwise._output.page import report_page
from lagwise._output.plots.bands import plot_bands
from . import flags, values
from .inputs import given, read_data, refuse
from .output import finish


def add_flags(parser: ArgumentParser) -> None:
    add = flags.Group(parser, "output")
    formats = "the map: .tif, .nc, .gpkg or .csv"
    add.value("-o --out --output", "FILE", formats, dest="output", required=True)
    add.value("--report", "FILE", "a page of HTML: the data, the model, its checks and the maps")
    add.value("--plot", "FILE", "draw the maps: .png, .pdf or .svg")
    add.value("--save", "FILE", "write the fit with its data, for lw.load")
    flags.statistics(add)
    add = flags.Group(parser, "map")
    cell = "the side of a cell, or one for each axis (default: some 200 cells across)"
    add.listed("--cell", "SIZE", cell, values.numbers)
    add.value("--mask", "FILE", "keep the cells in these polygons, on this raster, or in the hull")
    add.listed("--at-time", "T,T", "for data with times: numbers, or such as 2020-03-31")
    add.switch("--signal", "filter the nugget out; for counts, map the rate and not a new count")
    add.value("--seconds", "S", "a budget for choosing the model", values.number)
    add.value("--seed", "N", "for choosing the model (default 0)", values.whole)
    flags.columns(parser, choices=False)


def run(args: Namespace) -> None:
    _check_outputs(args)
    data = read_data(args)
    grid, rasters = _grid(args, data), dict(args.rasters or ()) or None
    GridTargets.of(data, grid, args.at_time, rasters)  # refuses bad ones before the work
    chosen = auto(data, targets=grid, time=args.at_time, **given(args, "seconds", "seed"))
    result = chosen.predict(grid, time=args.at_time, covariates=rasters, **given(args, "signal"))
    bands, page = Bands.of(result, args.quantiles, args.exceedances), None
    if args.report is not None:
        page = report_page(Path(args.file).name, chosen._choice, chosen.cross_validate(), bands)
    text = f"{chosen.summary()}\n\n{args.output}: {', '.join(bands.meanings)} on {grid!r}"
    finish(args, result, None, text, chosen, page, draw=lambda: plot_bands(bands))


def _check_outputs(args: Namespace) -> None:
    map_format(args.output)
    statistics_of(args.quantiles, args.exceedances)
    if args.report is not None:
        if Path(args.report).suffix.lower() not in (".html", ".htm"):
            raise DataError(f"--report needs a name that ends in .html, not {args.report}")
        require("matplotlib", "--report").use("agg")
    if args.value is None or len(args.value) != 1:
        raise DataError("name the one column to map, as in --value zinc")


def _grid(args: Namespace, data: Data) -> Grid:
    if data.time is None:
        refuse(args, ["at_time"], "as the data have no times")
    elif args.at_time is None:
        raise DataError("the data have times, so the map needs --at-time")
    if columns := [name for name in data.covariate_names if name not in dict(args.rasters or ())]:
        raise DataError(
            f"a map needs {join_words(columns)} in every cell. In place of --covariates, give "
            f"--rasters {columns[0]}=FILE"
        )
    cell = args.cell[0] if args.cell and len(args.cell) == 1 else args.cell
    return Grid.around(data, cell, mask=args.mask)
