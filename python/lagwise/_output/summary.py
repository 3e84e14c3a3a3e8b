"""The summary of a fit."""

from lagwise._base.types import Floats
from lagwise._descriptions.margins import IDENTITY
from lagwise._descriptions.trend import in_words
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.identity import at_bound
from lagwise._estimation.notes import spatial_parts
from lagwise._inference.uncertainty.errors import Errors
from .report import Summary, Table, show


def summarise(
    estimate: Estimate,
    errors: Errors | None,
    coefficients: tuple[Floats, Floats] | None,
    more: list[str],
) -> Summary:
    """`coefficients` are the trend's, with their covariance, and `more` are further notes."""
    notes = estimate.notes + [
        x for x in (errors.notes if errors else more) if x not in estimate.notes
    ]
    tables = [parameter_table(estimate, errors)]
    if coefficients is not None:
        columns = (estimate.coefficient_names, coefficients[0], coefficients[1].diagonal() ** 0.5)
        tables.append(Table(["trend", "estimate", "stderr"], list(zip(*columns, strict=True))))
    title = f"{'Fit' if estimate.all_free else 'Evaluated'} by {estimate.method.title}"
    return Summary.of(title, _facts(estimate, errors), tables, notes)


def parameter_table(estimate: Estimate, errors: Errors | None) -> Table:
    bound = dict(zip(estimate.free, at_bound(estimate.optimum), strict=True))
    intervals = errors.conf_int() if errors else {}
    roles = {p.name: p.domain.role for p in estimate.problem.layout.parameters}
    rows, free = [], estimate.all_free
    for name, value in estimate.params.items():
        row: list[object] = [name, value]
        if errors:
            row += [errors.stderr.get(name), *intervals.get(name, (None, None))]
        state = "held" if name not in free else "at bound" if bound.get(name) else ""
        rows.append([*row, _unit(estimate, roles.get(name, "")), state])
    spread = ["stderr", "2.5%", "97.5%"] if errors else []
    return Table(["parameter", "estimate", *spread, "unit", "state"], rows)


def _facts(estimate: Estimate, errors: Errors | None) -> list[tuple[str, object]]:
    problem = estimate.problem
    ranges = [
        r for part in spatial_parts(estimate.model) if (r := part._practical_range()) is not None
    ]
    sill = problem.layout.native.variance(estimate.optimum.values)[0]
    facts = {
        "model": repr(problem.layout.model),
        problem.margin._keyword: None if problem.margin == IDENTITY else repr(problem.margin),
        "method": repr(estimate.method),
        "trend": in_words(problem.trend_option, problem.data),
        "rows": problem.rows,
        "pairs": estimate.optimum.n_pairs,
        "objective": f"{estimate.objective:.10g}",
        "log-likelihood": None if estimate.loglik is None else f"{estimate.loglik:.10g}",
        "AIC": None if estimate.aic is None else f"{estimate.aic:.10g}",
        "CLIC": f"{errors.clic:.10g}" if errors and errors.clic is not None else None,
        "converged": estimate.optimum.converged,
        "errors": errors.description if errors else None,
        "total sill": sill if estimate.model._bounded else None,
        "practical range": f"{', '.join(map(show, ranges))} {_unit(estimate, 'range')}".strip()
        if ranges
        else None,
    }
    return [(label, value) for label, value in facts.items() if value is not None]


def _unit(estimate: Estimate, role: str) -> str:
    """The unit of a parameter, where the data have one."""
    data = estimate.problem.data
    space, time = "km" if data.lonlat else "", data.time_unit or ""
    if role in ("velocity", "speed"):
        return f"{space} a day".strip() if time else space and "km a time unit"
    if role.endswith("time range"):
        return time
    return {"range": space, "rough range": space, "period": space, "angle": "degrees"}.get(role, "")
