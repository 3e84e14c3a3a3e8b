"""The variables and the bins that `fit_lmc` refuses."""

from collections.abc import Sequence

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Floats
from lagwise._descriptions.models import Model
from lagwise._descriptions.models.spacetime import SiteNugget
from lagwise._descriptions.models.spatial import Nugget
from lagwise._estimation.problem import FEWEST_ROWS, USABLE_SIZES
from lagwise._estimation.replicates import name_repeats, repeated_rows
from lagwise._estimation.variogram.binned import Binned
from .design import Design


def _residuals(variogram: Binned) -> Floats:
    """The variables less their trends, as n x p. The plain mean needs no second fit."""
    data = variogram._data
    if variogram._trend == "constant" and data.covariates is None:
        return data.values.reshape(len(data), -1)
    return np.transpose(variogram._values.columns)


def standard_deviations(variogram: Binned) -> Floats:
    """That of each variable about its trend. A variable that does not vary is refused."""
    data, columns = variogram._data, _residuals(variogram)
    if data.error_variance is not None:
        scales = np.sqrt([variance for variance, _ in variogram._values.errors or ()])
    else:
        scales = (np.nanstd if data.n_missing else np.std)(columns, axis=0)
    values = data.values.reshape(columns.shape)
    counts, spans = (values == values).sum(axis=0), np.fmax.reduce(values) - np.fmin.reduce(values)
    for name, count, span, scale in zip(data.variables, counts, spans, scales, strict=True):
        if count < FEWEST_ROWS:
            raise DataError(
                f"{name} has {count} values, and a fit needs {FEWEST_ROWS}. Leave it out"
            )
        if span == 0 or scale <= 1e-12 * span:
            cause = "is constant" if span == 0 else "is fitted exactly by the trend"
            raise DataError(f"{name} {cause}, so it has no variance to model. Leave it out")
        if not USABLE_SIZES[0] < scale < USABLE_SIZES[1]:
            raise DataError(f"{name} varies by about {scale:.0e}. Give it in other units")
    return scales


def check_bins(design: Design, structures: Sequence[Model], free: int) -> None:
    """Refuse variograms with too few bins, and replicates that the structures cannot explain."""
    for pattern in sorted(design.patterns, key=lambda pattern: len(pattern.bins)):
        i, j = (design.data.variables[v] for v in pattern.entries[0])
        if not pattern.rows.any():
            raise DataError(
                f"{i} and {j} share no sites, so they have no cross variogram. Put values from one "
                "place in one row, or give cokriging a Coregionalization of your own"
            )
        if len(pattern.bins) < len(structures):
            raise DataError(
                f"{design.name(pattern)} has pairs in {len(pattern.bins)} bins, too "
                f"few for {len(structures)} structures. Use more bins, a longer max_distance or "
                "fewer structures"
            )
    spare = sum(len(q.entries) * (len(q.bins) - len(structures)) for q in design.patterns)
    if spare < free:
        raise DataError(
            f"{len(design.variogram)} bins are too few for the sills and {free} more parameters. "
            "Use more bins, or give the ranges"
        )
    noisy = any(isinstance(part, Nugget | SiteNugget) for s in structures for part in s._walk())
    if not noisy and design.errors is None and not design.variogram.distance.all():
        sites, timed = design.sites(structures), any(s._temporal for s in structures)
        for j, known in enumerate(design.known):
            own = design.data.variable(j)
            if repeats := repeated_rows(own, sites.take(known), timed):
                raise DataError(f"{name_repeats(own, repeats)}. Add a Nugget() to the structures")
