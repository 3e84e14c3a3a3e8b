"""Tests of isotropy that compare directional variograms (Mardia, 1980, section 4).

The default weights the log ratios by their covariance under a fitted null. Every p-value is
simulated from that null unless χ² is asked for, since Mardia's χ² suits only independent data.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import sqrt
from numbers import Integral, Real
from typing import Any

import numpy as np

from lagwise._api.fit import Fit
from lagwise._api.variogram import Variogram, variogram
from lagwise._api.variogram_views import RangeEllipse
from lagwise._base.errors import DataError, ModelError, check_choice
from lagwise._base.types import Axes, Floats, Integers
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.spatial import DoublyGeometric, Nugget, Stable
from lagwise._estimation.estimate import solve
from lagwise._estimation.pairwise.method import Pairwise
from lagwise._estimation.problem import Problem
from lagwise._estimation.variogram import covariance
from lagwise._estimation.variogram.curve import Curve
from lagwise._estimation.variogram.values import is_polish
from lagwise._estimation.variogram.weights import whiten, whitener
from lagwise._output.plots.isotropy import LogRatios, plot_log_ratios
from .isotropy_contrasts import STATISTICS, Contrasts
from .isotropy_sites import bins_for, matched_bins
from .reference import chi_square, doubted
from .result import HypothesisTest

LIBERAL = "Mardia's χ² rejects far too often, above all on correlated data."


@dataclass(frozen=True, eq=False, repr=False)
class VariogramIsotropyTest(HypothesisTest):
    """Arrays have an entry for each contrast of a direction with the one 90° clockwise of it."""

    azimuth: Floats = field(kw_only=True)
    distance: Floats = field(kw_only=True)
    log_ratio: Floats = field(kw_only=True)  # less what the null expects of unequal distances
    log_ratio_stderr: Floats = field(kw_only=True)  # under the null

    def ellipse(self, model: Model | None = None) -> RangeEllipse:
        """The ellipse through the ranges in four directions. See `Variogram.ellipse`."""
        assert self._data is not None
        azimuths = self._options["azimuth"] + 45.0 * np.arange(4)
        return variogram(self._data, azimuths=azimuths, trend=self._options["trend"]).ellipse(model)

    def plot(self, ax: Axes | None = None, *, kind: str = "ratios", **options: Any) -> Axes:
        """The log "ratios" with their 95% limits, the "ellipse", or the "null" distribution."""

        check_choice("kind", kind, ("ratios", "ellipse", "null"))
        if kind == "ratios":
            assert self._data is not None
            columns = (self.azimuth, self.distance, self.log_ratio, self.log_ratio_stderr)
            return plot_log_ratios(LogRatios(*columns, self.pvalue, self._data), ax, options)
        return (
            self.ellipse().plot(ax, **options) if kind == "ellipse" else super().plot(ax, **options)
        )


def test(
    data: Data,
    model: Model | None,
    statistic: str | None,
    replicates: int,
    seed: int,
    *,
    lags: int | None = None,
    max_distance: float | None = None,
    azimuth: float = 0.0,
    trend: str | float = "constant",
    reference: str = "simulation",
) -> HypothesisTest:
    """`statistic` is "omnibus" for four directions, "axes" for two, or one of Mardia's by name."""
    name = "omnibus" if statistic is None else statistic
    check_choice("statistic", name, ("omnibus", "axes", *STATISTICS))
    check_choice("reference", reference, ("simulation", "chi2"))
    _check(data, azimuth)
    count, turns = _lag_count(name, lags), (0, 90, 45, 135) if name == "omnibus" else (0, 90)
    bins = bins_for(data, count, max_distance, azimuth, diagonals=name == "omnibus")
    found = variogram(data, azimuths=[azimuth + turn for turn in turns], trend=trend, **bins)
    contrasts = matched_bins(found, count)
    null = _null_fit(data, model, "linear" if is_polish(trend) else trend)
    log_ratios, spread = _log_ratios(found, contrasts, null.model, seed)
    if name in STATISTICS:
        measure, df = _mardia(name, found, contrasts), contrasts.shape[1] - STATISTICS[name].lost
    else:
        root, df = whitener(spread), len(spread)
        measure = lambda gamma, _: np.sum(whiten(root, log_ratios(gamma)) ** 2, axis=-1)  # noqa: E731
    observed = float(measure(found.gamma, found._values.columns[0].var()))
    options = {"lags": lags, "max_distance": max_distance, "azimuth": azimuth, "trend": trend}
    options |= {"method": "variogram", "statistic": statistic, "reference": reference}
    more: dict[str, Any] = {
        "null_fit": null,
        "notes": [f"The null model is {null.model!r}."],
        "_data": data,
        "_model": model,
        "_options": options | {"replicates": replicates, "seed": seed},
        "azimuth": np.asarray(found.azimuth)[contrasts[0]],
        "distance": found.distance[contrasts].mean(axis=0),
        "log_ratio": log_ratios(found.gamma),
        "log_ratio_stderr": np.sqrt(spread.diagonal()),
    }
    words = _words(name, azimuth)
    if reference == "chi2":
        result = chi_square(*words, observed, df, VariogramIsotropyTest, **more)
        return doubted(result, LIBERAL) if name in STATISTICS else result
    simulated = measure(*covariance.simulated(found, null.model, replicates, seed))
    return VariogramIsotropyTest._monte_carlo(*words, observed, simulated, **more)


def _check(data: Data, azimuth: object) -> None:
    if not isinstance(azimuth, Real) or not np.isfinite(float(azimuth)):
        raise ModelError(f"azimuth must be an angle in degrees, not {azimuth!r}")
    if data.coords.shape[1] != 2 or data.time is not None:
        raise DataError(
            "the variogram test needs two coordinates and no time. Use method='pairwise'"
        )


def _lag_count(name: str, lags: int | None) -> int:
    if name not in STATISTICS:
        fewest, usual = 1, 3
    elif fixed := STATISTICS[name].lags:
        return fixed
    else:
        fewest, usual = 3 if STATISTICS[name].lost else 1, 5
    if lags is not None and not (isinstance(lags, Integral) and fewest <= lags <= 100):
        raise ModelError(f"lags must be a whole number from {fewest} to 100, not {lags!r}")
    return usual if lags is None else int(lags)


def _null_fit(data: Data, model: Model | None, trend: str | float) -> Fit:
    """By default, the better of a stable model and a doubly geometric one with equal rates."""

    def fitted(model: Model) -> Fit:
        return Fit(solve(Problem(data, Layout.for_data(model, data), trend), Pairwise()))

    if model is not None:
        fit = fitted(model)
        rho = fit.params.get("rho_x"), fit.params.get("rho_y")
        if any(p._needs_direction and not isinstance(p, DoublyGeometric) for p in model._walk()):
            raise ModelError("the null model must not depend on direction. Leave out Anisotropic")
        return fit if rho[0] == rho[1] else fitted(_with_equal_rates(fit))
    geometric = fitted(_with_equal_rates(fitted(Nugget() + DoublyGeometric())))
    return min(fitted(Nugget() + Stable()), geometric, key=lambda fit: fit.objective)


def _with_equal_rates(fit: Fit) -> Model:
    """The fit's model as it was given, with both of its rho held at their geometric mean."""
    model, rho = fit._problem.layout.model, sqrt(fit.params["rho_x"] * fit.params["rho_y"])
    return model._filled(rho if name.startswith("rho_") else x for _, name, x in model._slots)


def _log_ratios(
    found: Variogram, contrasts: Integers, null: Model, seed: int
) -> tuple[Callable[[Floats], Floats], Floats]:
    """The function from estimates to centred log ratios, and their covariance under the null."""
    expected = Curve.of(found, Layout.for_data(null, found._data)).at()[0]
    signs = np.eye(len(found))[contrasts[0]] - np.eye(len(found))[contrasts[1]]

    def log_ratios(gamma: Floats) -> Floats:
        first, second = (gamma[..., bins] / expected[bins] for bins in contrasts)
        return np.asarray(np.log(np.maximum(first, 1e-12) / np.maximum(second, 1e-12)))

    replicates = None if covariance.is_quick(found) else covariance.REPLICATES
    other_seed = int(np.random.default_rng(seed).integers(2**62))
    slopes = signs / np.where(expected > 0, expected, 1.0)
    return log_ratios, slopes @ found.covariance(
        null, replicates=replicates, seed=other_seed
    ) @ slopes.T


def _mardia(name: str, found: Variogram, contrasts: Integers) -> Callable[[Floats, Any], Floats]:
    """The function from estimates and the variance of the values to a statistic."""
    if contrasts.shape[1] <= STATISTICS[name].lost:
        raise DataError(f"too few lags have pairs for {name!r}. Use statistic='log-ratios'")

    def measure(gamma: Floats, variance: Any) -> Floats:
        first, second = (gamma[..., bins] / np.asarray(variance)[..., None] for bins in contrasts)
        correlation = 1 - (first[..., 0] + second[..., 0]) / 2
        ratios = np.log(np.maximum(first, 1e-12) / np.maximum(second, 1e-12))
        quadratic = STATISTICS[name].quadratic(Contrasts(first - second, ratios, correlation))
        return len(found._data) / 2 * quadratic

    return measure


def _words(name: str, azimuth: float) -> tuple[str, str]:
    """The title and the null hypothesis."""
    source = f"Mardia's {STATISTICS[name].equation}" if name in STATISTICS else name
    null = f"the variogram at {azimuth:g}° matches that at {azimuth + 90:g}°"
    null += ", and one diagonal the other" * (name == "omnibus")
    return f"Test of isotropy by variograms ({source})", null
