"""The summary of a fit."""

from typing import TYPE_CHECKING

from lagwise._api.fit import Fit
from lagwise._base.errors import DataError, ModelError
from lagwise._descriptions.models.evaluate import total_sill
from lagwise._estimation.identity import at_bound
from lagwise._estimation.notes import spatial_parts
from .report import Summary, Table, show

if TYPE_CHECKING:
    from lagwise._inference.uncertainty import Uncertainty


def summarise(fit: Fit, with_errors: bool) -> Summary:
    errors, notes = None, list(fit.notes)
    if with_errors and fit.free:
        try:
            errors = fit._errors
            notes += [note for note in errors.notes if note not in notes]
        except (DataError, ModelError) as error:
            notes.append(f"There are no standard errors: {error}")
    tables = [parameter_table(fit, errors)]
    has_data = len(fit._problem.data) > 0  # the coefficients need them
    if len(fit.coefficient_names) > 1 and with_errors and has_data:
        columns = (fit.coefficient_names, fit.coefficients, fit.coefficients_stderr)
        tables.append(Table(["trend", "estimate", "stderr"], list(zip(*columns, strict=True))))
    title = f"Fit by {fit.method._title}" if fit.free else f"Evaluated by {fit.method._title}"
    return Summary.of(title, _facts(fit, errors), tables, notes)


def parameter_table(fit: Fit, errors: "Uncertainty | None") -> Table:
    bound = dict(zip(fit.free, at_bound(fit._optimum), strict=True))
    intervals = errors.conf_int() if errors else {}
    rows = []
    for p in fit._problem.layout.parameters:
        if p.name:
            row: list[object] = [p.name, fit.params[p.name]]
            if errors:
                row += [errors.stderr.get(p.name), *intervals.get(p.name, (None, None))]
            state = "held" if p.name not in bound else "at bound" if bound[p.name] else ""
            rows.append([*row, _unit(fit, p.domain.role), state])
    spread = ["stderr", "2.5%", "97.5%"] if errors else []
    return Table(["parameter", "estimate", *spread, "unit", "state"], rows)


def _facts(fit: Fit, errors: "Uncertainty | None") -> list[tuple[str, object]]:
    problem = fit._problem
    ranges = [r for part in spatial_parts(fit.model) if (r := part._practical_range()) is not None]
    trend = fit.trend if isinstance(fit.trend, str) else f"known mean {fit.trend:g}"
    facts = {
        "model": repr(problem.layout.model),
        "method": repr(fit.method),
        "trend": " + ".join([trend, *problem.data.covariate_names]),
        "rows": fit._optimum.details.get("rows", len(problem.data)),
        "pairs": fit.n_pairs,
        "objective": f"{fit.objective:.10g}",
        "log-likelihood": None if fit.loglik is None else f"{fit.loglik:.10g}",
        "AIC": None if fit.aic is None else f"{fit.aic:.10g}",
        "CLIC": f"{errors.clic:.10g}" if errors and errors.clic is not None else None,
        "converged": fit.converged,
        "errors": errors.description if errors else None,
        "total sill": total_sill(problem.layout, fit._optimum.values),
        "practical range": f"{', '.join(map(show, ranges))} {_unit(fit, 'range')}".strip()
        if ranges
        else None,
    }
    return [(label, value) for label, value in facts.items() if value is not None]


def _unit(fit: Fit, role: str) -> str:
    """The unit of a parameter, where the data have one."""
    data = fit._problem.data
    space, time = "km" if data.lonlat else "", data.time_unit or ""
    if role in ("velocity", "speed"):
        return f"{space} a day".strip() if time else space and "km a time unit"
    if role.endswith("time range"):
        return time
    return {"range": space, "rough range": space, "period": space, "angle": "degrees"}.get(role, "")
