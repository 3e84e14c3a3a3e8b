"""From flags to data, models and fits."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from lagwise._api.coregionalization import fit_lmc
from lagwise._api.files import load
from lagwise._api.fit import Fit
from lagwise._api.fitted import Fitted
from lagwise._api.fitting import fit
from lagwise._base.archive import is_saved
from lagwise._base.errors import DataError, ModelError, join_words, name_rows, warn
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._data.files import read, read_table
from lagwise._data.files.options import NAMES as READING
from lagwise._data.mismatches import other_data_doubts
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Model
from lagwise._descriptions.trend import covariates_of
from lagwise._estimation.method import Method
from lagwise._estimation.variogram.options import Options as BinOptions
from .flags import KEYWORDS, METHODS, USUAL_MODEL
from .grammar import parse_model

COLUMNS = (
    *("coords", "value", "time", "covariates", "error_variance", "lonlat", "sites", "station"),
    *("crs", "censored", "exposure", "trials"),
)
MARGINS = ("transform", "family")
BINS = BinOptions._fields
OF_METHODS = tuple(KEYWORDS)
OF_FITS = (*OF_METHODS, "method", "start", "bounds")
FILE_NAME = re.compile(r"[^()+]*[./\\][^()+]*")  # no model's text has this form


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Those of these flags that were given, so that the library's defaults hold for the rest."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: Namespace, names: Iterable[str], where: str) -> None:
    """No flag is silently ignored."""
    # A method's neighbours are --fit-neighbors only where kriging has taken --neighbors.
    prefix = "" if "neighbors" in args else "fit_"
    if unused := [f"--{x.removeprefix(prefix).replace('_', '-')}" for x in given(args, *names)]:
        raise ModelError(f"{join_words(unused)} cannot be used {where}")


def read_data(args: Namespace, model: object = None) -> Data:
    if is_saved(args.file):
        raise DataError(f"{args.file} is a saved fit, and this command needs a table of data")
    if args.coords is None and args.value is None:
        raise DataError(
            f"name the columns of {args.file}, as in --coords x,y --value zinc"
            if os.path.exists(args.file)
            else f"there is no file {args.file}"
        )
    columns = given(args, *COLUMNS, *READING)
    needed = model._covariates if isinstance(model, Model) else set()
    named = sorted((needed | (covariates_of(args.trend) or set())) - {*(args.coords or ("x", "y"))})
    rasters = dict(args.rasters or ())
    names = dict.fromkeys([*(args.covariates or ()), *named])
    columns["covariates"] = [*(x for x in names if x not in rasters), *[rasters] * bool(rasters)]
    data = read(args.file, **columns, _flags=True)
    data = data.with_zeros() if args.zeros else data
    if not args.log:
        return data
    refuse(args, ["error_variance"], "with --log, which would change its scale")
    refuse(args, MARGINS, "with --log")
    logged = tuple(f"log_{name}" for name in data.variables)
    return data._with_values(logarithms(data.values, data.rows))._replace(variables=logged)


def read_folds(args: Namespace, data: Data) -> Any:
    """A number of folds, one of the library's words, or the labels in a column of the table."""
    if not isinstance(args.folds, str) or args.folds in ("values", "sites", "times"):
        return args.folds
    if args.folds in data.covariate_names and data.covariates is not None:
        return data.covariates[:, data.covariate_names.index(args.folds)]
    if is_saved(args.file) or data._network is not None:
        raise DataError(
            f"--folds {args.folds} needs a table with a row for each value and such a column. "
            "Otherwise give a number, sites or times"
        )
    table = read_table(args.file, {args.folds: "label"}, **given(args, *READING), _flags=True)
    labels = table[args.folds]
    empty_rows = (data.n_missing - np.isnan(data.values).sum()) // len(data.variables)
    if len(labels) != len(data) + empty_rows:
        raise DataError(f"--folds {args.folds} needs a table with no rows of totals. Remove them")
    return np.array([label or None for label in labels.tolist()], dtype=object)[data.rows]


def logarithms(values: Floats, rows: Integers) -> Floats:
    if (bad := (values <= 0).reshape(len(values), -1).any(axis=1)).any():
        raise DataError(
            f"--log needs values above zero, unlike {name_rows(rows[bad])} (counted from 0)"
        )
    return np.log(values)


def model_and_data(
    args: Namespace, usual: str = USUAL_MODEL
) -> tuple[Model | Coregionalization, Data]:
    """The model is text, or a saved model or fit. A fit brings its transform or family."""
    text = usual if args.model is None else args.model
    if not is_saved(text) and not FILE_NAME.fullmatch(text):
        return (parsed := parse_model(text)), read_data(args, parsed)
    saved = load(args.model)
    model = saved.model if isinstance(saved, Fitted) else saved
    if not isinstance(model, Model | Coregionalization):
        raise ModelError(f"{args.model} holds a {type(saved).__name__}, which has no model")
    data = read_data(args, model)
    if isinstance(saved, Fitted):
        for doubt in other_data_doubts(saved._description, data):
            warn(doubt)
        if not given(args, *MARGINS, "log"):
            vars(args).update({name: getattr(saved, name) for name in MARGINS})
    return model, data


def fit_one(args: Namespace, data: Data, model: Any) -> Fit:
    method = _method(args)
    return fit(data, model, method, **given(args, "trend", "start", "bounds", *MARGINS))


def _method(args: Namespace) -> Method:
    name = args.method or "pairwise"
    keywords = {field.name: field.default for field in fields(METHODS[name])}
    flags = {flag: flag.removeprefix("fit_") for flag in OF_METHODS}
    refuse(args, [flag for flag in flags if flags[flag] not in keywords], f"with --method {name}")
    options = {flags[flag]: value for flag, value in given(args, *flags).items()}
    for keyword, default in keywords.items():
        if default is MISSING and keyword not in options:
            raise ModelError(f"--method {name} needs --{keyword}")
    return METHODS[name](**options)


def fit_several(args: Namespace, data: Data, model: Any) -> Any:
    """By least squares, unless a --method is named."""
    structures = model.structures if isinstance(model, Coregionalization) else model
    if getattr(args, "method", None):
        refuse(args, ["algorithm"], "with --method")
        return fit_one(args, data, Coregionalization(structures))
    unused = [x for x in (*OF_FITS, *MARGINS) if x not in (*BINS, "weights")]
    refuse(args, unused, "with several variables")
    return fit_lmc(data, structures, **given(args, "trend", "weights", "algorithm", *BINS))
