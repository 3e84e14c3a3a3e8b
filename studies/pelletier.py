"""The Monte Carlo study of Pelletier and others (2004): eight procedures in 16 scenarios.

Fields on a 12 x 12 grid are standardised, and fitted at the exact lags up to 6 with the ranges
known. A *situation* is one structure in one scenario, and there are 36. Its figures are means over
the direct variograms, or over the cross variograms.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from _study import mean_with_error, options, print_table, ratio_with_error

import lagwise as lw

GRID = np.indices((12, 12), dtype=float).reshape(2, -1).T
LAGS = {"bins": "exact", "max_distance": 6}
PROCEDURES = ["OLS", "WLS1", "WLS2", "WLS3", "WLS4", "GLS1", "GLS2", "GLS3"]
LIKELIHOODS = {"pairwise": lw.Pairwise(), "Vecchia": lw.Vecchia()}
WLS2, GLS1, GLS2 = 2, 5, 6
CLIPPED = 25  # the paper's own iteration is slow, so it gets one run in this many
LIKELY = 10  # and the likelihoods get one in this many


class Outcome(NamedTuple):
    errors: np.ndarray  # runs x procedures x S x p x p
    converged: np.ndarray  # runs x procedures
    clipped: np.ndarray  # the errors of GLS1 by clipping, in the first runs
    clipping_converged: np.ndarray
    likely: np.ndarray  # the errors of each likelihood, in the first runs
    likely_converged: np.ndarray


def scenarios() -> Iterator[lw.Coregionalization]:
    """Those of the paper's Table 1, in order."""
    for ranges, dependent, p in product([[2], [3.5], [5], [2, 5]], [False, True], [2, 6]):
        structures = [lw.Nugget(), *(lw.Spherical(range=r) for r in ranges)]
        shares = [1 / 3, 2 / 3] if len(ranges) == 1 else [1 / 3] * 3
        signs = np.ones(len(shares))
        signs[-2] = -1 if dependent else 1
        linked = np.sqrt(0.5) * np.roll(np.eye(p), p // 2, axis=1)
        sills = [
            share * (np.eye(p) + sign * linked) for share, sign in zip(shares, signs, strict=True)
        ]
        yield lw.Coregionalization(structures, sills)


def run(truth: lw.Coregionalization, runs: int, rng: np.random.Generator) -> Outcome:
    fields = lw.simulate(truth, GRID, size=runs, seed=rng)
    fields /= fields.std(axis=1, ddof=1, keepdims=True)
    weights = ["equal", "pairs", "pairs/distance2", "cressie", "relative", "gls", truth]
    errors, converged, clipped, likely = [], [], [], []
    for number, field in enumerate(fields):
        data = lw.Data(GRID, field)
        variogram = lw.variogram(data, **LAGS)
        fits = [lw.fit_lmc(variogram, truth.structures, weights=w) for w in weights]
        fits.append(lw.fit_lmc(data, truth.structures, weights="genton", **LAGS))
        errors.append([fit.sills - truth.sills for fit in fits])
        converged.append([fit.converged for fit in fits])
        if number < max(2, runs // CLIPPED):
            clipped.append(lw.fit_lmc(variogram, truth.structures, algorithm="clipping"))
        if number < max(2, runs // LIKELY):
            model = lw.Coregionalization(truth.structures)
            likely.append([lw.fit(data, model, method) for method in LIKELIHOODS.values()])
    by_clipping = np.array([fit.sills - truth.sills for fit in clipped])
    ended = np.array([fit.converged for fit in clipped])
    by_likelihood = np.array([[fit.sills - truth.sills for fit in own] for own in likely])
    settled = np.array([[fit.converged for fit in own] for own in likely])
    return Outcome(
        np.array(errors), np.array(converged), by_clipping, ended, by_likelihood, settled
    )


def mean_over(kind: str, matrices: np.ndarray) -> np.ndarray:
    direct = np.eye(matrices.shape[-1], dtype=bool)
    return matrices[..., direct if kind == "direct" else ~direct].mean(axis=-1)


def report(kind: str, outcomes: list[Outcome]) -> None:
    labels = [(k + 1, s + 1) for k, o in enumerate(outcomes) for s in range(o.errors.shape[2])]
    squares = np.concatenate([mean_over(kind, o.errors**2) for o in outcomes], axis=2)
    variances = np.hstack([mean_over(kind, o.errors.var(axis=0)) for o in outcomes])
    print_table(
        f"Mean squared error × 1000 of the {kind} sills",
        ["scenario", "structure", *PROCEDURES],
        (
            [*label, *map(mean_with_error, 1e3 * own)]
            for label, own in zip(labels, squares.T, strict=True)
        ),
    )
    ranks, mse = variances.argsort(axis=0).argsort(axis=0), squares.mean(axis=0)
    relative = (squares / mse[GLS1]).mean(axis=2)
    excess = relative - relative[:, [GLS1]] * relative.mean(axis=0) + relative.mean(axis=0)
    ratios = list(map(mean_with_error, excess.T))  # the delta method, as all share their fields
    print_table(
        f"The 36 situations together, {kind} sills",
        ["", *PROCEDURES],
        [
            ["MSE over that of GLS1", *ratios[:GLS1], 1, *ratios[GLS1 + 1 :]],
            ["its largest value", *(mse / mse[GLS1]).max(axis=1)],
            ["squared bias, % of MSE", *(100 * (1 - variances / mse).mean(axis=1))],
            ["mean rank by variance", *(1 + ranks.mean(axis=1))],
            ["times among the best three", *(ranks < 3).sum(axis=1)],
        ],
    )
    paper = {"direct": (26, 32, 24), "cross": (32, 36, 35)}[kind]
    claims = {
        "GLS1 and GLS2 have the two smallest variances": (ranks[[GLS1, GLS2]] < 2).all(axis=0),
        "GLS1 and GLS2 are among the best three": (ranks[[GLS1, GLS2]] < 3).all(axis=0),
        "WLS2 is among the best three": ranks[WLS2] < 3,
    }
    rows = ([claim, n, held.sum()] for (claim, held), n in zip(claims.items(), paper, strict=True))
    print_table(f"Situations out of 36, {kind} sills", ["", "paper", "here"], rows)


def report_likelihoods(outcomes: list[Outcome]) -> None:
    """The paper has none. Each is set beside GLS1 on the same fields."""
    rows = []
    for k, name in enumerate(LIKELIHOODS):
        rows.append([name])
        for kind in ("direct", "cross"):
            own = np.hstack([mean_over(kind, o.likely[:, k] ** 2) for o in outcomes])
            gls = np.hstack([mean_over(kind, o.errors[: len(own), GLS1] ** 2) for o in outcomes])
            ratio = ratio_with_error(*((x / gls.mean(axis=0)).mean(axis=1) for x in (own, gls)))
            rows[-1] += [ratio, (own.mean(axis=0) < gls.mean(axis=0)).sum()]
        rows[-1].append(sum((~o.likely_converged[:, k]).sum() for o in outcomes))
    header = ["", "direct: MSE over GLS1's", "lower, of 36", "cross: the same", "lower, of 36"]
    print_table("Likelihoods, in the 36 situations together", [*header, "did not converge"], rows)


def main() -> None:
    given = options(__doc__)
    warnings.simplefilter("ignore", lw.FitWarning)
    lw.set_threads(1)  # the fits are too small to share
    runs, rng = 10 if given.quick else 2500, np.random.default_rng(given.seed)
    outcomes = [run(truth, runs, rng) for truth in scenarios()]
    for kind in ("direct", "cross"):
        report(kind, outcomes)
    report_likelihoods(outcomes)
    failures = sum((~o.converged).sum(axis=0) for o in outcomes)
    print_table(f"Fits that did not converge, of {16 * runs:,}", PROCEDURES, [failures])
    rows = []
    for k, o in enumerate(outcomes):
        exact = (o.errors[: len(o.clipped), GLS1] ** 2).mean(axis=(1, 2, 3))
        more = 100 * ((o.clipped**2).mean(axis=(1, 2, 3)) - exact) / exact.mean()
        rows.append([k + 1, len(exact), mean_with_error(more), (~o.clipping_converged).sum()])
    header = ["scenario", "runs", "% more MSE than exact", "did not converge"]
    print_table("GLS1 by the paper's clipping", header, rows)


if __name__ == "__main__":
    main()
