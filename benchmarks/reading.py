"""Reading a million-row CSV into a `Data`, beside pandas reading it into a frame."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import Row, in_turns, main

import lagwise as lw


def survey(n: int) -> pd.DataFrame:
    """Scattered, dated measurements, one in a hundred of them missing."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 50_000, (2, n))
    zinc = np.where(rng.random(n) < 0.01, np.nan, rng.lognormal(5, 1, n))
    days = np.datetime64("2020-01-01") + rng.integers(0, 1500, n)
    return pd.DataFrame({"x": x, "y": y, "zinc": zinc, "date": days})


def rows(scale: float) -> Iterator[Row]:
    n = int(1_000_000 * scale)
    frame = survey(n)
    plain = frame.drop(columns="date")
    cases = [
        ("two decimals", plain.round(2), {}, None),
        ("full precision", plain, {}, None),
        ("semicolons and decimal commas", plain.round(2), {"sep": ";", "decimal": ","}, None),
        ("with dates", frame.round({"x": 2, "y": 2, "zinc": 2}), {}, "date"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.csv")
        for name, table, dialect, time in cases:
            table.to_csv(path, index=False, **dialect)
            read = partial(lw.read, path, coords=["x", "y"], value="zinc", time=time)
            ours, theirs = in_turns(read, partial(pd.read_csv, path, **dialect), rounds=7)
            yield Row(f"read {n:,} rows, {name}", ours, "pandas.read_csv", theirs, target=1.5)


if __name__ == "__main__":
    main(rows)
