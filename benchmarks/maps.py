"""The memory and the time that a map of ten million cells takes, from the data to the file."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from _harness import Row, in_child, main, resident_mb, scattered

import lagwise as lw

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.05)
BUDGET_MB = 500


def written(side: int, suffix: str) -> tuple[float, float, float]:
    """The peak memory, and the seconds to predict and to write."""
    data, start = lw.Data(*scattered(5000)), time.perf_counter()
    result = lw.krige(data, MODEL, lw.Grid((0, 0, 1, 1), 1 / side))
    predicted = time.perf_counter()
    with TemporaryDirectory() as folder:
        result.to_file(Path(folder, f"map{suffix}"), quantiles=[0.05, 0.95], exceedances=1)
    return resident_mb("VmHWM"), predicted - start, time.perf_counter() - predicted


def rows(scale: float) -> Iterator[Row]:
    side = round((10_000_000 * scale) ** 0.5 + 0.5)
    for name, suffix in (("GeoTIFF", ".tif"), ("NetCDF", ".nc")):
        peak, predicting, writing = in_child(written, side, suffix)
        work = f"{side**2:,} cells from 5,000 sites, as five bands of a {name}"
        remark = f"{predicting:.1f} s to predict, {writing:.1f} s to write"
        yield Row(work, peak, "the budget", BUDGET_MB, target=1, unit="MB", remark=remark)


if __name__ == "__main__":
    main(rows)
