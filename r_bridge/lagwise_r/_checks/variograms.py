"""The empirical variogram against gstat's `variogram` and `variogramST`."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from lagwise._descriptions.trend import Trend
from lagwise._estimation.variogram.values import is_polish
from .. import _session as r
from .findings import Findings, UncheckableError, within
from .inputs import has_replicates, sample

MOST_ROWS = 30_000
# A distance that only rounding puts beyond an edge belongs to the bin below, as in lagwise.
SLACK = 1e-9

# For each direction or time lag, and each upper edge: the pairs, the distance and gamma.
Cells = dict[tuple[float | None, float], Floats]


def check_variogram(variogram: lw.Variogram, findings: Findings) -> None:
    data, bins = variogram._data, variogram._bins
    _check_supported(variogram)
    if bins.stretch is not None:
        findings.notes.append("R was given the coordinates after lagwise had stretched them.")
    sites, p = bins.sites(data), len(data.variables)
    residuals = np.full((len(data), p), np.nan)
    for j, column in enumerate(residuals.T):
        one, seen = data.variable(j), ~np.isnan(data.values.reshape(-1, p)[:, j])
        rows = sample(one, sites.take(seen), Trend.of(one, variogram._trend), findings)
        column[seen] = r.call("trend_residuals", rows)
    gamma, ours, theirs = variogram.gamma.reshape(-1, p, p), [], []
    for a, b in combinations_with_replacement(range(p), 2):
        shared = ~np.isnan(residuals[:, [a, b]]).any(axis=1)
        values = residuals[shared][:, sorted({a, b})]
        found = _gstat(variogram, sites.take(shared), values) if len(values) > 1 else {}
        for k, key in enumerate(_keys(variogram)):
            count, distance = variogram.count[k], variogram.distance[k]
            if p > 1:
                count = variogram.cross_count[k, a, b]
                distance = variogram._table.cross_distance[k, a, b]
            row = found.pop(key, np.array([0, np.nan, np.nan]))
            ours += [(count, distance, gamma[k, a, b]), (count, distance, gamma[k, b, a])]
            theirs += [row, row]
        ours += [(0, np.nan, np.nan)] * len(found)
        theirs += found.values()
    (counts, distances, gammas), expected = np.transpose(ours), np.transpose(theirs)
    findings.compare("pairs in each bin", counts, expected[0], "gstat", 0)
    findings.compare("mean distances", distances, expected[1], "gstat")
    # Each variogram has its own units, so each value is its own scale.
    floor = 1e-4 * np.nanmin(np.nanvar(residuals, axis=0))
    findings.compare("semivariances", gammas, expected[2], "gstat", scale=abs(expected[2]) + floor)
    if p > 1 and not np.isnan(residuals).any():
        findings.compare(
            "pairs of rows", variogram.count, expected[0, : 2 * len(gamma) : 2], "gstat", 0
        )
        findings.compare(
            "their distances", variogram.distance, expected[1, : 2 * len(gamma) : 2], "gstat"
        )


def _check_supported(variogram: lw.Variogram) -> None:
    data = variogram._data
    within(len(data), MOST_ROWS, "rows")
    if data.error_variance is not None:
        raise UncheckableError("gstat's variogram cannot take out error variances")
    if is_polish(variogram._trend):
        raise UncheckableError("gstat's variogram has no median polish")
    if variogram.dip is not None:
        raise UncheckableError(
            "gstat's sectors in three dimensions are not cones, as those of dips are"
        )
    if data.time is not None and (variogram.azimuth is not None or data.values.ndim > 1):
        raise UncheckableError("gstat's variogramST takes one variable, and no directions")


def _keys(variogram: lw.Variogram) -> list[tuple[float | None, float]]:
    groups = variogram.azimuth if variogram.time_lag is None else variogram.time_lag
    labels = [np.nan] * len(variogram) if groups is None else groups.tolist()
    pairs = zip(labels, variogram.upper.tolist(), strict=True)
    return [(None if np.isnan(label) else label, upper) for label, upper in pairs]


def _gstat(variogram: lw.Variogram, sites: Sites, values: Floats) -> Cells:
    bins = variogram._bins
    edges, robust = np.array(bins.edges), variogram.estimator == "cressie"
    wide = edges * (1 + SLACK)
    tables: dict[float | None, Any] = {}
    if sites.time is not None:
        tables |= _in_time(variogram, sites, values, wide)
    else:
        tolerance = variogram._options.get("tolerance", 22.5) + 1e-7
        for azimuth in (None, *(angle for angle, _ in bins.angles)):
            direction = None if azimuth is None else (azimuth % 180, min(tolerance, 90))
            tables[azimuth] = r.call(
                "gstat_variogram", sites.coords, values, wide, direction, robust
            )
    cells: Cells = {}
    for label, table in tables.items():
        for row in table:
            slot = int(np.searchsorted(wide, row[1]))
            # Replicates have no direction, and every other pair has one if any was asked for.
            misplaced = bins.angles and (slot == 0) != (label is None)
            if not misplaced and not (slot == 1 and bins.skips_first):
                cells[label, float(edges[slot])] = row
    return cells


def _in_time(variogram: lw.Variogram, sites: Sites, values: Floats, edges: Floats) -> Any:
    assert sites.time is not None
    times, when = np.unique(sites.time, return_inverse=True)
    places, where = np.unique(sites.coords, axis=0, return_inverse=True)
    step, lags, windows = np.diff(times), variogram._bins.time_lags, variogram._bins.windows
    regular = len(step) and np.ptp(step) <= SLACK * step[0] and not has_replicates(sites)
    steps = np.array(lags) / (step[0] if regular else 1)
    whole = regular and np.allclose(steps, steps.round()) and np.ptp(windows[0]) < 2 * step[0]
    if not whole or len(times) * len(places) > 5 * len(values) or places.shape[1] > 2:
        raise UncheckableError("variogramST is compared only on a plane network at even times")
    table = np.full((len(places), len(times)), np.nan)
    table[where.ravel(), when] = values[:, 0]
    robust = variogram.estimator == "cressie"
    wanted = {lag: k for lag, k in zip(lags, steps.round(), strict=True) if k < len(times)}
    found = r.call("gstat_variogram_st", places, table, tuple(wanted.values()), edges, robust)
    return dict(zip(wanted, found, strict=True))
