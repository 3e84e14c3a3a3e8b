"""`ratio_test`: a null model against a fuller one, by the fall in the objective."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from lagwise._api.comparison import comparable
from lagwise._api.fit import Fit
from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, check_choice, check_count, join_words
from lagwise._base.progress import Progress
from lagwise._data import Data
from lagwise._descriptions.models import Layout, Model
from lagwise._descriptions.models.varying import Varying
from lagwise._estimation.estimate import solve
from lagwise._estimation.fields import Fields
from lagwise._estimation.identity import at_bound, unidentified
from lagwise._estimation.method import Method, check_method
from lagwise._estimation.problem import Problem
from lagwise._inference.uncertainty.bootstrap import batch_size
from lagwise._inference.uncertainty.comparable import made_again
from lagwise._inference.uncertainty.errors import inverse_information
from .limit import Limit
from .nesting import Nesting
from .result import HypothesisTest, warned

METHODS = ("auto", "adjusted", "bootstrap")
TITLE = "Ratio test"
# Objectives that differ by less than this share of their size are equal: the search stops there.
PRECISION = 1e-9


@few_threads
def ratio_test(
    null_fit: Fit, full_fit: Fit, *, method: str = "auto", replicates: int = 199, seed: int = 0
) -> HypothesisTest:
    """Test a model against a fuller one that was fitted to the same data by the same method.

    The statistic is the null's objective less the full model's: twice the log of the ratio of
    their likelihoods. "adjusted" takes the p-value from its large-sample distribution, which allows
    for overlapping pairs and for a null on a boundary. "bootstrap" refits both models to
    `replicates` Gaussian fields from the fitted null. "auto" is "adjusted" wherever that is valid.
    """
    return warned(nested_test(null_fit, full_fit, method, replicates, seed))


def fitted(
    data: Data, models: tuple[Model, Model], method: Method, trend: str | float
) -> tuple[Fit, Fit]:
    """The fits of a null model and of a fuller one, without warnings."""
    check_method(method)
    null, full = (solve(Problem(data, Layout.for_data(m, data), trend), method) for m in models)
    return Fit(null), Fit(full)


def nested_test(
    null: Fit,
    full: Fit,
    method: str,
    replicates: int,
    seed: int,
    title: str = TITLE,
    hypothesis: str | None = None,
) -> HypothesisTest:
    """The ratio test without warnings, under any title."""
    check_choice("method", method, METHODS)
    replicates = check_count("replicates", replicates)
    (null, full), refitted = comparable([null, full], "ratio_test")
    if any(fit._optimum.penalty is not None for fit in (null, full)):
        (null, full), _ = comparable([_unpenalised(null), _unpenalised(full)], "ratio_test")
        refitted = [*refitted, "Varying was refitted without its penalty, as the reference needs."]
    terms, nesting = _extra_terms(null, full), Nesting.of(_model(null), full._problem.layout)
    if null._problem.margin != full._problem.margin:
        raise ModelError("ratio_test needs one transform or family in both fits. Use lw.compare")
    _check_nested(null, full, nesting, terms, method)
    held = [f"{name} = {x:g}" for name, x in nesting.tested.items()] if nesting else []
    held += [f"{terms} fewer terms in the trend"] * (terms > 0)
    if _model(full)._varies and _model(null) == _model(full)._stationary() and not terms:
        held = ["the field is stationary"]
    hypothesis = hypothesis or (join_words(held) if held else repr(_model(null)))
    statistic, more = _statistic(null, full)
    more["notes"] = more["notes"] + refitted
    more["estimates"] = {name: full.params[name] for name in full.free}
    more["_options"] = {"method": method, "replicates": replicates, "seed": seed}
    if nesting and method != "bootstrap":
        if (obstacle := _obstacle(full, nesting)) is None:
            return _adjusted(title, hypothesis, statistic, nesting, terms, more)
        if method == "adjusted":
            raise ModelError(f"there is no adjusted test, as {obstacle}. Use method='bootstrap'")
        more["notes"].append(f"The p-value is bootstrapped, as {obstacle}.")
    return _bootstrapped(title, hypothesis, statistic, replicates, seed, more)


def _unpenalised(fit: Fit) -> Fit:
    if fit._optimum.penalty is None:
        return fit
    problem = fit._problem
    terms = [
        replace(x, penalty=0)._holding(vars(x)) if isinstance(x, Varying) else x
        for x in _model(fit)._terms
    ]
    problem = replace(problem, layout=replace(problem.layout, model=sum(terms[1:], terms[0])))
    method = fit.method.choosing(fit.method.choice, hold=True)
    return Fit(made_again(replace(fit._estimate, problem=problem), method))


def _statistic(null: Fit, full: Fit) -> tuple[float, dict[str, Any]]:
    """The fall in the objective, and what every result says of the two fits."""
    fall, slack = null.objective - full.objective, PRECISION * (1 + abs(null.objective))
    fits = {"null": null, "full": full}
    doubts = [
        f"The {name} fit did not converge." for name, fit in fits.items() if not fit.converged
    ]
    if fall < -1000 * slack:
        doubts.append(
            f"The full model fits worse than the null, by {-fall:.3g}. Its search may have stopped "
            "at a local minimum: refit it with start= near the null's estimates."
        )
    more = {"null_fit": null, "full_fit": full, "notes": doubts, "_doubts": tuple(doubts)}
    return (fall if fall > slack else 0.0), more | {
        "_data": null._estimate.datasets[0],
        "_model": _model(null),
    }


def _adjusted(
    title: str, null: str, statistic: float, nesting: Nesting, terms: int, more: dict[str, Any]
) -> HypothesisTest:
    full: Fit = more["full_fit"]
    tested = [full.free.index(name) for name in nesting.tested]
    # For a full likelihood the covariance is 2H⁻¹, and each term of the trend adds one χ²₁.
    inverse = scipy.linalg.block_diag(
        inverse_information(full._estimate, len(full.free))[tested][:, tested], np.eye(terms)
    )
    covariance, df, reference = 2 * inverse, np.inf, f"χ² with {len(inverse)} df"
    scale = np.sqrt(inverse.diagonal())
    curvature = np.linalg.inv(inverse / scale / scale[:, None]) / scale / scale[:, None]
    if composite := full.loglik is None:
        errors = full._errors
        covariance = errors._widening**2 * errors.cov_params()[tested][:, tested]
        df, weight = errors._df, np.sum(covariance * curvature) / 2 / len(tested)
        reference += f", weighted by {weight:.4g}{' on average' * (len(tested) > 1)}"
        more["notes"].append(f"The weights come from the errors: {errors.description}.")
    sides = np.array([*nesting.sides.values(), *[0] * terms])
    if sides.any():
        reference += ", mixed with fewer for the boundary"
    ends = zip(full.free, at_bound(full._optimum), strict=False)
    if stuck := [name for name, end in ends if end and name not in nesting.tested]:
        more["notes"].append(
            f"The reference ignores that {join_words(stuck)} ended at a bound, and "
            "method='bootstrap' does not."
        )
    limit = Limit.of(covariance, curvature, sides, df)
    more |= {"_limit": limit.draws()} if composite or sides.any() else {}
    pvalue = limit.pvalue(statistic)
    return HypothesisTest(title, null, statistic, pvalue, reference, len(sides), **more)


def _bootstrapped(
    title: str, hypothesis: str, statistic: float, replicates: int, seed: int, more: dict[str, Any]
) -> HypothesisTest:
    null, full = more["null_fit"], more["full_fit"]
    if not np.array_equal(null.data.values, full.data.values):
        raise DataError("a bootstrap needs the rows of both fits in one order. Fit the same Data")
    fields, falls = Fields(null._estimate.settled, null._optimum.values, seed), []
    with Progress(replicates, "fields") as progress:
        for batch in fields.batches(replicates, batch_size(null._estimate)):
            before, after = (fit.method.refit(fit._problem, batch) for fit in (null, full))
            falls.append(np.maximum(before.objectives - after.objectives, 0.0))
            progress.advance(len(batch))
    more["notes"] += fields.notes
    return HypothesisTest._monte_carlo(title, hypothesis, statistic, np.concatenate(falls), **more)


def _obstacle(full: Fit, nesting: Nesting) -> str | None:
    """Why the adjusted test is not valid, if it is not."""
    if nesting.irregularity:
        return nesting.irregularity
    lost = zip(full.free, unidentified(full._optimum), strict=False)
    names = [name for name, gone in lost if gone and name in nesting.tested]
    return f"the data cannot identify {join_words(names)}" if names else None


def _check_nested(null: Fit, full: Fit, nesting: Nesting | None, terms: int, method: str) -> None:
    if nesting and not (nesting.tested or terms):
        raise ModelError("the two fits have the same model, so there is nothing to test")
    if nesting is None and Nesting.of(_model(full), null._problem.layout):
        raise ModelError("the first model is the fuller one. Call ratio_test(null_fit, full_fit)")
    if nesting is None and method != "bootstrap":
        raise ModelError(
            f"{_model(null)!r} is not nested in {_model(full)!r}, as far as their forms show. Rank "
            "them with lw.compare, or use method='bootstrap', which needs no nesting"
        )


def _extra_terms(null: Fit, full: Fit) -> int:
    """How many more terms the full trend has. It must be able to match the null's."""
    small, large = null._problem.trend, full._problem.trend
    if full.loglik is None or (
        null.trend == full.trend and small.names == large.names == ("constant",)
    ):
        return 0
    columns = []
    for fit, trend in ((null, small), (full, large)):
        data = fit._estimate.datasets[0]
        order = np.lexsort([data.values, *data.coords.T])
        columns.append(trend.design(data.coords, data.covariates)[order])
    shift = (small.known_mean or 0.0) - (large.known_mean or 0.0)
    wanted = np.column_stack([columns[0], np.full(len(columns[0]), np.sign(shift))])
    left = wanted - columns[1] @ np.linalg.lstsq(columns[1], wanted, rcond=None)[0]
    if np.abs(left).max() > 1e-6:
        raise ModelError(
            "the null's trend is not nested in the full fit's. Give the fuller fit second, or rank "
            "them with lw.compare"
        )
    return (len(large.terms) - len(small.terms)) * len(full._estimate.datasets)


def _model(fit: Fit) -> Model:
    """The model as it was given, with its free parameters left out."""
    return fit._problem.layout.model
