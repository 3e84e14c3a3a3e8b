"""Groups of flags that several commands share. A flag is named after the keyword that it sets."""

import re
from argparse import ArgumentParser, BooleanOptionalAction
from dataclasses import fields
from typing import Any

from lagwise._descriptions.margins.choice import names_of
from lagwise._estimation import method
from lagwise._estimation.pairwise.method import KINDS, Pairwise
from lagwise._estimation.variogram.options import ESTIMATORS
from . import values

# Every method under its name in lower case with hyphens, the default first.
METHODS: dict[str, type[method.Method]] = {
    re.sub("(?<=[a-z])(?=[A-Z])", "-", kind.__name__).lower(): kind
    for kind in ({"Pairwise": Pairwise} | method.METHODS).values()
}
# The flag of each keyword of any method. Kriging has taken --neighbors.
KEYWORDS = {
    "fit_neighbors" if field.name == "neighbors" else field.name: field
    for kind in METHODS.values()
    for field in fields(kind)
    if field.name != "prior"
}
USUAL_MODEL = "nugget + exponential"
USUAL_IN_TIME = "nugget + gneiting(gamma=0.5)"
WEIGHTS = "equal, pairs, pairs/distance2, cressie, relative, gls or genton"


class Group:
    """Flags under a heading of the help."""

    def __init__(self, parser: ArgumentParser, title: str) -> None:
        self.group = parser.add_argument_group(title)

    def value(self, flags: str, shown: str, meaning: str, convert: Any = str, **more: Any) -> None:
        self.group.add_argument(*flags.split(), metavar=shown, help=meaning, type=convert, **more)

    def listed(self, flags: str, shown: str, meaning: str, convert: Any = values.words) -> None:
        """Items with commas between them. The flag may be repeated."""
        self.value(flags, shown, meaning, convert, action="extend")

    def choice(self, flag: str, choices: Any, meaning: str) -> None:
        self.value(flag, "NAME", f"{meaning}: {', '.join(choices)}", str.lower, choices=choices)

    def switch(self, flag: str, meaning: str, action: Any = "store_true") -> None:
        self.group.add_argument(flag, help=meaning, action=action, default=None)


def columns(parser: ArgumentParser, choices: bool = True) -> None:
    """With `choices` of the trend and of the scale."""
    add = Group(parser, "columns")
    add.listed("--coords", "X,Y", "the 1 to 3 columns of coordinates")
    add.listed("--value --values", "NAME", "the column of measurements, or several with commas")
    add.value("--time", "NAME", "the column of times or dates")
    add.listed("--covariates", "A,B", "columns that join the trend; words are factors")
    add.value("--error-variance", "NAME", "a column, or one number", values.number_or_word)
    add.switch("--lonlat", "the coordinates are longitude and latitude; distances are in km")
    add.value("--sites", "FILE", "the stations' coordinates, joined to the table by name")
    add.value("--station", "NAME", "the column of the stations' names")
    add.value("--crs", "CODE", "the reference system of the coordinates, such as EPSG:28992")
    add.listed("--rasters", "NAME=FILE", "covariates that rasters give", values.named)
    add.switch("--censored", "cells such as <0.2 and >500 are limits of detection")
    add.switch("--zeros", "a zero is a limit, as in rainfall: the hidden field lies below it")
    add.value("--exposure", "NAME", "the effort behind each count", values.number_or_word)
    add.value("--trials", "NAME", "the number tested in each row", values.number_or_word)
    if not choices:
        parser.set_defaults(log=None, trend=None)
        return
    add.switch("--log", "work with the natural logarithm of the values, and stay on that scale")
    for keyword, example in (("transform", "boxcox(0.25)"), ("family", "tweedie(1.5)")):
        meaning = f"{', '.join(names_of(keyword))}, or such as '{example}'"
        add.value(f"--{keyword}", "TEXT", meaning, values.margin)
    trends = "constant (default), linear, quadratic, a known mean, or 'sqrt(dist) + soil'"
    add.value("--trend", "TREND", trends, values.number_or_word)


def reading(parser: ArgumentParser) -> None:
    add = Group(parser, "reading the file (needed only where a message asks for one)")
    add.value("--sheet", "NAME", "the sheet of a workbook")
    add.value("--layer", "NAME", "the layer of a GeoPackage")
    add.value("--encoding", "NAME", "such as cp1252")
    add.value("--delimiter", "CHAR", r"between cells; \t is a tab")
    add.value("--decimal", "CHAR", "the decimal mark: . or ,")
    add.listed("--names", "A,B", "the columns of a file with no header")
    add.listed("--skip-lines", "N,N", "lines to leave out, counted from 1", values.wholes)
    add.choice("--odd-rows", ("skip", "keep"), "for totals, comments and rows of another length")
    add.listed("--missing", "A,B", "words or numbers that mean a missing value", values.cells)
    add.listed("--not-missing", "A,B", "words or numbers that do not", values.cells)
    add.switch("--dayfirst", "whether 03/04/2020 is the 3rd of April", BooleanOptionalAction)
    add.value("--date-format", "FORMAT", "a strptime format, excel, or number")


def bins(parser: ArgumentParser, title: str = "bins") -> None:
    add = Group(parser, title)
    add.value("--max-distance", "D", "the longest distance in a pair", values.number)
    add.value("--bins", "BINS", "their number (default 15), their edges, or exact", values.bins)
    add.listed("--azimuths", "A,A", "directions, in degrees clockwise from +y", values.numbers)
    add.listed("--dips", "A,A", "in 3D, an angle for each azimuth", values.numbers)
    add.value("--tolerance", "A", "degrees around each direction (default 22.5)", values.number)
    add.listed("--time-lags", "U,U", "such as 0,1,2; in days for dates", values.numbers)
    add.value("--time-tolerance", "U", "around each time lag", values.number)
    add.choice("--estimator", ESTIMATORS, "the classical (default) or the robust one")
    add.listed("--anisotropy", "AZIMUTH,RATIO", "in which distance is measured", values.numbers)


def fitting(
    parser: ArgumentParser, neighbors: str = "--neighbors", usual: str = USUAL_MODEL
) -> None:
    add = Group(parser, "model and method")
    add.value("--model", "TEXT", f"text (default '{usual}'), or a saved model or fit")
    add.choice("--method", tuple(METHODS), "the first is the default")
    add.value("--start", "NAME=X", "starting values; none is needed", values.starts)
    add.value("--bounds", "NAME=LOW:HIGH", "limits; either end may be left out", values.bounds)
    add.value(neighbors, "K", "for pairwise and vecchia", values.whole, dest="fit_neighbors")
    add.value("--max-time", "U", "for pairwise: the longest time lag", values.number)
    add.choice("--kind", KINDS, "for pairwise")
    add.value("--length", "N", "for time-blocks: the times in a block", values.whole)
    add.value("--weights", "NAME", f"for least-squares: {WEIGHTS}")
    bins(parser, "bins, for least-squares (--max-distance and --anisotropy also for pairwise)")
    described = {action.dest for action in parser._actions}
    for name, field in KEYWORDS.items():
        if name not in described:
            flag, meaning = (
                f"--{name.replace('_', '-')}",
                field.metadata.get("help", "see the manual"),
            )
            if isinstance(field.default, bool):
                add.switch(flag, meaning)
            else:
                add.value(flag, "X", meaning, values.number_or_word)


def statistics(add: Group) -> None:
    add.listed("--quantiles", "P,P", "add the quantiles at these probabilities", values.numbers)
    exceeding = "add the probability of a value above each"
    add.listed("--exceedances", "X,X", exceeding, values.numbers)


def output(parser: ArgumentParser, *, table: str, save: bool = False, errors: bool = False) -> None:
    add = Group(parser, "output")
    add.switch("--json", "print one JSON object")
    add.value("-o --output", "FILE", f"write {table} as CSV, or as .tsv, .json, .xlsx or .parquet")
    add.value("--plot", "FILE", "draw a picture: .png, .pdf or .svg")
    if save:
        add.value("--save", "FILE", "write the fit with its data, for lw.load and other commands")
    if errors:
        add.switch("--no-errors", "leave out standard errors, which take time on large data")
