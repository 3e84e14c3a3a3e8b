"""The mean of the field: a known number, or a polynomial in the coordinates, plus covariates."""

from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement
from numbers import Real
from typing import Self

import numpy as np

from lagwise._base.errors import DataError, ModelError, join_words
from lagwise._base.geometry import Projection
from lagwise._base.types import Floats
from lagwise._core import batch
from lagwise._data import Data
from .factors import Indicators
from .formula import EXPECTED, Formula, columns_of, variables_of

DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
# A column with less than this share of its length left by the earlier ones is their combination.
COLLINEAR = 1e-9


@dataclass(frozen=True)
class Trend:
    """The columns of a trend, centred and scaled so that they suit any units.

    The constant comes first, unless the mean is known. Then come the terms in the coordinates,
    and then the covariates. With lon/lat the coordinates are km: east and north on a local plane,
    or x, y and z for a region too large for one. Time joins the trend only as a covariate. A
    formula gives all the columns itself, and one without a constant has the known mean 0.
    """

    names: tuple[str, ...]
    known_mean: float | None = None
    projection: Projection = field(default_factory=Projection)
    terms: tuple[tuple[int, ...], ...] = ()  # the variables that each column multiplies together
    centres: tuple[float, ...] = ()  # of each variable: the coordinates, then the covariates
    scales: tuple[float, ...] = ()
    columns: Indicators | Formula = field(default_factory=Indicators)  # made of the covariates

    @classmethod
    def of(cls, data: Data, trend: str | float) -> Self:
        """The trend that `trend=` names for these data."""
        check_trend(trend)
        columns = Formula.of(str(trend), data) if is_formula(trend) else Indicators.of(data)
        degree, mean = (
            (DEGREES.get(trend, 0), None) if isinstance(trend, str) else (0, float(trend))
        )
        if isinstance(columns, Formula) and not columns.has_constant:
            mean = 0.0
        known, extra = mean is not None, len(columns.names)
        if degree == 0 and not extra:
            return cls((), mean) if known else cls(("constant",), terms=((),))
        projection, labels = _coordinates(data) if degree else (Projection(), data.coord_names)
        d = len(labels)
        terms = [t for k in range(degree + 1) for t in combinations_with_replacement(range(d), k)]
        terms = terms[int(known) :] + [(d + k,) for k in range(extra)]
        labels = (*labels, *columns.names)
        variables = _variables(projection, columns, data.coords, data.covariates)
        centres = np.zeros(len(labels)) if known else variables.mean(axis=0)
        scales = np.abs(variables - centres).max(axis=0)
        # A variable that varies by no more than rounding is constant.
        scales[scales <= 1e-13 * np.abs(centres)] = np.inf
        names = tuple("*".join(labels[k] for k in term) or "constant" for term in terms)
        full = cls(names, mean, projection, tuple(terms), tuple(centres), tuple(scales), columns)
        return full._without_repeats(data, first_covariate=len(terms) - extra)

    def design(self, coords: Floats, covariates: Floats | None = None) -> Floats:
        """The n x q columns at some places, in the caller's coordinates."""
        columns = np.ones((len(coords), len(self.terms)))
        if any(self.terms):
            variables = _variables(self.projection, self.columns, coords, covariates)
            variables = (variables - self.centres) / self.scales
            for column, term in zip(columns.T, self.terms, strict=True):
                for k in term:
                    column *= variables[:, k]
        return columns

    def to_user(self) -> Floats:
        """The q x q matrix that takes coefficients of `design` to those of the raw variables."""
        place = {term: row for row, term in enumerate(self.terms)}
        matrix = np.zeros((len(place), len(place)))
        for column, term in enumerate(self.terms):
            expanded: list[tuple[tuple[int, ...], float]] = [((), 1.0)]
            for k in term:
                slope, shift = 1 / self.scales[k], -self.centres[k] / self.scales[k]
                expanded = [x for t, c in expanded for x in (((*t, k), c * slope), (t, c * shift))]
            for raw, coefficient in expanded:
                if coefficient:
                    matrix[place[raw], column] += coefficient
        return matrix

    def is_plain_mean(self, data: Data) -> bool:
        """Whether the trend is only the unweighted mean, which the core can take out itself."""
        return self.terms == ((),) and data.error_variance is None

    def residuals(self, data: Data) -> Floats:
        """The values of one variable, less their trend by ordinary least squares."""
        if self.is_plain_mean(data):
            return batch.centred(data.values)
        centred = data.values - (data.values[0] if self.known_mean is None else self.known_mean)
        if self.terms:
            design, weights = self.design(data.coords, data.covariates), root_weights(data)
            fitted = np.linalg.lstsq(design * weights[:, None], centred * weights, rcond=None)[0]
            centred -= design @ fitted
        return centred

    def _without_repeats(self, data: Data, first_covariate: int) -> Self:
        """Drop terms that the sites cannot tell from earlier ones, and refuse such covariates."""
        design = self.design(data.coords, data.covariates)
        if len(design) < len(self.terms):
            raise DataError(
                f"the trend has {len(self.terms)} terms ({join_words(self.names)}), but there "
                f"are only {len(design)} rows. Use a simpler trend"
            )
        small, kept = _triangle(design), list[int]()
        for k, term in enumerate(self.terms):
            left = abs(_triangle(small[:, [*kept, k]])[-1, -1])
            factors_kept = len(term) < 2 or all(self.terms.index((v,)) in kept for v in term)
            if left > COLLINEAR * np.linalg.norm(small[:, k]) and factors_kept:
                kept.append(k)
            elif k >= first_covariate:
                shares = np.abs(np.linalg.lstsq(small[:, kept], small[:, k], rcond=None)[0])
                involved = [j for j, x in zip(kept, shares, strict=True) if x > 1e-6 or j == 0]
                others = join_words([repr(self.names[j]) for j in involved] or ["zero"])
                raise DataError(
                    f"the covariate {self.names[k]!r} is collinear with {others}. Leave it out"
                )
        names, terms = (tuple(column[k] for k in kept) for column in (self.names, self.terms))
        return replace(self, names=names, terms=terms)  # type: ignore[arg-type]


def check_trend(trend: object, data: object = None) -> None:
    """Refuse what is no trend, and a formula in columns that `data` lack, if they are at hand."""
    known = isinstance(trend, Real) and not isinstance(trend, bool) and np.isfinite(float(trend))
    if not known and not isinstance(trend, str):
        raise ModelError(f"{EXPECTED}, not {trend!r}")
    covariates_of(trend)
    if is_formula(trend) and isinstance(data, Data):
        columns_of(str(trend), data)


def is_formula(trend: object) -> bool:
    return isinstance(trend, str) and trend not in DEGREES


def covariates_of(*trends: object) -> set[str] | None:
    """The names that these trends need. None stands for all the data's covariates."""
    if not all(map(is_formula, trends)):
        return None
    return {name for trend in trends for name in variables_of(str(trend))}


def in_words(trend: str | float, data: Data) -> str:
    """For a summary: a formula as it is, and any other trend with the covariates that join it."""
    own = trend if isinstance(trend, str) else f"known mean {trend:g}"
    return own if is_formula(trend) else " + ".join([own, *data.covariate_names])


def _triangle(columns: Floats) -> Floats:
    """The R of their QR factorisation."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _coordinates(data: Data) -> tuple[Projection, tuple[str, ...]]:
    """The coordinates that a polynomial trend is in, with their names."""
    if not data.lonlat:
        return Projection(), data.coord_names
    plane = Projection.of(data.coords, lonlat=True, directional=True)
    try:
        plane.sites(data.coords)
    except ModelError:
        return Projection(lonlat=True), ("x", "y", "z")
    return plane, ("east", "north")


def _variables(
    projection: Projection, columns: Indicators | Formula, coords: Floats, covariates: Floats | None
) -> Floats:
    return np.hstack([projection.sites(coords).coords, columns(coords, covariates)])


def root_weights(data: Data) -> Floats:
    """The square roots of the weights of a trend: equal, but a very noisy row counts little."""
    if data.error_variance is None:
        return np.ones(len(data))
    precise = data.values[data.error_variance <= np.median(data.error_variance)]
    total = precise.var() + data.error_variance
    return np.sqrt(total.min() / total) if total.min() > 0 else np.ones(len(data))
