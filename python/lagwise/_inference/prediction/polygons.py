"""The mean over each of some polygons, from points that fill it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.geometry import Sites
from lagwise._base.progress import Progress
from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._data.arrays import labels_of, plain
from lagwise._data.gis.rasters import rasters_among
from lagwise._data.gis.shapes import Polygons
from lagwise._data.grid import Grid
from lagwise._data.targets import targets_of
from .block_means import averaged_points
from .joint import TERMS, Joint
from .predictor import solver_for
from .quantity import Quantity

# The points of a polygon grow until they add no more than a share of its variance.
COUNTS, EXCESS = (256, 768, 2304), 0.1
# The mean distance between two points of a unit square.
ACROSS = 0.52


class PolygonMeans:
    """With a `Grid` as `coords`, its cells are the points. Other `coords` add nothing."""

    def __init__(
        self,
        joint: Joint,
        polygons: Polygons,
        neighbors: int | None,
        coords: Any,
        time: Any,
        covariates: Any,
    ) -> None:
        self.joint, self.polygons, setting = joint, polygons, joint.setting
        self.data, self.count = setting.measured, len(polygons.geometries)
        if self.data.coords.shape[1] != 2:
            raise DataError("polygons need data with two coordinates")
        self.solver = solver_for(setting, setting.cells, neighbors, COUNTS[0] * self.count)
        self.time, self.covariates, self.cells, self.coarse = time, covariates, None, False
        if isinstance(coords, Grid):
            if np.size(time) > 1:
                raise DataError("polygons on a grid take one time")
            self.cells = targets_of(self.data, coords, time, covariates, needed=setting.needed)
        elif covariates is None and self.data.covariates is not None:
            self.covariates = polygons.columns

    def found(self) -> tuple[Targets, Floats]:
        """The centres, and 4 x m means and variances: on the Gaussian scale, then the data's."""
        table, centres = np.full((4, self.count), np.nan), list[Targets]()
        with Progress(self.count, "polygons") as progress:
            for k in range(self.count):
                for count in COUNTS:
                    points, step = self._points(k, count)
                    table[:, k], excess = self._mean(points, step)
                    if not excess > EXCESS * table[1, k]:
                        break
                else:
                    self.coarse = True
                middle = points.coords.mean(axis=0, keepdims=True)
                centres.append(points.take(np.zeros(1, dtype=np.int64))._replace(coords=middle))
                progress.advance(1)
        time = None if centres[0].time is None else np.ravel([x.time for x in centres])
        doubts = tuple(doubt for x in centres for doubt in x.doubts)
        return Targets(np.vstack([x.coords for x in centres]), time, None, doubts=doubts), table

    def _points(self, k: int, count: int) -> tuple[Targets, float]:
        """With their spacing, which is zero for a grid's cells."""
        data = self.data
        if self.cells is not None:
            inside = np.flatnonzero(self.polygons.hold(self.cells.coords, data._system, k))
            if not len(inside):
                raise DataError(f"polygon {k} holds no cell of the grid. Leave out the grid")
            return self.cells.take(inside), 0.0
        coords, step = self.polygons.filling(k, count, data._system)

        def own(column: Any) -> Any:
            cells = plain(column, "a polygon's covariate or time")
            if cells.ndim and len(cells) not in (1, self.count):
                raise DataError("with polygons, give one time and covariate for each, or a raster")
            return (
                cells[[k % len(cells)] * len(coords)] if cells.ndim else np.full(len(coords), cells)
            )

        given = self.covariates
        if (labels := labels_of(given)) is not None:
            rasters = rasters_among(given) if isinstance(given, Mapping) else {}
            given = {
                x: rasters[x] if x in rasters else own(given[x])
                for x in labels
                if str(x) in data.covariate_names
            }
        elif given is not None:
            given = own(given)
        time = None if self.time is None else own(self.time)
        needed = self.joint.setting.needed
        return targets_of(data, coords, time, given, needed=needed), step

    def _mean(self, points: Targets, step: float) -> tuple[list[float], float]:
        """With about the variance that taking points for the area adds."""
        setting = self.joint.setting
        law, signal = averaged_points(setting, self.solver, points)
        if not len(known := np.flatnonzero(np.isfinite(law.centre))):
            return [np.nan] * 4, 0.0
        points, law, signal = points.take(known), law.take(known), signal[known]
        weights = np.cos(np.radians(points.coords[:, 1] * self.data.lonlat))
        weights /= weights.sum()
        series, share = law.series(TERMS), np.sqrt(signal / np.maximum(law.spread, 1e-300))
        series = series * share ** np.arange(1, len(series) + 1)[:, None]
        given = (points, Quantity.of(setting).filtered())
        latent, variance = self.joint.of_sums(
            *given,
            [weights * np.sqrt(signal)[None], weights * series],
            np.array([law.centre, signal]),
        )
        lag = Sites(
            np.array([[ACROSS * step * (111.2 if self.data.lonlat else 1), 0.0]]), np.zeros(1)
        )
        within = setting.field.layouts[0].native.at_lags([], lag)[0, 0] - setting.field.nuggets[0]
        found = [float(weights @ law.centre), latent, float(weights @ law.moments[0]), variance]
        return found, 0.5 * within / len(weights)
