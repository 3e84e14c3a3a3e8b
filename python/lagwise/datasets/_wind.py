"""Daily wind speeds in Ireland, raw and with their trend removed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lagwise._base.geometry import EARTH_RADIUS
from lagwise._base.types import Floats
from ._table import Dataset, read_columns

CREDIT = "Haslett and Raftery (1989), through the R package gstat; GPL-2.0-or-later"
METRES_A_SECOND_IN_A_KNOT = 0.5144


class IrishWind(Dataset):
    """A long table (date, station, name, lon, lat, speed), which can also be seen as a network."""

    @property
    def speeds(self) -> Floats:
        """Days x stations, in knots."""
        return self["speed"].reshape(-1, 12)

    @property
    def dates(self) -> NDArray[Any]:
        return self["date"][::12]

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations' three-letter codes."""
        return tuple(self["station"][:12].tolist())

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self["name"][:12].tolist())

    @property
    def sites(self) -> Floats:
        """Stations x (longitude, latitude)."""
        return np.column_stack([self["lon"][:12], self["lat"][:12]])


@dataclass(frozen=True, eq=False)
class WindResiduals:
    """`values` (days x stations) at `sites` (km east and north), for `Data.from_network`."""

    sites: Floats
    values: Floats
    stations: tuple[str, ...]
    credit: str = CREDIT


def irish_wind() -> IrishWind:
    """Daily mean wind speed in knots at 12 stations, 1961 to 1978.

    The columns date, station, name, lon, lat and speed have a row for each day and station.
    `speeds`, `dates`, `stations`, `names` and `sites` give the same numbers as a network.
    """
    speeds, stations = read_columns("irish_wind"), read_columns("irish_wind_stations")
    dates = speeds.pop("date").astype("datetime64[D]")
    order = [stations["code"].tolist().index(code) for code in speeds]
    columns = {"date": dates.repeat(len(order))}
    for label, column in stations.items():
        columns["station" if label == "code" else label] = np.tile(column[order], len(dates))
    columns["speed"] = np.column_stack(list(speeds.values())).ravel()
    return IrishWind(columns, CREDIT)


def irish_wind_residuals() -> WindResiduals:
    """The wind data as space-time models are usually fitted to them: 6,570 days x 11 stations.

    Rosslare and 29 February are left out. From the square root of the speed in m/s are taken one
    annual harmonic, fitted to the stations' average, and then each station's mean. Both use all
    18 years, as is the custom, so years kept for testing forecasts have informed the trend.
    """
    wind = irish_wind()
    kept = np.array(wind.stations) != "ROS"
    leap_day = np.char.endswith(wind.dates.astype(str), "-02-29")
    roots = np.sqrt(wind.speeds[~leap_day][:, kept] * METRES_A_SECOND_IN_A_KNOT)

    angle = 2 * np.pi * np.arange(len(roots)) / 365
    harmonic = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
    season = harmonic @ np.linalg.lstsq(harmonic, roots.mean(axis=1), rcond=None)[0]
    values = roots - season[:, None]
    values -= values.mean(axis=0)

    lon, lat = np.radians(wind.sites[kept]).T  # an equirectangular projection about the centre
    east, north = (lon - lon.mean()) * np.cos(lat.mean()), lat - lat.mean()
    sites = EARTH_RADIUS * np.column_stack([east, north])
    stations = tuple(code for code in wind.stations if code != "ROS")
    return WindResiduals(sites, np.ascontiguousarray(values), stations)
