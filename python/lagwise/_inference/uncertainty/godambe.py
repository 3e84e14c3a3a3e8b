"""The errors of a pairwise fit: H⁻¹ J H⁻¹, with J found in one of several ways."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, join_words
from lagwise._base.geometry import Sites
from lagwise._base.progress import Progress
from lagwise._estimation.fields import Fields, check_replicates
from lagwise._estimation.pairwise import exact
from lagwise._estimation.pairwise.score import Score
from .bootstrap import bootstrap_uncertainty
from .result import Uncertainty, inverse_information
from .spatial_windows import in_space
from .windows import FEW, PLENTY, Windows, in_time

if TYPE_CHECKING:
    from lagwise._estimation import Fit

METHODS = ("auto", "exact", "subsample", "simulation", "bootstrap")
REPLICATES = 256
# With more rows than this, "auto" simulates half as many fields, to stay quick.
MANY_ROWS = 10_000
# In space, "auto" wants this many separate windows before it subsamples.
PLENTY_IN_SPACE = 60.0
# Windows are trusted only if the model's correlation across one is below this.
FORGOTTEN = 0.1
# Windows overrule the Gaussian errors if a variance is so large with less than this probability.
SURPRISE = 1e-3
# Pairs up to this many steps apart in time stay whole, unless `max_time` says otherwise.
NEAR_STEPS = 4.5


def pairwise_uncertainty(
    fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
) -> Uncertainty:
    """What `Fit.uncertainty` returns for a pairwise fit."""
    method = chosen_method(method, window, replicates)
    if not fit.free:
        return Uncertainty._unestimated(fit, clic=fit.objective)
    if method == "bootstrap":
        return bootstrap_uncertainty(fit, replicates, seed)
    score = Score.of(fit)
    if method == "exact":
        return Uncertainty._exact(fit, exact.plan(score)[1]())
    if method == "simulation":
        return _simulated(fit, score, REPLICATES if replicates is None else replicates, seed)
    if method == "subsample":
        return _subsampled(fit, _windows(fit, score, window))
    return _automatic(fit, score, seed)


def chosen_method(method: str, window: float | None, replicates: int | None) -> str:
    """The method, checked. With "auto", a window or replicates settle it."""
    check_choice("method", method, METHODS)
    if method == "auto" and (window, replicates) != (None, None):
        method = "simulation" if window is None else "subsample"
    if window is not None and method != "subsample":
        raise ModelError(f"window applies to 'subsample', not to {method!r}")
    if replicates is not None and method in ("exact", "subsample"):
        raise ModelError(f"replicates apply to 'simulation' and 'bootstrap', not to {method!r}")
    return method


def gaussian_uncertainty(fit: "Fit", score: Score, seed: int) -> Uncertainty:
    """Exact where that is quick, and otherwise simulated."""
    cost, variability = exact.plan(score)
    if cost <= exact.QUICK:
        return Uncertainty._exact(fit, variability())
    return _simulated(fit, score, REPLICATES // (1 + (len(fit.data) > MANY_ROWS)), seed)


def _automatic(fit: "Fit", score: Score, seed: int) -> Uncertainty:
    """Windows where there are plenty. Otherwise the Gaussian errors, unless windows refute them."""
    try:
        windows = _windows(fit, score, None)
    except DataError:
        return gaussian_uncertainty(fit, score, seed)
    if windows.count < FEW or _correlation_across(fit, windows) > FORGOTTEN:
        return gaussian_uncertainty(fit, score, seed)
    subsampled = Uncertainty._subsampled(fit, windows)
    if windows.count >= (PLENTY if windows.in_time else PLENTY_IN_SPACE):
        return subsampled
    from scipy.special import chdtri

    gaussian = gaussian_uncertainty(fit, score, seed)
    df = windows.df / 2  # the upper tail of a subsampled variance is heavier than a χ² has
    limit = (chdtri(df, SURPRISE) / df) ** 0.5
    larger = [name for name in fit.free if subsampled.stderr[name] > limit * gaussian.stderr[name]]
    if not larger:
        return gaussian
    note = (
        f"Windows show that {join_words(larger)} would vary more than Gaussian data allow, as "
        "heavy tails or a poor model would cause, so the errors are subsampled."
    )
    return replace(subsampled, notes=[*subsampled.notes, note])


def _simulated(fit: "Fit", score: Score, replicates: int, seed: int) -> Uncertainty:
    return simulated_alike([(fit, score)], score, replicates, seed)[0]


def simulated_alike(
    scored: Sequence[tuple["Fit", Score]], source: Score, replicates: int, seed: int
) -> list[Uncertainty]:
    """The errors of each fit, from its scores on the same fields, drawn from `source`'s model."""
    count = check_replicates(replicates, len(source.values) + 2)
    fields, batches = Fields(source.problem, source.values, seed), []
    with Progress(count, "fields") as progress:
        for batch in fields.batches(count):
            batches.append([score.of_fields(batch) for _, score in scored])
            progress.advance(len(batch))
    return [
        Uncertainty._simulated(fit, np.concatenate(scores), fields.notes)
        for (fit, _), scores in zip(scored, zip(*batches, strict=True), strict=True)
    ]


def _subsampled(fit: "Fit", windows: Windows) -> Uncertainty:
    found = Uncertainty._subsampled(fit, windows)
    if (correlation := _correlation_across(fit, windows)) > 2 * FORGOTTEN:
        return found._doubting(
            f"The model's correlation across a window is still {correlation:.2f}, so these errors "
            "may be too small. Give a larger window, or use uncertainty('exact') or 'simulation'."
        )
    return found


def _windows(fit: "Fit", score: Score, window: float | None) -> Windows:
    """In time if the model and the data have it, unless only space has room for the windows."""
    (coords, time), inverse = fit._problem.sites, inverse_information(fit)

    def spatial() -> Windows:
        return in_space(score.by_row(in_time=False, whole=0.0), coords, inverse, window)

    if time is None or not fit.model._temporal or (moments := len(np.unique(time))) == 1:
        return spatial()
    if window is None and moments < 2 * FEW and len(np.unique(coords, axis=0)) > 4 * moments:
        return spatial()
    duration, limit = float(np.ptp(time)), score.method.max_time
    whole = NEAR_STEPS * duration / (moments - 1)
    if limit is not None and limit <= duration / FEW:
        whole = np.inf
    return in_time(score.by_row(in_time=True, whole=whole), time, inverse, window)


def _correlation_across(fit: "Fit", windows: Windows) -> float:
    """The model's largest correlation from one side of a window to the other.

    Differences within short pairs forget each other, however long the field's own memory is.
    """
    native, values, width = fit._problem.layout.native, fit._optimum.values, windows.width
    d, short = fit._problem.sites.coords.shape[1], 2 * (fit._optimum.longest or np.inf) <= width
    if short and not windows.in_time and Score.of(fit).method.kind == "difference":
        return 0.0
    if not fit.model._bounded:
        return 1.0
    directions = np.vstack([np.eye(d), np.ones(d), 1 - 2 * np.eye(d)])
    lags = width * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    across = Sites(0 * lags, np.full(len(lags), width)) if windows.in_time else Sites(lags)
    covariances = native.at_lags(values, across, covariance=True)[0]
    return float(np.abs(covariances).max() / max(native.variance(values)[0], 1e-300))
