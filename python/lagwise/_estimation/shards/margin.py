"""One margin for a list of data sets, settled before the pooled search."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, ModelError
from lagwise._data import Data
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._estimation.estimate import solve
from lagwise._estimation.job import Job
from lagwise._estimation.optimum import MarginOptimum
from lagwise._estimation.workers import is_remote

# It is taken from no more data sets than this, spread over the list.
MOST = 24


def shared_margin(job: Job, datasets: Sequence[Any]) -> tuple[Margin, MarginOptimum | None]:
    """The margin with what it takes from all the values, and the estimates of what it leaves out.

    Those are the mean of each data set's own, weighted by their precisions.
    """
    margin = job.margin
    if margin == IDENTITY or not (margin._free or margin._needs_values):
        return margin, None
    chosen = datasets[:: 1 + (len(datasets) - 1) // MOST]
    some: list[Data] = [item.result() if is_remote(item) else item for item in chosen]
    if margin._pointwise:
        margin = margin._for(_joined(some))
    if not margin._free:
        return margin, None
    found, failure = [], None
    for data in some:
        try:
            found.append(
                solve(replace(job, margin=margin).problem(data), job.method).optimum.margin
            )
        except (DataError, ModelError) as error:
            failure = error
    own = [x for x in found if x is not None and np.isfinite(x.covariance).all()]
    with suppress(np.linalg.LinAlgError):
        precisions = [np.linalg.inv(x.covariance) for x in own]
        if own:
            covariance = np.linalg.inv(sum(precisions))
            values = [[getattr(x.margin, name) for name in margin._free] for x in own]
            mean = covariance @ np.einsum("kij,kj->i", precisions, values)
            mean = np.clip(mean, np.min(values, axis=0), np.max(values, axis=0))
            fitted = margin._filled(dict(zip(margin._free, mean.tolist(), strict=True)))
            slopes = np.median([x.slopes for x in own], axis=0)
            return margin, MarginOptimum(fitted, covariance, slopes)
    raise DataError(f"no data set can estimate {margin!r} alone, so give its values ({failure})")


def _joined(datasets: list[Data]) -> Data:
    """The values and their limits, at one place so that all weigh alike."""
    values = np.concatenate([data.values for data in datasets])
    fields = {"coords": np.zeros((len(values), 1)), "values": values}
    for name in ("below", "above"):
        masks = [
            np.zeros(len(x), dtype=bool) | (getattr(x, name) is not None and getattr(x, name))
            for x in datasets
        ]
        fields |= {name: mask} if (mask := np.concatenate(masks)).any() else {}
    return Data._of(fields)
