"""The mean over each of some polygons, from points that fill it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lagwise._base.errors import DataError, name_rows
from lagwise._base.progress import Progress
from lagwise._base.types import Floats
from lagwise._data import Targets
from lagwise._data.arrays import labels_of, plain
from lagwise._data.degrees import continuous
from lagwise._data.gis.filling import filling, stretch
from lagwise._data.gis.rasters import rasters_among
from lagwise._data.gis.shapes import Polygons
from lagwise._data.gis.systems import reprojected
from lagwise._data.grid import Grid
from lagwise._data.targets import targets_of
from .block_means import averaged_points
from .joint import TERMS, Joint
from .predictor import solver_for
from .quantity import Quantity

# The points of a polygon grow until they add no more than a share of its variance.
COUNTS, EXCESS = (256, 1024, 2048), 0.1


class PolygonMeans:
    """With a `Grid` as `coords`, its cells are the points. A place for each polygon is unused."""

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
        self.time, self.covariates, self.cells = time, covariates, None
        self.coarse, self.partial = list[int](), list[int]()
        if isinstance(coords, Grid):
            if np.size(time) > 1:
                raise DataError("polygons on a grid take one time")
            self.cells = targets_of(self.data, coords, time, covariates, needed=setting.needed)
            self.grid = coords._for(self.data)
        elif coords is not None and len(np.atleast_2d(coords)) != self.count:
            raise DataError("polygons need no coords. Leave them out, or give a lw.Grid")
        elif covariates is None and self.data.covariates is not None:
            self.covariates = polygons.columns

    @property
    def doubts(self) -> list[str]:
        """Once the means are found."""
        coarse, partial = (
            name_rows(np.array(x)).replace("row", "polygon") if x else None
            for x in (self.coarse, self.partial)
        )
        doubts = [
            coarse
            and f"The variance may be too large in {coarse}, for an area that is many ranges wide "
            "or holds many data. Give a fine lw.Grid as the targets: its cells serve as points.",
            partial
            and f"A covariate has no data in a part of {partial}. The mean is that of the rest.",
        ]
        return [doubt for doubt in doubts if doubt]

    def found(self) -> tuple[Targets, Floats]:
        """The centres, and 4 x m means and variances: on the Gaussian scale, then the data's."""
        table, centres = np.full((4, self.count), np.nan), list[Targets]()
        with Progress(self.count, "polygons") as progress:
            for k in range(self.count):
                for count in COUNTS:
                    points, areas, apart = self._points(k, count)
                    table[:, k], used = self._mean(points, areas)
                    if not used or self._excess(points, apart, used) <= EXCESS * table[1, k]:
                        break
                else:
                    self.coarse.append(k)
                if 0 < used < len(areas):
                    self.partial.append(k)
                places = points.coords.copy()
                if self.data.lonlat:
                    places[:, 0] = continuous(places[:, 0])
                middle = np.average(places, axis=0, weights=areas)[None]
                centres.append(points.take(np.zeros(1, dtype=np.int64))._replace(coords=middle))
                progress.advance(1)
        time = None if centres[0].time is None else np.ravel([x.time for x in centres])
        doubts = tuple(doubt for x in centres for doubt in x.doubts)
        return Targets(np.vstack([x.coords for x in centres]), time, None, doubts=doubts), table

    def _points(self, k: int, count: int) -> tuple[Targets, Floats, float]:
        """With the area that each stands for, and the mean distance in one: zero for a grid."""
        data = self.data
        if self.cells is not None:
            inside = np.flatnonzero(self.polygons.hold(self.cells.coords, data._system, k))
            if not len(inside):
                raise DataError(f"polygon {k} holds no cell of the grid. Leave out the grid")
            centres, cell = self.grid._centres(self.grid._cells(inside)), np.array(self.grid.cell)
            sides = stretch(centres, cell, self.grid.crs, data._system, data.lonlat)
            return self.cells.take(inside), np.abs(np.linalg.det(sides)), 0.0
        centres, steps = filling(self.polygons.geometries[k], count)
        coords, steps = (
            reprojected(centres, self.polygons.crs, data._system),
            steps.clip(1e-3 * steps.max() or 1e-9),
        )
        if not np.isfinite(coords).all():
            raise DataError(f"polygon {k} lies outside the data's reference system")
        sides = stretch(centres, steps, self.polygons.crs, data._system, data.lonlat)
        apart = float(np.sqrt((sides**2).sum(axis=(1, 2))).mean())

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
        return (
            targets_of(data, coords, time, given, needed=needed),
            np.abs(np.linalg.det(sides)),
            apart,
        )

    def _mean(self, points: Targets, areas: Floats) -> tuple[list[float], int]:
        """With the number of points that have a prediction."""
        setting = self.joint.setting
        law, signal = averaged_points(setting, self.solver, points)
        if not len(known := np.flatnonzero(np.isfinite(law.centre))):
            return [np.nan] * 4, 0
        points, law, signal = points.take(known), law.take(known), signal[known]
        weights = areas[known] / areas[known].sum()
        series, share = law.series(TERMS), np.sqrt(signal / np.maximum(law.spread, 1e-300))
        series = series * share ** np.arange(1, len(series) + 1)[:, None]
        given = (points, Quantity.of(setting).filtered())
        latent, variance = self.joint.of_sums(
            *given,
            [weights * np.sqrt(signal)[None], weights * series],
            np.array([law.centre, signal]),
        )
        found = [float(weights @ law.centre), latent, float(weights @ law.moments[0]), variance]
        return found, len(known)

    def _excess(self, points: Targets, apart: float, count: int) -> float:
        """About the variance that taking points for the area adds."""
        setting = self.joint.setting
        within = setting.field.rises(setting.marked(points), np.array([apart, 0.0]))
        return 0.5 * float(np.nanmean(within)) / count if apart else 0.0
