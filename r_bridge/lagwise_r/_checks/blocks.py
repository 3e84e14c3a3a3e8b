"""Means over polygons, and over boxes that need more points than gstat's four to a side."""

from typing import Any

import numpy as np

import lagwise as lw
from lagwise._data.gis.systems import is_same
from lagwise._inference.prediction.blocks import TOLERANCE
from lagwise._inference.prediction.setting import Setting
from .. import _session as r
from .._to_gstat import describe
from .findings import Findings, UncheckableError, within
from .inputs import MOST_DENSE_ROWS, for_evaluation, has_replicates, samples_of

MOST_POINTS, POLYGON_POINTS, MOST_POLYGONS = 1024, 1500, 200
# Each side fills a polygon with points of its own, and lagwise's may add a tenth to its variance.
POLYGONS = 0.15


def refined(result: Any, setting: Setting, targets: Any, found: Any, findings: Findings) -> Any:
    """R's boxes, each with that one of lagwise's ever finer rules that comes nearest to ours."""
    quantity, latest = result._quantity, found
    ours = result._law.spread.reshape(found["variance"].shape)
    while quantity.finer and (quantity.excess > TOLERANCE / 2 * latest["variance"]).any():
        if np.allclose(found["variance"], ours, rtol=1e-5, atol=0):
            break
        quantity = quantity.finer
        if result.neighbors is not None or not isinstance(setting.model, lw.Model):
            raise UncheckableError(
                "boxes with more points than gstat's are checked only for one variable, from all "
                "the data. Give block_points=4"
            )
        within(len(quantity.weights), MOST_POINTS, "points in a block")
        box = quantity.box
        solver = r.hold("box_kriging", for_evaluation(setting.model), box.sides, box.panels, 4)
        latest = r.call("krige_with", solver, samples_of(setting, findings), targets)
        nearer = np.abs(latest["variance"] - ours) < np.abs(found["variance"] - ours)
        found = {name: np.where(nearer, latest[name], found[name]) for name in found}
        findings.notes.append("For boxes with more points than gstat's, R solved the equations.")
    return found


def check_polygons(result: Any, setting: Setting, findings: Findings) -> None:
    data, polygons, model = setting.data, result._polygons, setting.model
    rows = samples_of(setting, findings)[0]
    plain = data.time is None and data.error_variance is None and not data.lonlat
    plain = plain and not has_replicates(setting.cells.sites) and not any(setting.trends[0].terms)
    if not (plain and isinstance(model, lw.Model) and model._bounded and result.neighbors is None):
        raise UncheckableError(
            "polygons are checked only on a plane and from all the data, for a constant mean and a "
            "model with a sill, without replicates, times, error variances, limits or a family"
        )
    if not is_same(polygons.crs, data._system):
        raise UncheckableError("the polygons are not in the data's reference system")
    within(len(data), MOST_DENSE_ROWS, "rows")
    within(len(result), MOST_POLYGONS, "polygons")
    rings = [_rings(shape) for shape in polygons.geometries]
    found = r.call("polygon_kriging", rows, describe(model), rings, POLYGON_POINTS)
    mean, variance, law = found["mean"] + setting.means, found["variance"], result._law
    findings.compare("predictions", law.centre, mean, "gstat", POLYGONS, np.sqrt(variance))
    findings.compare("variances", law.spread, variance, "gstat", POLYGONS, variance)
    findings.notes.append(
        "gstat filled the polygons with points of its own, so this check is rough. Means over the "
        "cells of a coarse Grid will differ."
    )


def _rings(shape: Any) -> list[dict[str, Any]]:
    if shape.geom_type != "Polygon":
        return [ring for part in getattr(shape, "geoms", ()) for ring in _rings(part)]
    rings = enumerate([shape.exterior, *shape.interiors])
    return [{"corners": np.array(ring.coords), "hole": k > 0} for k, ring in rings]
