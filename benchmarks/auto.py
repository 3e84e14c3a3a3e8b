"""`lw.auto`, from arrays to the means at a fifth as many targets."""

from collections.abc import Iterator

import numpy as np
from _harness import Row, main, scattered, seconds

import lagwise as lw


def search(n: int, repeats: int) -> Row:
    sites, z = scattered(n + n // 5)
    data, model = lw.Data(sites[:n], np.exp(z[:n])), lw.Nugget() + lw.Exponential()
    ours = seconds(lambda: lw.auto(data, targets=sites[n:]).predict(sites[n:]).mean, repeats)
    one = seconds(lambda: lw.fit(data, model, lw.Vecchia(), transform="log").predict(sites[n:]), 1)
    return Row(f"lw.auto, {n:,} skewed values", ours, "one Vecchia fit, and kriging", one)


def rows(scale: float) -> Iterator[Row]:
    yield search(500, 3)
    yield search(round(100_000 * scale), 1)


if __name__ == "__main__":
    main(rows)
