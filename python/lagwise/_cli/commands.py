"""Each command: read, call the library, write the files, and print."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from lagwise._api.auto import auto as choose
from lagwise._api.nested import fit_nested
from lagwise._api.variogram import variogram as empirical
from lagwise._base.errors import DataError, ModelError, warn
from lagwise._data.files import read_table
from lagwise._data.files.options import NAMES as READING
from lagwise._descriptions.structures import label
from lagwise._inference.prediction.columns import by_variable, place_columns
from lagwise._output.maps.bands import USUAL, statistics_of
from lagwise._output.summary import parameter_table
from lagwise._output.tables import Columns, joined
from . import flags, inputs
from .inputs import given
from .output import finish, shown
from .source import Source
from .targets import check_targets, targets


def variogram(args: Namespace) -> None:
    result = empirical(inputs.read_data(args), **given(args, "trend", "transform", *inputs.BINS))
    columns = result._columns()
    document = columns | _attributes(result, "variables", "estimator", "notes")
    finish(args, result, columns, shown(args, result, document))


def fit(args: Namespace) -> None:
    model, data = inputs.model_and_data(args)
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
    document["notes"] = list(dict.fromkeys(result.notes + notes))
    document |= {k: repr(x) for k, x in _attributes(result, "transform", "family").items() if x}
    text = shown(args, result, document, errors=not args.no_errors)
    finish(args, result, _columns(table.header, table.rows), text, **band)


def auto(args: Namespace) -> None:
    data = inputs.read_data(args)
    places = targets(args, data, "1")[0] if args.at else {"coords": None, "time": None}
    options = given(args, "seconds", "seed")
    result = choose(data, targets=places["coords"], time=places["time"], **options)
    tried = result._choice.tried
    columns = _columns(tried[0]._fields, tried)
    document = _attributes(result, "call", "notes") | {"tried": [x._asdict() for x in tried]}
    finish(args, result, columns, shown(args, result, document))


def predict(args: Namespace) -> None:
    check_targets(args)
    source = Source.of(args)
    data, (places, kept) = source.data, targets(args, source.data, source.trend, source.model)
    result = source.predict(**places, **given(args, "neighbors", "signal", "block"))
    arrays = {"mean": result.mean, "variance": result.variance, "std": result.std}
    if args.level is not None:
        arrays["lower"], arrays["upper"] = result.interval(args.level)
    extra = statistics_of(args.quantiles, args.exceedances)[len(USUAL) :]
    arrays |= {statistic.name: statistic.of(result._law) for statistic in extra}
    placed = place_columns(data, result.coords, result.time)
    kept = {name: column for name, column in kept.items() if name not in placed}
    columns = joined(kept | placed, by_variable(data.variables, **arrays))
    finish(args, result, columns, _unless_piped(args, result, columns), source.fit)


def forecast(args: Namespace) -> None:
    source = Source.of(args, usual=flags.USUAL_IN_TIME)
    ahead = args.horizon or 1 if args.ahead is None else args.ahead
    result = source.forecast(history=args.history, ahead=ahead, **given(args, "horizon"))
    arrays = {"std": result.std}
    if args.level is not None:
        arrays["lower"], arrays["upper"] = result.interval(args.level)
    arrays = {name: result._by_row(table) for name, table in arrays.items()}
    columns = result._columns() | by_variable(result.variables, **arrays)
    if not args.all:
        later = (result.time > np.max(np.asarray(source.data.time))).repeat(len(result.sites))
        columns = {name: np.asarray(column)[later] for name, column in columns.items()}
        for name in by_variable(result.variables, observed=arrays["std"]):
            del columns[name]
    site = {} if args.site is None else {"site": args.site}
    finish(args, result, columns, _unless_piped(args, result, columns), source.fit, **site)


def _unless_piped(args: Namespace, result: Any, columns: Columns) -> str | None:
    """The summary or the JSON. With neither a file nor --json, the table itself is printed."""
    if not (args.json or args.output or args.plot):
        return None
    facts = {"model": repr(result._model), "notes": result.notes}
    return shown(args, result, joined(columns, facts))


def validate(args: Namespace) -> None:
    source = Source.of(args)
    data, options = source.data, given(args, "neighbors", "level", "seed")
    result = source.cross_validate(folds=inputs.read_folds(args, data), **options)
    arrays = _attributes(result, "observed", "mean", "variance")
    arrays |= {"residual": result.residuals, "zscore": result.zscores, "fold": result.folds}
    places = joined({"row": data.rows}, place_columns(data, data.coords, data.time))
    scores = _attributes(result, "mean_z", "rms_z", "rmse", "mae", "crps", "coverage", "level")
    facts = {"model": repr(result._model), "variables": data.variables, "n_rows": len(data)}
    text = shown(args, result, facts | scores | {"notes": result.notes})
    finish(args, result, joined(places, by_variable(data.variables, **arrays)), text, source.fit)


def lmc(args: Namespace) -> None:
    model, data = inputs.model_and_data(args)
    result = inputs.fit_several(args, data, model)
    errors, notes = _errors(args, result.cov_params)
    document: dict[str, Any] = {"structures": [label(structure) for structure in result.structures]}
    document |= _attributes(result, "variables", "sills", "correlations", "params")
    for name in ("stderr", "correlations_stderr", "params_stderr"):
        document[name] = None if errors is None else getattr(result, name)
    document |= _attributes(result, "objective", "converged") | {"notes": result.notes + notes}
    text = shown(args, result, document, errors=not args.no_errors)
    finish(args, result, _columns(*result._table(errors is not None)), text)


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
    document = _attributes(result, "method", "stages", "distances", "components")
    document |= _attributes(result, "components_stderr", "gamma", "gamma_stderr", "gamma_variance")
    document |= _attributes(result, "mean", "mean_stderr", "loglik", "converged", "notes")
    text = shown(args, result, document | {"anova": result.anova._columns()})
    finish(args, result, result._columns(), text)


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
