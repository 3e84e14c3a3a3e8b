"""The classes of a nested design, found from the sites' coordinates and the stage distances.

Surveyed distances are never exact. So between two stage distances we look for a cut at which the
sites fall into clean classes: every pair inside a class is within the cut, and no other pair is.
Classes found at growing cuts then nest.
"""

from typing import Any

import numpy as np
import scipy

from lagwise._base.errors import DataError
from lagwise._base.types import Floats, Integers
from lagwise._core import nested as core
from lagwise._data.arrays import matrix, name_own_rows
from lagwise._data.checks import check_coords
from .design import Design, as_distances, build_design, check_distances

# Where to try the cut, as a share of the way from one stage's log distance to the next one's.
_CUTS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 1e-6)


def design_from_sites(
    coords: Any, distances: Any, n: int, rows: Integers | None
) -> tuple[Design, list[str]]:
    """The design of the `rows` in use, and any doubts about it."""
    if distances is None:
        raise DataError("finding the classes from coords needs distances=, one for each stage")
    sites = matrix(coords, "coords", n, rows)[0]
    check_coords(sites, False, rows)
    sites = sites - sites.min(axis=0)
    distances = as_distances(distances)
    stages = [f"stage {k}" for k in range(len(distances) - 1, 0, -1)]
    stages.insert(0, "observations")
    check_distances(distances, stages)
    columns, count = {}, len(sites)
    for i in range(len(stages) - 1):
        classes = _classes(sites, distances[i], distances[i + 1], stages[i + 1], rows)
        _check_pairs_exist(count > classes.max() + 1, stages[i], distances[i])
        columns[stages[i + 1]], count = classes, classes.max() + 1
    _check_pairs_exist(count > 1, stages[-1], distances[-1])
    design = build_design(dict(reversed(columns.items())), distances)
    return design, _doubts(design, sites, distances)


def _check_pairs_exist(exist: bool, stage: str, distance: float) -> None:
    if not exist:
        raise DataError(
            f"{stage!r} has no replication: no two sites with values are about {distance:g} apart. "
            "Leave that distance out, and check that distances and coords have the same unit."
        )


def _classes(sites: Floats, near: float, far: float, stage: str, rows: Integers | None) -> Integers:
    start = near or far / 100
    cuts = [start * (far / start) ** share for share in _CUTS]
    strays = []
    for cut in cuts:
        classes = _link(sites, cut)
        strays.append(_strays(sites, classes, cut))
        if not len(strays[-1]):
            return classes
    raise DataError(
        f"the sites do not nest at {stage!r}: no cut between the distances {near:g} and {far:g} "
        f"parts them into separate groups. At {cuts[0]:.3g} the groups run into each other around "
        f"{name_own_rows(strays[0], rows)}. Check those sites and the distances, or give levels."
    )


def _link(sites: Floats, cut: float) -> Integers:
    """The clean classes at this cut, if there are any. One site speaks for each small cell."""
    cells = np.floor(sites * (np.sqrt(sites.shape[1]) / cut))
    cell = core.number_records(cells.view(np.uint8).ravel(), cells[0].nbytes)
    speakers = np.empty((cell.max() + 1, sites.shape[1]))
    speakers[cell] = sites
    pairs = scipy.spatial.KDTree(speakers).query_pairs(cut, output_type="ndarray")
    links = scipy.sparse.coo_array(
        (np.ones(len(pairs)), tuple(pairs.T)), shape=(len(speakers),) * 2
    )
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1][cell].astype(
        np.int64
    )


def _strays(sites: Floats, classes: Integers, cut: float) -> Integers:
    """Some sites whose neighbours within the cut are not exactly their own class, if any are."""
    # A further coordinate moves the classes out of each other's reach.
    trees = [
        scipy.spatial.KDTree(sites),
        scipy.spatial.KDTree(np.column_stack([sites, 2 * cut * classes])),
    ]
    sizes = np.bincount(classes)[classes]
    for batch in np.array_split(trees[0].indices, 1 + len(sites) // 2000):
        for tree in trees:
            if (
                scipy.spatial.KDTree(tree.data[batch]).count_neighbors(tree, cut)
                != sizes[batch].sum()
            ):
                found = tree.query_ball_point(tree.data[batch], cut, return_length=True)
                return np.sort(batch[found != sizes[batch]])
    return np.empty(0, np.int64)


def _doubts(design: Design, sites: Floats, distances: Floats) -> list[str]:
    """Compare each stage's distance with that of its pairs. The top stage's may be anywhere."""
    axes = design.arranged(sites).T.copy()
    squared = sum(np.array(core.Sample(design.tree, x).forms()[1]) for x in axes)
    actual = np.sqrt(squared / np.array(design.tree.pairs()))
    return [
        f"The pairs of {stage!r} are {found:.3g} apart (root mean square), far from the stated "
        f"{stated:g}."
        for stage, found, stated in zip(design.stages[:-1], actual, distances, strict=False)
        if stated and not stated / 2 <= found <= 2 * stated
    ]
