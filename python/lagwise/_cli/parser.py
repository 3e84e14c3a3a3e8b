"""The commands, their flags and their help."""

import re
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from textwrap import fill
from typing import Any, NoReturn

from lagwise._core import __version__
from lagwise._estimation.nested.estimators import METHODS as NESTED_METHODS
from . import commands, flags, mapping, values
from .flags import Group
from .grammar import KINDS

TABLE = "a CSV, TSV, xlsx, Parquet or GSLIB file, or a GIS layer of points"
SOIL = "soil.csv --coords x,y --value zinc"
MODEL_HELP = f"""models:
{fill(", ".join(KINDS), 78, initial_indent="  ", subsequent_indent="  ")}

  + adds models. A number that is given is held, and the rest is estimated:
  "nugget + matern(smoothness=1.5)", "nugget(0.1) + anisotropic(spherical)"

"""


class Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would stop working as flags are added.
        super().__init__(**options, allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -10,5 is no flag

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lagwise: error: {' '.join(message.split())}. See `{self.prog} --help`\n")


def build_parser() -> Parser:
    parser = Parser(
        prog="lagwise",
        description="Geostatistics in space and time, from a table of measurements to a map.",
        epilog=f"""to begin with:
  lagwise map {SOIL} --out zinc.tif --report zinc.html
  lagwise variogram {SOIL} --plot variogram.png
  lagwise fit {SOIL} --save zinc.lagwise
  lagwise validate zinc.lagwise
  lagwise predict zinc.lagwise --grid 100x100 -o map.csv --plot map.png

Each command has its own --help.""",
    )
    parser.add_argument("--version", action="version", version=f"lagwise {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (purpose, add_flags, examples) in COMMANDS.items():
        saved = name in ("predict", "validate", "forecast")
        lines = "\n".join(f"  lagwise {name} {example}" for example in examples)
        command = subparsers.add_parser(
            name,
            prog=f"lagwise {name}",
            help=purpose,
            usage="%(prog)s FILE [options]",
            description=f"{purpose[0].upper()}{purpose[1:]}.\n\nexamples:\n{lines}",
            epilog=MODEL_HELP * (name not in ("auto", "map", "variogram", "nested")),
        )
        command.add_argument("file", metavar="FILE", help="a saved fit, or " * saved + TABLE)
        command.set_defaults(run=mapping.run if name == "map" else getattr(commands, name))
        add_flags(command)
        flags.reading(command)
    return parser


def _variogram(parser: ArgumentParser) -> None:
    flags.columns(parser)
    flags.output(parser, table="the bins")
    flags.bins(parser)


def _fit(parser: ArgumentParser) -> None:
    flags.columns(parser)
    flags.output(parser, table="the parameters", save=True, errors=True)
    flags.fitting(parser)


def _auto(parser: ArgumentParser) -> None:
    flags.columns(parser, choices=False)
    add = Group(parser, "search")
    add.value("--at --targets", "FILE", "the places to be predicted, which validation resembles")
    add.value("--seconds", "S", "a budget for the search", values.number)
    add.value("--seed", "N", "(default 0)", values.whole)
    parser.set_defaults(at_coords=None, at_time=None, keep=None)
    flags.output(parser, table="the candidates", save=True)


def _predict(parser: ArgumentParser) -> None:
    add = Group(parser, "targets")
    add.value("--at --targets", "FILE", "a table with the data's coordinates, time and covariates")
    add.listed("--at-coords", "X,Y", "its coordinates, if their names differ from the data's")
    add.listed("--keep", "A,B", "its columns to copy into the output")
    grids = "a spacing such as 40, or points on each axis such as 100x80"
    add.value("--grid", "SIZE", grids, values.grid)
    add.listed("--extent", "X0,X1,Y0,Y1", "of the grid (default: the data's)", values.numbers)
    add.value("--at-time", "TIME", "one time for all targets: a number, or such as 2020-03-31")
    add = Group(parser, "kriging")
    add.value("--neighbors", "K", "use the K nearest values", values.whole)
    add.switch("--signal", "filter the nugget out")
    add.listed("--block", "DX,DY", "predict the average over a box of this size", values.numbers)
    add.value("--level", "P", "add the limits of an interval, such as 0.95", values.number)
    flags.statistics(add)
    table = "the predictions, which are otherwise printed, as .tif, .nc or .gpkg,"
    flags.output(parser, table=table, save=True)
    flags.columns(parser)
    flags.fitting(parser, "--fit-neighbors")


def _forecast(parser: ArgumentParser) -> None:
    add = Group(parser, "forecast")
    add.value("--history", "N", "the earlier times to use (default 3)", values.whole, default=3)
    add.value("--horizon", "N", "the steps from the last of them (default 1)", values.whole)
    add.value("--ahead", "N", "the steps past the data (default: the horizon)", values.whole)
    add.switch("--all", "give the times of the data too, beside what was observed")
    add.value("--level", "P", "add the limits of an interval, such as 0.95", values.number)
    add.value("--site", "NAME", "the station to plot")
    flags.output(parser, table="the forecasts, which are otherwise printed,", save=True)
    flags.columns(parser)
    flags.fitting(parser, usual=flags.USUAL_IN_TIME)


def _validate(parser: ArgumentParser) -> None:
    add = Group(parser, "cross-validation")
    folds = "a number of random folds, a column, sites or times (default: leave one row out)"
    add.value("--folds", "FOLDS", folds, values.whole_or_word)
    add.value("--seed", "N", "for random folds (default 0)", values.whole)
    add.value("--neighbors", "K", "use the K nearest values", values.whole)
    add.value("--level", "P", "of the intervals for coverage (default 0.95)", values.number)
    flags.output(parser, table="each row's prediction and residual", save=True)
    flags.columns(parser)
    flags.fitting(parser, "--fit-neighbors")


def _lmc(parser: ArgumentParser) -> None:
    flags.columns(parser)
    add = Group(parser, "model")
    structures = f"structures without sills (default '{flags.USUAL_MODEL}')"
    add.value("--model --structures", "TEXT", structures)
    add.value("--weights", "NAME", f"{flags.WEIGHTS} (default gls)")
    add.choice("--algorithm", ("exact", "clipping"), "the first is the default")
    add.choice("--method", ("pairwise", "vecchia", "ml"), "a likelihood, in place of least squares")
    flags.output(parser, table="the sills", save=True, errors=True)
    flags.bins(parser)


def _nested(parser: ArgumentParser) -> None:
    add = Group(parser, "design")
    add.value("--value", "NAME", "the column of measurements", required=True)
    add.listed("--levels", "A,B", "the columns of labels, coarsest stage first")
    add.listed("--distances", "D,D", "one for each stage and the observations", values.numbers)
    add.listed("--coords", "X,Y", "with --distances, in place of --levels")
    add.switch("--log", "work with the natural logarithm of the values")
    add.choice("--method", tuple(NESTED_METHODS), "reml is the default")
    flags.output(parser, table="the stages", save=True)


COMMANDS = {
    "variogram": (
        "compute the empirical variogram",
        _variogram,
        [f"{SOIL} --plot variogram.png", f"{SOIL} --azimuths 0,45,90,135"],
    ),
    "fit": (
        "fit a model, with standard errors",
        _fit,
        [f'{SOIL} --model "nugget + spherical"', f"{SOIL} --method reml --save zinc.lagwise"],
    ),
    "auto": (
        "try margins, trends and models, and combine the best",
        _auto,
        [f"{SOIL} --covariates dist,soil --save zinc.lagwise"],
    ),
    "predict": (
        "krige at the places in a file, or on a grid",
        _predict,
        ["zinc.lagwise --at sites.csv --keep id", f"{SOIL} --grid 40 -o map.csv"],
    ),
    "validate": (
        "cross-validate a model",
        _validate,
        ["zinc.lagwise --plot checks.png", f"{SOIL} --folds 10"],
    ),
    "forecast": (
        "forecast each station of a network",
        _forecast,
        ["wind.csv --sites stations.csv --coords lon,lat --lonlat --time date --ahead 2"],
    ),
    "map": (
        "choose a model and write a map, in one step",
        mapping.add_flags,
        [
            "soil.gpkg --value zinc --out zinc.tif --report zinc.html",
            f"{SOIL} --crs EPSG:28992 --mask hull --out zinc.tif",
        ],
    ),
    "lmc": (
        "fit a linear model of coregionalization to several variables",
        _lmc,
        [f'{SOIL},lead --model "nugget + spherical(range=900)"'],
    ),
    "nested": (
        "find the variance components of a nested sampling design",
        _nested,
        ["survey.csv --value clay --levels field,plot --distances 1,10,100"],
    ),
}
