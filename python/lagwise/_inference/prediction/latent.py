"""Limits and counts as kriging takes them: values with error variances."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from lagwise._base.errors import ModelError
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import Margin, Transform
from lagwise._descriptions.margins.derived import Cut
from lagwise._descriptions.margins.evidence import sides_of
from lagwise._descriptions.margins.families import Family
from lagwise._descriptions.margins.separation import check_separation
from lagwise._descriptions.models import Layout, Model
from lagwise._estimation.problem import Problem
from lagwise._estimation.pseudo import posterior_of


@dataclass(frozen=True)
class Replaced:
    """The pseudo-observations, by expectation propagation with a flat prior on the trend."""

    data: Data
    added: Floats  # to each row's error variance
    settled: bool
    sites: Sites
    limits: Floats  # 4 x n: the side, the limit, and the mean and variance given the other rows

    @classmethod
    def of(cls, data: Data, model: AnyModel, trend: str | float, margin: Margin) -> Self:
        if not isinstance(model, Model) or data.values.ndim > 1:
            raise ModelError("limits and families take one variable. Use data.variable(name)")
        problem = Problem.of(
            data, Layout.for_data(model, data).specified("prediction"), trend, margin
        )
        own, sides = problem.data, sides_of(data)
        if isinstance(margin, Family):
            check_separation(margin, data, problem.trend)
        elif problem.trend.terms and np.all(sides == sides[0]):
            raise ModelError("every value is a limit, so the mean must be known. Give trend=")
        found, (added, limits) = (
            posterior_of(problem, [], integrated=True),
            np.split(np.zeros((5, len(data))), [1]),
        )
        some = sides != 0 if margin._pointwise else slice(None)
        added[0, some], limits[2:, some] = found.variances, found.cavity
        known = 0.0 if own.error_variance is None else own.error_variance
        limits[:2] = sides * (known == 0), own.values
        marks = dict.fromkeys(("below", "above", "exposure", "trials"))
        data = own._replace(values=found.values, error_variance=known + added[0], **marks)
        return cls(data, added[0], found.settled, problem.sites, limits)

    def rows_at(self, targets: Sites) -> Integers:
        """The row that each target is, if that is a limit and alone at its site, or else −1."""
        n, timed = len(self.data), targets.time is not None
        time = np.r_[self.sites.time, targets.time] if timed else None
        numbers = Sites(np.vstack([self.sites.coords, targets.coords]), time).distinct(timed)[1]
        rows, own = np.full(numbers.max() + 1, -1), numbers[:n]
        alone = np.flatnonzero((np.bincount(own)[own] == 1) & (self.limits[0] != 0))
        rows[own[alone]] = alone
        return rows[numbers[n:]]

    def cut(self, rows: Integers, transform: Transform, mean: Floats, variance: Floats) -> Cut:
        """The distribution at targets of which some are such `rows`."""
        (sides, limits, means, variances), own = self.limits[:, rows], rows >= 0
        means, deviations = np.where(own, means, mean), np.sqrt(np.where(own, variances, variance))
        shares = np.zeros(len(rows))
        shares[own] = scipy.special.log_ndtr((sides * (limits - means))[own] / deviations[own])
        return Cut(mean, variance, transform, means, deviations, np.where(own, sides, 1.0), shares)

    def within_limits(self, rows: Integers, transform: Transform, fields: Floats) -> Floats:
        """Draws at such rows, as size x rows, moved to the same quantiles on the right side."""
        (means, variances), added = self.limits[2:, rows], self.added[rows]
        share = variances / (variances + added)
        mean, variance = means + share * (self.data.values[rows] - means), share * added
        return self.cut(rows, transform, mean, variance).latent_at(
            (fields - mean) / np.sqrt(variance)
        )
