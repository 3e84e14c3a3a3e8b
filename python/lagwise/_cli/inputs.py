"""From flags to data, models and fits."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import MISSING, fields
from typing import Any, NamedTuple

import numpy as np

from lagwise._api.coregionalization import CoregionalizationFit, fit_lmc
from lagwise._api.files import load
from lagwise._api.fit import Fit
from lagwise._api.fitted import Fitted
from lagwise._api.fitting import fit
from lagwise._base.archive import is_saved
from lagwise._base.errors import DataError, ModelError, join_words, name_rows
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._data.files import read
from lagwise._data.files.options import NAMES as READING
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.trend import covariates_of
from lagwise._estimation.variogram.options import Options as BinOptions
from .flags import KEYWORDS, METHODS, USUAL_MODEL
from .grammar import parse_model

COLUMNS = ("coords", "value", "time", "covariates", "error_variance", "lonlat", "sites", "station")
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


def read_data(args: Namespace) -> Data:
    if is_saved(args.file):
        raise DataError(f"{args.file} is a saved fit, and this command needs a table of data")
    if args.coords is None:
        raise DataError(
            f"name the columns of {args.file}, as in --coords x,y --value zinc"
            if os.path.exists(args.file)
            else f"there is no file {args.file}"
        )
    columns = given(args, *COLUMNS, *READING)
    if named := sorted((covariates_of(args.trend) or set()) - {*args.coords}):
        columns["covariates"] = list(dict.fromkeys([*(args.covariates or ()), *named]))
    data = read(args.file, **columns, _flags=True)
    if not args.log:
        return data
    refuse(args, ["error_variance"], "with --log, which would change its scale")
    names = tuple(f"log_{name}" for name in data.variables)
    return data._with_values(logarithms(data.values, data.rows))._replace(variables=names)


def logarithms(values: Floats, rows: Integers) -> Floats:
    if (bad := (values <= 0).reshape(len(values), -1).any(axis=1)).any():
        raise DataError(
            f"--log needs values above zero, unlike {name_rows(rows[bad])} (counted from 0)"
        )
    return np.log(values)


def read_model(args: Namespace) -> Model | Coregionalization:
    """From text, or from a saved model or fit."""
    text = USUAL_MODEL if args.model is None else args.model
    if not is_saved(text) and not FILE_NAME.fullmatch(text):
        return parse_model(text)
    saved = load(args.model)
    model = saved.model if isinstance(saved, Fitted) else saved
    if not isinstance(model, Model | Coregionalization):
        raise ModelError(f"{args.model} holds a {type(saved).__name__}, which has no model")
    return model


def fit_one(args: Namespace, data: Data, model: Any) -> Fit:
    name = args.method or "pairwise"
    keywords = {field.name: field.default for field in fields(METHODS[name])}
    flags = {flag: flag.removeprefix("fit_") for flag in OF_METHODS}
    refuse(args, [flag for flag in flags if flags[flag] not in keywords], f"with --method {name}")
    options = {flags[flag]: value for flag, value in given(args, *flags).items()}
    for keyword, default in keywords.items():
        if default is MISSING and keyword not in options:
            raise ModelError(f"--method {name} needs --{keyword}")
    return fit(data, model, METHODS[name](**options), **given(args, "trend", "start", "bounds"))


def fit_several(args: Namespace, data: Data, model: Any) -> CoregionalizationFit:
    refuse(args, [x for x in OF_FITS if x not in (*BINS, "weights")], "with several variables")
    structures = model.structures if isinstance(model, Coregionalization) else model
    return fit_lmc(data, structures, **given(args, "trend", "weights", "algorithm", *BINS))


class Source(NamedTuple):
    """What `predict` and `validate` work from."""

    data: Data
    model: Any
    trend: Any
    fit: Fit | CoregionalizationFit | None  # None if the model was given in full


def fitted(args: Namespace) -> Source:
    """From a saved fit, or from a table and a model, which is fitted if it must be."""
    if is_saved(args.file):
        refuse(args, (*COLUMNS, "log", "trend", "model", *OF_FITS), "with a saved fit")
        refuse(args, () if getattr(args, "at", None) else READING, "as no table is read")
        result = load(args.file)
        if not isinstance(result, Fit | CoregionalizationFit):
            raise DataError(
                f"{args.file} holds a {type(result).__name__}, which has no data to predict from. "
                "A saved model goes after --model, beside a table of data"
            )
        return Source(result.data, result.model, result.trend, result)
    model, data = read_model(args), read_data(args)
    several = len(data.variables) > 1
    if _is_complete(model, data) and not given(args, "save", *OF_FITS):
        return Source(data, model, "constant" if args.trend is None else args.trend, None)
    if isinstance(model, Coregionalization):
        refuse(args, ("save", *OF_FITS), "with a saved coregionalization, which is not fitted")
    result = (fit_several if several else fit_one)(args, data, model)
    return Source(data, result.model, result.trend, result)


def _is_complete(model: Model | Coregionalization, data: Data) -> bool:
    if isinstance(model, Coregionalization):
        return True
    return len(data.variables) == 1 and not Layout.for_data(model, data).free
