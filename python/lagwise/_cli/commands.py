"""Each command: read, call the library, write the files, and print."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from lagwise._api.nested import fit_nested
from lagwise._api.prediction import krige
from lagwise._api.validation import cross_validate
from lagwise._api.variogram import variogram as empirical
from lagwise._base.errors import DataError, ModelError, warn
from lagwise._data.files import read_table
from lagwise._data.files.options import NAMES as READING
from lagwise._descriptions.structures import label
from lagwise._inference.prediction.columns import by_variable, place_columns
from lagwise._output.summary import parameter_table
from lagwise._output.tables import Columns, joined
from . import inputs
from .inputs import given
from .output import print_csv, print_json, write_files
from .targets import check_targets, targets


def variogram(args: Namespace) -> None:
    result = empirical(inputs.read_data(args), **given(args, "trend", *inputs.BINS))
    columns = result._columns()
    write_files(args, result, columns)
    _show(args, result, columns | _attributes(result, "variables", "estimator", "notes"))


def fit(args: Namespace) -> None:
    model, data = inputs.read_model(args), inputs.read_data(args)
    if len(data.variables) > 1:
        raise DataError("fit takes one --value. For several at once, use `lagwise lmc`")
    result = inputs.fit_one(args, data, model)
    errors, notes = _errors(args, lambda: result._errors)
    document: dict[str, Any]
    document = {"model": repr(result.model), "method": repr(result.method), "n_rows": len(data)}
    document |= _attributes(result, "params", "trend", "converged", "n_pairs", "objective")
    document |= _attributes(result, "loglik", "aic") | dict.fromkeys(("stderr", "conf_int", "clic"))
    if errors is not None:
        document |= _attributes(errors, "stderr", "clic") | {"conf_int": errors.conf_int()}
        notes += errors.notes
    if args.json and not args.no_errors and len(result.coefficient_names) > 1:
        for name, values in _attributes(result, "coefficients", "coefficients_stderr").items():
            document[name] = dict(zip(result.coefficient_names, values, strict=True))
    table = parameter_table(result._estimate, errors)
    band = {"level": None} if args.no_errors else {}  # which needs the standard errors
    write_files(args, result, _columns(table.header, table.rows), **band)
    document["notes"] = list(dict.fromkeys(result.notes + notes))
    _show(args, result, document, errors=not args.no_errors)


def predict(args: Namespace) -> None:
    check_targets(args)
    data, model, trend, fitted = inputs.fitted(args)
    places, kept = targets(args, data, trend)
    options = given(args, "neighbors", "signal", "block")
    result = krige(data, model, **places, trend=trend, **options)
    arrays = {"mean": result.mean, "variance": result.variance, "std": result.std}
    if args.level is not None:
        arrays["lower"], arrays["upper"] = result.interval(args.level)
    placed = place_columns(data, result.coords, result.time)
    kept = {name: column for name, column in kept.items() if name not in placed}
    columns = joined(kept | placed, by_variable(data.variables, **arrays))
    write_files(args, result, columns, fitted)
    if args.json or args.output or args.plot:
        _show(args, result, joined(columns, {"model": repr(model), "notes": result.notes}))
    else:
        print_csv(columns)


def validate(args: Namespace) -> None:
    data, model, trend, fitted = inputs.fitted(args)
    options = given(args, "folds", "neighbors", "level", "seed")
    result = cross_validate(data, model, trend=trend, **options)
    arrays = _attributes(result, "observed", "mean", "variance")
    arrays |= {"residual": result.residuals, "zscore": result.zscores, "fold": result.folds}
    places = joined({"row": data.rows}, place_columns(data, data.coords, data.time))
    write_files(args, result, joined(places, by_variable(data.variables, **arrays)), fitted)
    scores = _attributes(result, "mean_z", "rms_z", "rmse", "mae", "crps", "coverage", "level")
    facts = {"model": repr(model), "variables": data.variables, "n_rows": len(data)}
    _show(args, result, facts | scores | {"notes": result.notes})


def lmc(args: Namespace) -> None:
    model = inputs.read_model(args)
    result = inputs.fit_several(args, inputs.read_data(args), model)
    errors, notes = _errors(args, result.cov_params)
    document: dict[str, Any] = {"structures": [label(structure) for structure in result.structures]}
    document |= _attributes(result, "variables", "sills", "correlations", "params")
    for name in ("stderr", "correlations_stderr", "params_stderr"):
        document[name] = None if errors is None else getattr(result, name)
    document |= _attributes(result, "objective", "converged") | {"notes": result.notes + notes}
    write_files(args, result, _columns(*result._table(errors is not None)))
    _show(args, result, document, errors=not args.no_errors)


def nested(args: Namespace) -> None:
    if (args.levels is None) == (args.coords is None):
        raise DataError("give either --levels, or --coords with --distances")
    if args.value in (args.levels or args.coords):
        raise DataError(f"{args.value!r} cannot be both the --value and a part of the design")
    kinds = dict.fromkeys(args.levels or (), "label")
    kinds |= dict.fromkeys([*(args.coords or ()), args.value], "number")
    table = read_table(args.file, kinds, **given(args, *READING), _flags=True)
    if args.log:
        table[args.value] = inputs.logarithms(table[args.value], np.arange(len(table[args.value])))
    options = given(args, "levels", "coords", "distances", "method")
    result = fit_nested(args.value, frame=table, **options)
    write_files(args, result, result._columns())
    document = _attributes(result, "method", "stages", "distances", "components")
    document |= _attributes(result, "components_stderr", "gamma", "gamma_stderr", "gamma_variance")
    document |= _attributes(result, "mean", "mean_stderr", "loglik", "converged", "notes")
    _show(args, result, document | {"anova": result.anova._columns()})


def _show(args: Namespace, result: Any, document: Columns, **options: bool) -> None:
    if args.json:
        print_json(document)
    else:
        print(result.summary(**options))


def _errors(args: Namespace, compute: Any) -> tuple[Any, list[str]]:
    """The errors, or None. Estimates are still of use without them, so a failure is a note."""
    try:
        return None if args.no_errors else compute(), []
    except (DataError, ModelError) as error:
        note = f"There are no standard errors: {error}"
        warn(note)
        return None, [note]


def _attributes(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Columns:
    return dict(zip(header, np.array(rows, dtype=object).T, strict=True))
