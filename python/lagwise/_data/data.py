"""`Data`: one row for each observation."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lagwise._base.errors import DataError, require
from lagwise._base.types import CRS, Floats, Integers, Mask
from .arrays import Fields, Names
from .containers import is_xarray
from .doubts import judged
from .factors import decoded
from .frames import Columns, as_list, offer, variance_columns
from .geo import system_of_columns
from .gis.systems import WGS84, SystemLike, as_system
from .layouts import grid_fields, network_fields, row_fields
from .marks import EFFORTS, LIMITS, MARKS
from .referencing import Covariates, NamedCovariates, referenced
from .stations import renumbered
from .tables import table_fields
from .times import TimeKind, as_datetimes
from .xarrays import frame_arguments, system_of_axes


class Data:
    """Measurements with their places and, if they have them, times and covariates.

    `coords` is n x 1, 2 or 3; with `lonlat` it is longitude and latitude in degrees, and distances
    are in km. `values` is n, or n x p for several variables. NaN values are left out and counted
    in `n_missing`. `time` holds numbers or dates, and dates become days since 1970-01-01 UTC.
    `covariates` (n x k, a frame or a dict) join the trend. Text and categories among them are
    factors, kept as positions in their `levels`. `error_variance` is the known variance of each
    measurement's error.

    `below` and `above` are masks. Where one is true the value is a limit, and the truth lies below
    or above it. For a family, `exposure` is the effort behind a count, and `trials` the number
    tested.

    `crs` is the reference system, in any form that pyproj takes, and settles `lonlat`. Points that
    come with another are reprojected to it. A covariate may be a raster, as in
    `{"elevation": "dem.tif"}`.

    The arrays are read-only copies of the rows in use, in the caller's order.
    """

    coords: Floats
    values: Floats
    time: Floats | None = None
    covariates: Floats | None = None
    covariate_names: Names = ()
    levels: Mapping[str, Names] = {}
    error_variance: Floats | None = None
    below: Mask | None = None  # None if no value is such a limit
    above: Mask | None = None
    exposure: Floats | None = None
    trials: Floats | None = None
    lonlat: bool = False
    n_missing: int = 0
    variables: Names = ("value",)
    site_names: Names | None = None

    _rows: Integers | None = None  # None when no row was left out
    _coord_names: Names | None = None  # None when the caller gave none
    _crs: Any = None
    _time_kind: TimeKind | None = None
    _time_name: str | None = None
    _network: tuple[Floats, Floats] | None = None  # every site and time, even those with no value
    _lenient = False  # whether targets' covariates are brought near these, as `lw.auto` has it
    _ahead: Floats | None = None  # the times of a long table's last rows, which have no value
    _grid_shape: tuple[int, ...] | None = None
    _site_index: Integers | None = None  # of each row in site_names, if not a network
    _doubts: tuple[str, ...] = ()  # the warnings that were given when the data were built

    def __init__(
        self,
        coords: Any,
        values: Any,
        *,
        time: Any = None,
        covariates: Any = None,
        error_variance: Any = None,
        lonlat: bool = False,
        below: Any = None,
        above: Any = None,
        exposure: Any = None,
        trials: Any = None,
        crs: SystemLike | None = None,
    ) -> None:
        marks = dict(zip(MARKS, (below, above, exposure, trials), strict=True))
        drifts = Covariates.of_columns(covariates)
        fields = row_fields(coords, values, time, drifts.others, error_variance, lonlat, marks)
        self.__setstate__(judged(referenced(fields, crs, drifts)))

    @classmethod
    def from_network(
        cls,
        sites: Any,
        values: Any,
        *,
        time: Any = None,
        covariates: Any = None,
        error_variance: Any = None,
        lonlat: bool = False,
        below: Any = None,
        above: Any = None,
        exposure: Any = None,
        trials: Any = None,
        crs: SystemLike | None = None,
    ) -> Self:
        """Data from fixed sites: `values` is times x sites, with NaN in the gaps.

        Without `time` the times are 0, 1, 2..., or the dates that index a pandas frame. Each
        covariate, mask and effort, and the error variance, has an entry for each site, each time
        or each cell. The row number of a cell is t * n_sites + s.
        """
        marks = dict(zip(MARKS, (below, above, exposure, trials), strict=True))
        drifts = Covariates.of_columns(covariates)
        fields = network_fields(sites, values, time, drifts.others, error_variance, lonlat, marks)
        return cls._of(judged(referenced(fields, crs, drifts)))

    @classmethod
    def from_grid(cls, values: Any, *, spacing: ArrayLike = 1.0) -> Self:
        """Data on a grid: `values[i, j]` lies at x = j, y = i, times the spacing.

        In three dimensions `values[k, i, j]` has z = k. `spacing` is one number, or (dx, dy, dz).
        The row number of a cell is its flat index. An xarray with coordinates keeps them.
        """
        if is_xarray(values) and values.indexes:
            if np.any(np.not_equal(spacing, 1)):
                raise DataError("the array has its own coordinates, so leave out spacing=")
            return cls.from_xarray(values)
        return cls._of(judged(grid_fields(values, spacing)))

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        coords: Columns | None = None,
        value: Columns,
        time: str | None = None,
        covariates: NamedCovariates | None = None,
        error_variance: Columns | float | None = None,
        lonlat: bool = False,
        sites: Any = None,
        station: str | None = None,
        censored: bool = False,
        below: Any = None,
        above: Any = None,
        exposure: Any = None,
        trials: Any = None,
        crs: SystemLike | None = None,
    ) -> Self:
        """Data from the named columns of a pandas or Polars frame, or of a dict.

        A GeoDataFrame needs no `coords`: its points are used, and its CRS settles `lonlat`.
        Row numbers are positions in the frame, from 0.

        `station` is a column of names, which are kept in `site_names`. With `sites`, a table of
        stations, the rows take their `coords` from it by name, and any column that they lack.

        With `censored`, cells such as "<0.2" and ">500" are limits. `below`, `above`, `exposure`
        and `trials` name columns, or are as in `Data`.
        """
        marks = dict(zip(MARKS, (below, above, exposure, trials), strict=True))
        if is_xarray(frame):
            if censored or any(mark is not None for mark in marks.values()):
                raise DataError("for limits, exposure or trials, give the xarray's to_dataframe()")
            if sites is not None or station is not None:
                raise DataError("an xarray places its own stations: leave out sites= and station=")
            return cls.from_xarray(
                frame,
                coords=coords,
                value=value,
                time=time,
                covariates=covariates,
                error_variance=error_variance,
                lonlat=lonlat or None,
                crs=crs,
            )
        drifts = Covariates.of_names(covariates)
        fields = table_fields(
            frame,
            coords=coords,
            value=value,
            time=time,
            covariates=drifts.others,
            error_variance=error_variance,
            lonlat=lonlat,
            sites=sites,
            station=station,
            marks=marks,
            censored=censored,
        )
        if coords is not None:
            fields["_crs"] = system_of_columns(frame if sites is None else sites, coords, lonlat)
        return cls._of(judged(referenced(fields, crs, drifts)))

    @classmethod
    def from_xarray(
        cls,
        array: Any,
        *,
        coords: Columns | None = None,
        value: Columns | None = None,
        time: str | None = None,
        covariates: NamedCovariates | None = None,
        error_variance: Columns | float | None = None,
        lonlat: bool | None = None,
        crs: SystemLike | None = None,
    ) -> Self:
        """Data from a DataArray or a Dataset. The row number of a cell is its flat index.

        Coordinates called x, y and z, or lon and lat, and the time are found unless they are named.
        """
        drifts = Covariates.of_names(covariates)
        others = as_list(drifts.others) + variance_columns(error_variance)
        arguments = frame_arguments(array, coords, value, time, others, lonlat)
        fields = table_fields(**arguments, covariates=drifts.others, error_variance=error_variance)
        fields["_crs"] = system_of_axes(array, arguments["coords"], fields["lonlat"])
        fields = referenced(fields, crs, drifts)
        return cls._of(judged(fields, planar=lonlat is not None, summaries=False))

    @cached_property
    def rows(self) -> Integers:
        """The caller's own number for each row in use."""
        rows = np.arange(len(self), dtype=np.int64) if self._rows is None else self._rows
        rows.flags.writeable = False
        return rows

    @property
    def crs(self) -> CRS | None:
        """The reference system of `coords`, as pyproj has it."""
        return None if self._crs is None else as_system(self._crs)

    @property
    def _system(self) -> SystemLike | None:
        """The same, with WGS 84 for bare longitudes and latitudes."""
        return WGS84 if self._crs is None and self.lonlat else self._crs

    @property
    def coord_names(self) -> Names:
        usual = ("lon", "lat") if self.lonlat else ("x", "y", "z")[: self.coords.shape[1]]
        return self._coord_names or usual

    @property
    def dimension(self) -> int:
        """The dimension in which a model must be valid: 3 for lon/lat, as distances are chords."""
        return 3 if self.lonlat else self.coords.shape[1]

    @property
    def time_unit(self) -> str | None:
        """The unit of `time`: "days" for dates and durations, None for plain numbers."""
        return None if self._time_kind in (None, "numbers") else "days"

    @property
    def _limited(self) -> Mask | None:
        """Where the value is a limit of either kind."""
        if self.below is None or self.above is None:
            return self.above if self.below is None else self.below
        return self.below | self.above

    @property
    def _effort(self) -> Floats | None:
        return self.trials if self.exposure is None else self.exposure

    def variable(self, name_or_index: str | int) -> Self:
        """One of the variables, without the rows where it is missing."""
        p = len(self.variables)
        if isinstance(name_or_index, int | np.integer) and -p <= name_or_index < p:
            j = int(name_or_index)
        elif name_or_index in self.variables:
            j = self.variables.index(name_or_index)
        else:
            hint = offer(name_or_index, self.variables)
            raise DataError(f"there is no variable {name_or_index!r}. {hint}")
        if p == 1:
            return self
        missing = np.isnan(self.values)
        part = self._take(~missing[:, j])
        errors = part.error_variance
        masks = {name: x[:, j].copy() for name in LIMITS if (x := getattr(part, name)) is not None}
        empty_rows = (self.n_missing - int(missing.sum())) // p
        return part._replace(
            values=part.values[:, j].copy(),
            error_variance=None if errors is None else errors[:, j].copy(),
            **{name: mask if mask.any() else None for name, mask in masks.items()},
            variables=(self.variables[j],),
            n_missing=empty_rows + len(self) - len(part),
        )

    def with_zeros(self) -> Self:
        """The same data, in which a zero means that the hidden field lies below a limit."""
        below = (self.values <= 0) | (self.below is not None and self.below)
        return self._replace(below=below if below.any() else None)

    def to_frame(self) -> Any:
        """A pandas frame of the rows in use, indexed by the caller's row numbers."""
        pandas = require("pandas", "to_frame()")
        time = None if self.time is None else as_datetimes(self.time, self._time_kind)
        return pandas.DataFrame(self._columns(time), pandas.Index(self.rows.copy(), name="row"))

    def __len__(self) -> int:
        return len(self.values)

    def __sizeof__(self) -> int:
        """Dask weighs by this whether to move the data or the work."""
        return sum(field.nbytes for field in vars(self).values() if isinstance(field, np.ndarray))

    def __repr__(self) -> str:
        count = f"{len(self):,} row{'s' * (len(self) != 1)}"
        place = f"({', '.join(self.coord_names)}){' in degrees' * self.lonlat}"
        parts = [f"{count} of {', '.join(self.variables)} at {place}"]
        if self.time is not None:
            ends = np.array([self.time.min(), self.time.max()])
            if self._time_kind == "dates":
                first, last = np.datetime_as_string(as_datetimes(ends, "dates"), "auto")
                parts.append(f"from {first} to {last}, in days")
            else:
                parts.append(f"times {ends[0]:g} to {ends[1]:g}{' days' * bool(self.time_unit)}")
        if self.covariate_names:
            parts.append(f"covariates {', '.join(self.covariate_names)}")
        if self.error_variance is not None:
            parts.append("known error variances")
        for name in LIMITS:
            if (mask := getattr(self, name)) is not None:
                parts.append(f"{mask.sum():,} {name} a limit")
        parts += [name for name in EFFORTS if getattr(self, name) is not None]
        if self.n_missing:
            parts.append(f"{self.n_missing:,} missing")
        return f"<Data: {'; '.join(parts)}>"

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("Data cannot be changed. Build a new one.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name)

    def __getstate__(self) -> Fields:
        return {name: field for name, field in vars(self).items() if name != "rows"}

    def __setstate__(self, fields: Fields) -> None:
        for name, field in fields.items():
            # Dask unpickles arrays in place in its messages, at any address.
            if isinstance(field, np.ndarray) and not field.flags.aligned:
                fields[name] = field.copy()
        for field in (*fields.values(), *(fields.get("_network") or ())):
            if isinstance(field, np.ndarray):
                field.setflags(write=False)
        vars(self).update(fields)

    @classmethod
    def _of(cls, fields: Fields) -> Self:
        """Data with these attributes, which are trusted. `__getstate__` gives them back."""
        data = cls.__new__(cls)
        data.__setstate__(fields)
        return data

    def _replace(self, **fields: object) -> Self:
        return self._of(self.__getstate__() | fields)

    def _take(self, index: Integers | Mask | slice) -> Self:
        """The rows at these positions (or under this mask or slice), with their own numbers."""
        fields: Fields = {
            name: np.ascontiguousarray(array[index])
            for name in ("coords", "values", "time", "covariates", "error_variance", *MARKS)
            if (array := getattr(self, name)) is not None
        }
        n_missing = int(np.count_nonzero(np.isnan(fields["values"])))
        fields |= {name: None for name in LIMITS if name in fields and not fields[name].any()}
        if self.site_names and self._site_index is not None:
            fields |= renumbered(self.site_names, self._site_index[index])
        return self._replace(**fields, _rows=self.rows[index], n_missing=n_missing, _ahead=None)

    def _with_values(self, values: Floats) -> Self:
        """The same rows with other values, which are neither copied nor checked."""
        return self._replace(values=np.ascontiguousarray(values, dtype=float).view())

    def _covariate_columns(self) -> dict[str, NDArray[Any]]:
        """The covariates by name, with each factor's levels in place of its codes."""
        columns = () if self.covariates is None else self.covariates.T
        return decoded(dict(zip(self.covariate_names, columns, strict=True)), self.levels)

    def _columns(self, time: NDArray[Any] | None) -> dict[str, NDArray[Any]]:
        """Every column, with this form of the time. A name that is taken gains an underscore."""
        columns = list(zip(self.coord_names, self.coords.T, strict=True))
        if time is not None:
            columns.append((self._time_name or "time", time))
        columns += zip(self.variables, self.values.reshape(len(self), -1).T, strict=True)
        columns += self._covariate_columns().items()
        for name in ("error_variance", *MARKS):
            if (array := getattr(self, name)) is not None:
                endings = (
                    [f"_{variable}" for variable in self.variables] if array.ndim == 2 else [""]
                )
                names = [f"{name}{end}" for end in endings]
                columns += zip(names, array.reshape(len(self), -1).T, strict=True)
        distinct: dict[str, NDArray[Any]] = {}
        for name, column in columns:
            while name in distinct and not np.array_equal(distinct[name], column):
                name += "_"
            distinct.setdefault(name, column)
        return distinct
