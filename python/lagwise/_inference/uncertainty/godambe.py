"""The errors of an estimate: H⁻¹ J H⁻¹, with J found in one of the ways that its score offers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError, check_choice, check_count, join_words
from lagwise._base.progress import Progress
from lagwise._base.types import Duration
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.fields import Fields, check_replicates
from lagwise._estimation.score import FEW, Score
from .bootstrap import bootstrap
from .errors import Errors, errors_from, inverse_information, sandwich
from .spatial_windows import in_space
from .windows import OTHER_METHODS, PLENTY, Windows, in_time

REPLICATES = 256
# With more rows than this, "auto" simulates half as many fields, to stay quick.
MANY_ROWS = 10_000
# In space, "auto" wants this many separate windows before it subsamples.
PLENTY_IN_SPACE = 60.0
# Windows are trusted only if the model's correlation across one is below this.
FORGOTTEN = 0.1
# Windows overrule the Gaussian errors if a variance is so large with less than this probability.
SURPRISE = 1e-3


def uncertainty(
    estimate: Estimate,
    way: str = "auto",
    window: Duration | None = None,
    replicates: int | None = None,
    seed: int = 0,
) -> Errors:
    """The errors of an estimate from one data set, as `Fit.uncertainty` describes them."""
    score = estimate.score()
    way = _chosen(estimate, score.ways, way, window, replicates)
    if not estimate.free and (estimate.margin._pointwise or not estimate.all_free):
        clic = estimate.optimum.objective if estimate.is_composite else None
        way = way if way == "bootstrap" else "exact"
        return errors_from(estimate, np.empty((0, 0)), way, "nothing is estimated", clic)
    if way == "bootstrap":
        return bootstrap(estimate, score, replicates, seed)
    if way == "exact":
        return sandwich(estimate, score.exact(), "exact", score.exactly)
    if way == "sampled":
        return _sampled(estimate, score, seed)
    if way == "simulation":
        count = REPLICATES if replicates is None else replicates
        return simulated([(estimate, score)], estimate, count, seed)[0]
    if way == "subsample":
        return _subsampled(estimate, score, _windows(estimate, score, window))
    return (_automatic if "subsample" in score.ways else gaussian)(estimate, score, seed)


def _chosen(
    estimate: Estimate,
    ways: tuple[str, ...],
    way: str,
    window: Duration | None,
    replicates: int | None,
) -> str:
    """The way, checked. With "auto", a window or replicates settle it."""
    check_choice(f"with {estimate.method!r}, method", way, ("auto", *ways, "bootstrap"))
    if window is not None and "subsample" not in ways:
        raise ModelError(f"window= is for subsampling, which {estimate.method!r} does not offer")
    if way == "auto" and (window, replicates) != (None, None):
        way = (
            "subsample" if window is not None else "simulation" if "simulation" in ways else "exact"
        )
    if window is not None and way != "subsample":
        raise ModelError(f"window applies to 'subsample', not to {way!r}")
    # A full likelihood has always let replicates pass, so programs may give them.
    if (
        replicates is not None
        and way in ("exact", "sampled", "subsample")
        and estimate.optimum.loglik is None
    ):
        random = join_words(
            [repr(x) for x in (*ways, "bootstrap") if x in ("simulation", "bootstrap")]
        )
        raise ModelError(f"replicates apply to {random}, not to {way!r}")
    return way


def gaussian(estimate: Estimate, score: Score, seed: int) -> Errors:
    """Exact where that is quick, and otherwise sampled or simulated."""
    if score.is_quick:
        return sandwich(estimate, score.exact(), "exact", score.exactly)
    if score.prefers_sampling:
        return _sampled(estimate, score, seed)
    count = REPLICATES // (1 + (estimate.method.in_core and estimate.problem.rows > MANY_ROWS))
    return simulated([(estimate, score)], estimate, count, seed)[0]


def _sampled(estimate: Estimate, score: Score, seed: int) -> Errors:
    key = np.random.default_rng(None if seed is None else check_count("seed", seed, 0))
    variability, df = score.sampled(inverse_information(estimate), int(key.integers(2**63)))
    found = sandwich(estimate, variability, "sampled", "sampled terms of the exact, if Gaussian")
    return replace(found, _df=df)


def simulated(
    scored: Sequence[tuple[Estimate, Score]], source: Estimate, replicates: int, seed: int
) -> list[Errors]:
    """The errors of each estimate, from its scores on the same fields from `source`'s model."""
    count = check_replicates(replicates, len(source.free) + 2)
    fields, batches, found = Fields(source.settled, source.optimum.values, seed), [], []
    with Progress(count, "fields") as progress:
        for batch in fields.batches(count):
            batches.append([score.of_fields(batch) for _, score in scored])
            progress.advance(len(batch))
    for (estimate, score), parts in zip(scored, zip(*batches, strict=True), strict=True):
        variability = np.atleast_2d(np.cov(np.concatenate(parts).T))
        description = f"{score.of_each_field} of {count:,} Gaussian fields"
        own = sandwich(estimate, variability, "simulation", description)
        found.append(replace(own, notes=own.notes + fields.notes, replicates=count, _df=count - 1))
    return found


def _automatic(estimate: Estimate, score: Score, seed: int) -> Errors:
    """Windows where there are plenty. Otherwise the Gaussian errors, unless windows refute them."""
    try:
        windows = _windows(estimate, score, None)
    except DataError:
        return gaussian(estimate, score, seed)
    if windows.count < FEW or score.correlation_across(windows.width, windows.in_time) > FORGOTTEN:
        return gaussian(estimate, score, seed)
    subsampled = _subsampled(estimate, score, windows)
    if windows.count >= (PLENTY if windows.in_time else PLENTY_IN_SPACE):
        return subsampled
    usual = gaussian(estimate, score, seed)
    df = windows.df / 2  # the upper tail of a subsampled variance is heavier than a χ² has
    limit = (scipy.special.chdtri(df, SURPRISE) / df) ** 0.5
    larger = [name for name, x in subsampled.stderr.items() if x > limit * usual.stderr[name]]
    if not larger:
        return usual
    note = (
        f"Windows show that {join_words(larger)} would vary more than Gaussian data allow, as "
        "heavy tails or a poor model would cause, so the errors are subsampled."
    )
    return replace(subsampled, notes=[*subsampled.notes, note])


def _windows(estimate: Estimate, score: Score, window: Duration | None) -> Windows:
    scores, places, timed = score.shares(window is not None)
    inverse = inverse_information(estimate, len(scores))
    windows = (in_time if timed else in_space)(scores, places, inverse, window)
    return windows if timed else windows.less(_surface_size(estimate))


def _surface_size(estimate: Estimate) -> float:
    """The mean number of coefficients that a surface has, less what its penalty takes away."""
    layout = estimate.problem.layout
    slots = [layout.model._slots[p.slot] for p in layout.free if p.domain.role == "tilt"]
    surfaces = {(id(owner), name.partition("[")[0]) for owner, name, _ in slots}
    return (len(slots) - estimate.optimum.shrinkage) / max(len(surfaces), 1)


def _subsampled(estimate: Estimate, score: Score, windows: Windows) -> Errors:
    """With intervals that allow for the noise in J, and doubts about the windows."""
    data = estimate.data
    unit = (data.time_unit or "") if windows.in_time else "km" * data.lonlat
    found = sandwich(estimate, windows.variability, "subsample", windows.describe(unit))
    found = replace(found, window=windows.width, _df=windows.df, _widening=windows.widening)
    if windows.count < FEW:
        found = found._doubting(
            f"The data hold only {windows.count:.2g} separate windows, too few for sound errors: "
            f"give a smaller window, or {OTHER_METHODS}."
        )
    if (correlation := score.correlation_across(windows.width, windows.in_time)) > 2 * FORGOTTEN:
        found = found._doubting(
            f"The model's correlation across a window is still {correlation:.2f}, so these errors "
            "may be too small. Give a larger window, or use uncertainty('exact') or 'simulation'."
        )
    return found
