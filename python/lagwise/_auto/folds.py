"""Folds that leave a row as far from the rest as the targets are from the data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from lagwise._base.geometry import Projection, Sites
from lagwise._base.types import Floats, Integers
from lagwise._data import Data, Targets

SAMPLE = 200  # rows and targets whose distances are compared
FEWEST_FOLDS = 8
LARGEST_SHARE = 0.25  # of the rows in one fold
# Rows form strings, such as drillholes, if the next string is this many steps away.
STRING_GAP = 8


class Scheme(NamedTuple):
    labels: Integers
    unit: str  # what is left out at a time, in words


def folds_for(data: Data, targets: Targets | None, rng: np.random.Generator) -> Scheme:
    """Without targets, whole units of sampling: strings of sites, or sites."""
    projection = Projection.of(data.coords, data.lonlat)
    sites = projection.sites(data.coords, data.time)
    views = [sites.coords, *([sites.coords[:, :2]] * (data.coords.shape[1] == 3))]
    rows, each = rng.permutation(len(data))[:SAMPLE], Scheme(np.arange(len(data)), "one row")
    units = list(filter(_is_usable, _units(sites.coords)))
    if targets is None:
        gaps = [np.median(gap) for gap in _gaps(sites.coords, units, rows)]
        strings = len(units) == 2 and gaps[1] > STRING_GAP * gaps[0]
        return units[int(strings)] if units else each
    some = rng.permutation(len(targets.coords))[: 5 * SAMPLE]
    there = projection.sites(targets.coords, targets.time).take(some)
    wanted = [there.coords[:, : view.shape[1]] for view in views]
    if sites.time is not None and there.time is not None:
        views, wanted = [*views, sites.time[:, None]], [*wanted, there.time[:, None]]
    schemes = [each, *units, *filter(_is_usable, _blocks(sites, views))]
    misfit = 0.02 * (np.arange(len(schemes)) > 0)  # a near tie goes to the simplest
    for view, places in zip(views, wanted, strict=True):
        apart = scipy.spatial.cKDTree(np.unique(view, axis=0)).query(places)[0]
        floor = 0.2 * apart.mean() + 1e-3 * np.ptp(view, axis=0).max() * (apart.max() == 0)
        misfit += [_misfit(gap + floor, apart + floor) for gap in _gaps(view, schemes, rows)]
    return schemes[int(np.argmin(misfit))]


def _units(coords: Floats) -> Iterator[Scheme]:
    """Sites, and strings of sites that are each within three usual steps of the next."""
    places, site = np.unique(coords, axis=0, return_inverse=True)
    site = site.ravel()
    yield Scheme(site, "one site" if len(places) < len(coords) else "one row")
    if len(places) > 4:
        steps, near = scipy.spatial.cKDTree(places).query(places, [2, 3, 4])
        first, k = np.nonzero(steps <= 3 * np.median(steps[:, 0]))
        links = scipy.sparse.coo_array((k + 1, (first, near[first, k])), (len(places),) * 2)
        strings = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
        yield Scheme(strings[site].astype(np.int64), "one string or cluster of sites")


def _blocks(sites: Sites, views: list[Floats]) -> Iterator[Scheme]:
    """Boxes in space, columns in 3D and spans of time, from large to small."""
    for view in views:
        kind = "span of time" if np.shares_memory(view, sites.time) else "block"
        offsets, side = view - view.min(axis=0), float(np.ptp(view, axis=0).max())
        distinct = len(Sites(offsets).distinct(False)[0])
        while (side := side / 1.6) > 0:
            labels = Sites(offsets[:, ::-1] // side).distinct(False)[1]
            yield Scheme(labels, f"one {kind}, {side:.3g} across,")
            if labels.max() + 1 > 0.7 * distinct or side < 1e-6 * offsets.max():
                break


def _is_usable(scheme: Scheme) -> bool:
    sizes = np.bincount(scheme.labels)
    return len(sizes) >= FEWEST_FOLDS and sizes.max() <= LARGEST_SHARE * sizes.sum()


def _gaps(view: Floats, schemes: list[Scheme], rows: Integers) -> Floats:
    """For each scheme, the distance from each of these rows to the nearest outside its fold."""
    gaps = np.empty((len(schemes), len(rows)))
    for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(view) // 500_000):
        apart = scipy.spatial.distance.cdist(view[rows[part]], view)
        for gap, (labels, _) in zip(gaps, schemes, strict=True):
            outside = labels != labels[rows[part], None]
            gap[part] = apart.min(axis=1, where=outside, initial=np.inf)
    return gaps


def _misfit(ours: Floats, wanted: Floats) -> float:
    """The mean gap between the quantiles of two sets of distances, on a logarithmic scale."""
    if not wanted.min() > 0:
        return 0.0
    levels = np.linspace(0.05, 0.95, 19)
    return float(np.abs(np.log(np.quantile(ours, levels) / np.quantile(wanted, levels))).mean())
