"""Layers of vector files, and polygons from them, from geo-frames or from shapely."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lagwise._base.errors import DataError, join_words, name_rows, require
from lagwise._base.types import CRS, FilePath, Floats, Mask
from .systems import Box, SystemLike, as_system, is_same, placed, reprojected

# A vector file (perhaps with a layer's name), a geo-frame, one geometry, or a list of them.
Shapes: TypeAlias = FilePath | tuple[FilePath, str] | Any

SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gml")


class Layer(NamedTuple):
    geometries: NDArray[np.object_]
    columns: dict[str, NDArray[Any]]
    crs: CRS | None


def read_layer(path: FilePath, layer: str | None, choose: str) -> Layer:
    """`choose` says how the caller would name one of several layers."""
    pyogrio, shapely = (require(name, "a vector file") for name in ("pyogrio", "shapely"))
    if not (file := Path(path).expanduser()).exists():
        raise DataError(f"there is no file {os.fspath(path)}")
    try:
        names = [name for name, kind in pyogrio.list_layers(file) if kind is not None]
        if layer not in names and (layer is not None or len(names) != 1):
            listed = join_words([repr(name) for name in names] or ["none"])
            raise DataError(f"the layers of {file.name} are {listed}. Choose one, with {choose}.")
        about, _, shapes, fields = pyogrio.raw.read(file, layer=layer or names[0])
        geometries = shapely.from_wkb(shapes)
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise DataError(f"cannot read {file.name}: {error}") from error
    crs = about["crs"] and as_system(about["crs"])
    if crs and crs.name.lower().startswith("undefined"):  # a GeoPackage's word for none
        crs = None
    return Layer(geometries, dict(zip(about["fields"], fields, strict=True)), crs)


def is_shapes(given: object) -> bool:
    if isinstance(given, list | tuple | np.ndarray):
        return np.iterable(given) and len(given) > 0 and is_shapes(given[0])
    if isinstance(given, str | os.PathLike):
        return Path(given).suffix.lower() in SUFFIXES
    if isinstance(given, Mapping):
        return given.get("type") in ("Polygon", "MultiPolygon") if "coordinates" in given else False
    return hasattr(type(given), "geom_type")


class Polygons(NamedTuple):
    """Valid polygons, with their system and the columns that came with them."""

    geometries: NDArray[np.object_]
    columns: dict[str, NDArray[Any]]
    crs: CRS | None

    @classmethod
    def of(cls, given: Shapes, what: str) -> Self:
        shapely = require("shapely", f"a polygon as {what}")
        geometries, columns, crs = _layer(given, what)
        if not len(geometries):
            raise DataError(f"{what} has no polygons")
        if not np.isfinite(shapely.get_coordinates(geometries)).all():
            raise DataError(f"{what} has a corner whose coordinates are missing or infinite")
        geometries = shapely.make_valid(shapely.force_2d(geometries))
        if len(flat := np.flatnonzero(~(shapely.area(geometries) > 0))):
            raise DataError(f"{what} needs polygons, but has no area in {name_rows(flat)}")
        return cls(geometries, columns, crs)

    @property
    def box(self) -> Box:
        return tuple(require("shapely", "a polygon").total_bounds(self.geometries))

    def outline(self, crs: SystemLike | None) -> Floats:
        """Points along the edges in another system, close enough to follow their bending."""
        shapely, geometries = require("shapely", "a polygon"), self.geometries
        if not is_same(self.crs, crs):
            bounds = shapely.bounds(geometries)
            geometries = shapely.segmentize(geometries, (bounds[:, 2:] - bounds[:, :2]).max(1) / 64)
        return reprojected(shapely.get_coordinates(geometries), self.crs, crs)

    def merged(self) -> Self:
        shapely = require("shapely", "a polygon")
        whole = np.array([shapely.union_all(self.geometries)])
        shapely.prepare(whole)
        return self._replace(geometries=whole, columns={})

    def hold(self, points: Floats, crs: SystemLike | None, k: int = 0) -> Mask:
        """Which points lie in polygon k. The points are moved to it, so no edge is bent."""
        shapely, polygon = require("shapely", "a polygon"), self.geometries[k]
        x, y = placed(points[:, :2], crs, self.crs, polygon.bounds[0]).T
        return shapely.intersects_xy(polygon, x, y)


def _layer(given: Any, what: str) -> Layer:
    shapely = require("shapely", f"a polygon as {what}")
    if isinstance(given, Polygons):
        return Layer(*given)
    if isinstance(given, str | os.PathLike):
        return read_layer(given, None, f"{what}=(file, layer)")
    if isinstance(given, tuple) and isinstance(given[0], str | os.PathLike):
        return read_layer(given[0], given[-1], f"{what}=(file, layer)")
    if hasattr(type(given), "crs"):
        others = [x for x in getattr(given, "columns", ()) if given[x].dtype.name != "geometry"]
        columns = {str(name): np.asarray(given[name]) for name in others}
        return Layer(np.asarray(given.geometry), columns, given.crs and as_system(given.crs))
    listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if not all(map(is_shapes, listed)):
        raise DataError(f"{what} lists polygons, and something else among them")
    shapes = [shapely.geometry.shape(x) if isinstance(x, Mapping) else x for x in listed]
    return Layer(np.array(shapes, dtype=object), {}, None)
