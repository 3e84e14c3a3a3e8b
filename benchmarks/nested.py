"""Nested designs: REML with variances in four stages, beside lme4 and a sort of the labels."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from _harness import Row, in_turns, main, peak_mb, r_seconds, seconds

import lagwise as lw


def survey(n: int, shuffled: bool = True) -> tuple[np.ndarray, list[np.ndarray]]:
    """An unbalanced design with 1 to 5 branches a class, and labels that restart in each."""
    rng = np.random.default_rng(0)
    values, levels = rng.normal(size=n // 20), [np.arange(n // 20)]
    for _ in range(3):
        branches = rng.integers(1, 6, len(values))
        parent = np.repeat(np.arange(len(values)), branches)
        inside = np.arange(len(parent)) - (branches.cumsum() - branches)[parent]
        values = values[parent] + rng.normal(size=len(parent))
        levels = [*(level[parent] for level in levels), inside]
    rows = rng.permutation(n) if shuffled else np.arange(n)
    return values[rows], [level[rows] for level in levels[:-1]]


def balanced(n: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """A balanced design in order, with unique labels. Sorting these costs next to nothing."""
    rng = np.random.default_rng(0)
    levels = [np.arange(n) // size for size in (200, 20, 4)]
    return rng.normal(size=n) + sum(rng.normal(size=n)[level] for level in levels), levels


def fit_survey(n: int) -> None:
    lw.fit_nested(*survey(n))


def rows(scale: float) -> Iterator[Row]:
    warnings.simplefilter("ignore", lw.FitWarning)
    n = max(1000, round(200_000 * scale))
    work = f"nested REML, {n:,} rows in four stages"
    values, levels = survey(n)
    ours = seconds(partial(lw.fit_nested, values, levels), repeats=15)
    setup = "d <- data.frame(y, a = factor(a), b = factor(25 * a + 5 * b), "
    setup += "c = factor(25 * a + 5 * b + c))"
    model = "lmer(y ~ 1 + (1 | a) + (1 | b) + (1 | c), d)"
    lme4 = r_seconds("lme4", setup, model, y=values, **dict(zip("abc", levels, strict=True)))
    yield Row(
        work, ours, "lme4", lme4, 0.01, peak_mb(fit_survey, n), remark="lme4 has no variances"
    )

    text = [np.char.add("class ", level.astype(str)) for level in levels]
    for kind, (y, labels) in {
        "shuffled integer labels": (values, levels),
        "sorted integer labels": survey(n, shuffled=False),
        "balanced, sorted unique labels": balanced(n),
        "shuffled text labels": (values, text),
        "shuffled Python strings": (values, [level.astype(object) for level in text]),
    }.items():
        fit, sort = in_turns(
            partial(lw.fit_nested, y, labels), partial(np.lexsort, labels[::-1]), rounds=9
        )
        yield Row(f"{work}, {kind}", fit, "lexsort of the labels", sort, 3)


if __name__ == "__main__":
    main(rows)
