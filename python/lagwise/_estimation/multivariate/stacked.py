"""The likelihood of several variables, as that of one whose rows are their cells."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.models import Layout
from lagwise._descriptions.models.evaluator import Formula, Parameter
from lagwise._descriptions.models.varying import TILT
from lagwise._estimation.criterion import Criterion, Evaluation
from lagwise._estimation.likelihood.dense import Dense
from lagwise._estimation.likelihood.exact import WAY_OUT, Exact
from lagwise._estimation.likelihood.vecchia import ByNeighbours, Vecchia
from lagwise._estimation.problem import Problem
from lagwise._gaussian.dense import check_size
from .joint import Joint, JointCriterion, triangles


class OfCells(JointCriterion):
    def __init__(self, criterion: Criterion, order: Integers) -> None:
        """`order` has the place among the joint parameters of each of the criterion's own."""
        self.criterion, self.order, self.back = criterion, order, order.argsort()

    def __call__(self, sills: Floats, free: Floats) -> Evaluation:
        value, gradient, information = self.criterion(
            np.r_[triangles(sills).ravel(), free][self.order]
        )
        return value, gradient[self.back], information[np.ix_(self.back, self.back)]

    def information(self, sills: Floats, free: Floats) -> Floats:
        found = self.criterion.information(np.r_[triangles(sills).ravel(), free][self.order])
        return found[np.ix_(self.back, self.back)]


def of_cells(joint: Joint, method: Exact, sills: Floats, free: Floats) -> OfCells:
    """The method's criterion. Any neighbours suit these values."""
    layout, order = _layout(joint)
    problem = _problem(joint, layout)
    if not isinstance(method, Vecchia):
        check_size(problem.rows, repr(method), WAY_OUT, matrices=5 + len(order))
        return OfCells(Dense(problem, restricted=False), order)
    method._check(problem)
    # The first variable's model measures nearness, so it is given the sum of them all.
    summed = np.einsum("sjj->s", sills)[:, None, None] * np.eye(sills.shape[1])
    metric = np.r_[triangles(summed).ravel(), free]
    variables = np.nonzero(joint.present.T)[0]
    ranks = np.argsort(-joint.present.sum(axis=0), kind="stable").argsort()
    full = ByNeighbours(
        problem, method.neighbors, metric[order].tolist(), ranks[variables].astype(float)
    )
    return OfCells(full, order)


def _layout(joint: Joint) -> tuple[Layout, Integers]:
    """Each structure's parameters are followed by its sills (`model/coregional.rs`)."""
    p, parameters, terms, order = len(joint.scales), list[Parameter](), [], list[int]()
    count = p * (p + 1) // 2
    following = count * len(joint.structures)
    for s, part in enumerate(joint.structures):
        parameters += [*part.parameters, *[Parameter("sill", 0, None, TILT)] * count]
        terms.append(Formula("Coregional", count, [part.formula]))
        order += [*range(following, following + len(part.free)), *range(s * count, (s + 1) * count)]
        following += len(part.free)
    formula = Formula("Sum", 0, terms)
    return replace(joint.layout, parameters=tuple(parameters), formula=formula, marks=2), np.array(
        order
    )


def _problem(joint: Joint, layout: Layout) -> Problem:
    """The cells of one variable after another, each with its own trend's columns."""
    variables, rows = np.nonzero(joint.present.T)
    designs = [x.trend.design(x.data.coords, x.data.covariates) for x in joint.variables]
    design = scipy.linalg.block_diag(*designs)
    fields: dict[str, Any] = {
        "coords": joint.data.coords[rows],
        "values": joint.values[rows, variables],
    }
    fields["error_variance"] = None if joint.errors is None else joint.errors[rows, variables]
    if design.shape[1]:
        fields |= {"covariates": design, "covariate_names": tuple(map(str, range(design.shape[1])))}
    problem = Problem(Data._of(fields), layout, 0.0)
    marks = np.column_stack([variables, rows + 1.0])
    vars(problem)["sites"] = joint.sites.take(rows)._replace(marks=marks)
    return problem
