"""A linear model of coregionalization, fitted by pairwise, Vecchia's or the exact likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from math import isfinite

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.types import Floats
from lagwise._core import search
from lagwise._data import Data
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.structures import AMPLITUDES, name_structure, with_sill
from lagwise._estimation.likelihood.exact import ML, Exact
from lagwise._estimation.likelihood.vecchia import Vecchia
from lagwise._estimation.method import Method
from lagwise._estimation.notes import Note
from lagwise._estimation.pairwise.method import Pairwise
from .cone import Point, minimum
from .differences import OfDifferences
from .joint import Joint, JointCriterion
from .result import Coregionalized
from .sandwich import inverted
from .stacked import of_cells

# The search starts on about this many pairs, and from every variable up to this many rows.
FIRST_PAIRS, FEW_ROWS = 30_000, 3000
# The gains that end a first and a last search. The last grows with the cells.
NEAR, CLOSE, FOR_EACH_CELL = 0.1, 1e-7, 3e-7


@dataclass(frozen=True, eq=False, repr=False)
class JointEstimate(Coregionalized):
    """The record beneath `MultivariateFit`, which explains its fields."""

    structures: tuple[Model, ...]
    sills: Floats
    method: Method
    objective: float
    n_pairs: int | None
    converged: bool
    notes: list[str]
    _data: Data
    _trend: str | float
    _structures: tuple[Model, ...]
    _scales: Floats
    _estimates: dict[str, float]
    _information: Floats | None  # None if the model was only evaluated

    @property
    def data(self) -> Data:
        return self._data

    @property
    def trend(self) -> str | float:
        return self._trend

    @property
    def loglik(self) -> float | None:
        return None if isinstance(self.method, Pairwise) else -self.objective / 2

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, counting the trends' terms too, where there is a likelihood."""
        if self.loglik is None:
            return None
        terms = sum(len(trend.terms) for trend in self._joint().trends)
        return self.objective + 2 * (self._count + terms)

    @property
    def _count(self) -> int:
        return 0 if self._information is None else len(self._information)

    def _joint(self) -> Joint:
        return Joint.of(self.data, self._structures, self.trend)


def estimate_jointly(
    joint: Joint, model: Coregionalization, method: Method
) -> tuple[JointEstimate, list[str]]:
    """With the notes that should also warn. A model that has its sills is only evaluated."""
    _check(joint, model, method)
    pairs = OfDifferences.of(joint, method if isinstance(method, Pairwise) else Pairwise())
    if not len(pairs.paired.rows):
        raise DataError(f"{method!r} selects no pair. Raise its limits, or leave them out")
    units, cells = np.outer(joint.scales, joint.scales), joint.present.sum(axis=0)
    if estimates := not model._has_sills:
        thin = pairs.thinned(FIRST_PAIRS)
        ends = (minimum(joint, thin, *start, NEAR * thin.factor) for start in _starts(joint))
        sills, free = min(ends, key=lambda end: end.at[0])[:2]
    else:
        sills, free = model.sills / units, np.empty(0)
    last: JointCriterion = pairs
    if isinstance(method, Exact):
        if estimates and thin is not pairs:
            sills, free = minimum(joint, pairs, sills, free, NEAR * pairs.factor)[:2]
        sills = sills + estimates * 1e-4 * np.eye(len(units))
        last = of_cells(joint, method, sills, free)
    if estimates:
        close = CLOSE if len(joint.data) <= FEW_ROWS else FOR_EACH_CELL * cells.sum()
        end = minimum(joint, last, sills, free, last.factor * close)
    else:
        end = Point(sills, free, last(sills, free))
    if not isfinite(end.at[0]):
        raise ModelError(
            "the criterion is not finite: the model gives some values no variance, or none between "
            "them. Add a Nugget(), and leave out any variable that the others determine"
        )
    values = joint.layout.canonical(end.free)
    usual = isinstance(method, ML) or values != end.free.tolist()
    information = last.information(end.sills, np.array(values)) if usual else end.at[2]
    notes = list(_notes(joint, end, information))
    jacobian = 0.0 if last is pairs else 2 * cells @ np.log(joint.scales)
    estimate = JointEstimate(
        structures=joint.layout.filled(values)._terms,
        sills=end.sills * units if estimates else model.sills,
        _data=joint.data,
        _trend=joint.trend,
        method=method,
        objective=float(end.at[0] + jacobian),
        n_pairs=len(pairs.paired.rows) if last is pairs else None,
        converged=end.found is None or end.found["converged"],
        notes=[note.text for note in notes],
        _structures=model.structures,
        _scales=joint.scales,
        _estimates=dict(zip(joint.layout.free_names, values, strict=True)),
        _information=information if estimates else None,
    )
    return estimate, [note.text for note in notes if note.doubt]


def _check(joint: Joint, model: Coregionalization, method: Method) -> None:
    data, names = joint.data, joint.data.variables
    plain = isinstance(method, Pairwise) and method.kind == "difference" and not method.robust
    if not plain and not isinstance(method, Vecchia | ML):
        raise ModelError(
            f"{method!r} cannot fit a Coregionalization. Use Pairwise(), Vecchia(), ML() or fit_lmc"
        )
    if not plain and not joint.layout.model._bounded:
        raise ModelError(f"{method!r} needs a covariance, and Power has none. Use Pairwise()")
    if model._has_sills and model.n_variables != len(names):
        raise DataError(f"the data have {len(names)} variables, and the model {model.n_variables}")
    if model._has_sills:
        joint.layout.specified("a Coregionalization with sills")
    for a, b in combinations(range(len(names)), 2):
        both = joint.values[joint.present[:, a] & joint.present[:, b]][:, [a, b]]
        if plain and len(both) < 3:
            raise DataError(
                f"{names[a]} and {names[b]} share {len(both)} sites, so no differences link them. "
                "Use Vecchia(), which needs none"
            )
        exact = len(both) > 3 and data.error_variance is None and np.ptp(both, axis=0).all()
        if exact and np.abs(np.corrcoef(both.T)).min() > 1 - 1e-12:
            raise DataError(f"{names[a]} and {names[b]} are perfectly correlated. Leave one out")


def _starts(joint: Joint) -> Iterator[tuple[Floats, Floats]]:
    """The structures of single variables, or usual ones, each with the variables' correlations."""
    filled, counts = np.nan_to_num(joint.values), joint.present.sum(axis=0)
    correlations = 0.9 * filled.T @ filled / np.sqrt(np.outer(counts, counts))
    np.fill_diagonal(correlations, 1.0)
    alone = Sum(tuple(with_sill(part, None) for part in joint.layout.model._terms))
    layout, order = Layout.for_data(alone, joint.data), np.argsort(-counts, kind="stable")
    is_sill = np.array([alone._slots[p.slot][1] in AMPLITUDES for p in layout.free])
    bounded, free = [x.model._bounded for x in joint.structures], joint.layout.free
    starts: list[Floats] = []
    for j in order[: None if free and len(filled) <= FEW_ROWS else 1]:
        problem = replace(joint.variables[j], layout=layout)
        found = Pairwise().of_values(problem).starts()[:1]
        found += search.starts(layout.native, problem.observations)[: 2 * bool(free and not starts)]
        starts += [np.where(is_sill, np.divide(x, joint.scales[j] ** 2), x) for x in found]
    for start in starts:
        sizes = np.maximum(start[is_sill], np.where(bounded, 0.05, 1e-300))
        given = [
            x if p.start is None else p.start for p, x in zip(free, start[~is_sill], strict=True)
        ]
        ends = np.reshape([p.domain.search or p.domain[1:3] for p in free], (-1, 2)).T
        yield sizes[:, None, None] * correlations, np.clip(given, *ends)


def _notes(joint: Joint, end: Point, information: Floats) -> Iterator[Note]:
    data, layout = joint.data, joint.layout
    yield from map(Note, data._doubts)
    if data.time is not None and not layout.temporal:
        yield Note("The model has no part in time, so it takes the field as the same at all times.")
    if end.found is None:
        return
    if not end.found["converged"]:
        yield Note("The search did not converge. Try start=, or give the ranges.", True)
    for p, value, limits in zip(layout.free, end.free, end.found["limits"], strict=False):
        if value in limits:
            own = value in (p.domain.lower, p.domain.upper)
            where = "its bound" if own else "the limit of the search"
            yield Note(
                f"{p.name} is at {where}, {value:.6g}.",
                not own,
            )
    parts = layout.model._terms
    for s, (part, sills) in enumerate(zip(parts, end.sills, strict=True)):
        if (rank := np.linalg.matrix_rank(sills, 1e-9 * np.abs(sills).max())) < len(sills):
            yield Note(
                f"The sill matrix of {name_structure(part, s)}, has the rank {rank}. It lies on "
                "the boundary, so its errors are only a guide."
            )
    count = len(information) - len(layout.free)
    names = [f"the sills of structure {k * len(parts) // count}" for k in range(count)]
    if lost := np.array([*names, *layout.free_names])[inverted(information)[1]].tolist():
        listed = join_words(list(dict.fromkeys(lost)))
        yield Note(
            f"The data cannot identify {listed}. Use fewer structures, or give ranges.", True
        )
