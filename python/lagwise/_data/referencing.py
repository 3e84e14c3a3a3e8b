"""The last step in building `Data`: its reference system, and its covariates from rasters."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import CRS, Floats
from .arrays import Fields
from .checks import check_coords, rows_where
from .frames import as_list
from .gis.rasters import Raster, name_of, rasters_among, sample
from .gis.systems import WGS84, SystemLike, as_system, is_same, reprojected

# The names of columns, and rasters under names of their own.
NamedCovariates: TypeAlias = str | Mapping[str, Raster] | Sequence[str | Mapping[str, Raster]]


class Covariates(NamedTuple):
    """The caller's `covariates=`, with the rasters set apart."""

    others: Any
    rasters: dict[str, Raster]
    order: list[str]

    @classmethod
    def of_columns(cls, given: Any) -> Self:
        """Where the others are columns, as in `Data`."""
        if not (rasters := rasters_among(given)):
            return cls(given, {}, [])
        others = {name: column for name, column in given.items() if name not in rasters}
        return cls(others or None, rasters, list(map(str, given)))

    @classmethod
    def of_names(cls, given: Any) -> Self:
        """Where the others are names of columns, as in `["dist", {"elevation": "dem.tif"}]`."""
        listed = [given] if isinstance(given, Mapping) else as_list(given)
        rasters = {name: x for item in listed for name, x in rasters_among(item).items()}
        if not rasters:
            return cls(given, {}, [])
        names = [x for item in listed for x in (item if isinstance(item, Mapping) else [item])]
        return cls([x for x in names if x not in rasters] or None, rasters, list(map(str, names)))


def referenced(fields: Fields, crs: SystemLike | None, covariates: Covariates) -> Fields:
    """Bare coordinates are taken to be in `crs`. Those with a system are reprojected to it."""
    if crs is not None:
        fields = _in_system(fields, as_system(crs))
    return _with_rasters(fields, covariates) if covariates.rasters else fields


def _in_system(fields: Fields, crs: CRS) -> Fields:
    own, lonlat, d = fields.get("_crs"), bool(crs.is_geographic), fields["coords"].shape[1]
    if d == 1:
        raise DataError("crs= needs two coordinates, and the data have one")
    if not is_same(own, crs):
        names = ("lon", "lat") if lonlat else ("x", "y", "z")[:d]
        fields = fields | {"coords": reprojected(fields["coords"], own, crs), "_coord_names": names}
        if "_network" in fields:
            sites, times = fields["_network"]
            fields["_network"] = reprojected(sites, own, crs), times
    elif fields["lonlat"] and not lonlat:
        raise DataError(
            f"lonlat=True does not suit the projected system {crs.name!r}. For longitudes and "
            f"latitudes, give crs={WGS84!r}"
        )
    try:
        check_coords(fields["coords"], lonlat, fields["_rows"], fields["_coord_names"])
    except DataError as error:
        cause = str(error).partition(" For projected")[0].replace("lonlat=True", "it")
        raise DataError(
            f"{crs.name!r} is {'in' if lonlat else 'not in'} degrees: {cause}"
        ) from None
    return fields | {"_crs": crs, "lonlat": lonlat}


def _with_rasters(fields: Fields, covariates: Covariates) -> Fields:
    names = fields.get("covariate_names", ())
    columns = {name: fields["covariates"][:, j] for j, name in enumerate(names)}
    columns |= {str(name): _sampled(fields, name, x) for name, x in covariates.rasters.items()}
    table = np.column_stack([columns[name] for name in covariates.order])
    return fields | {"covariates": table, "covariate_names": tuple(covariates.order)}


def _sampled(fields: Fields, name: str, raster: Raster) -> Floats:
    crs = fields.get("_crs") or (WGS84 if fields["lonlat"] else None)
    values, apart = sample(raster, fields["coords"], crs, name)
    if apart:
        raise DataError(f"for the covariate {name!r}, {apart}")
    if np.isnan(values).any():
        raise DataError(
            f"{name_of(raster)} has no data at the place of "
            f"{rows_where(np.isnan(values), fields['_rows'])}, so the covariate {name!r} is "
            "missing there. Fill the raster in, or drop the row."
        )
    return values
