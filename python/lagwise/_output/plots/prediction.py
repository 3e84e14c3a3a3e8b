"""Maps of predictions and their errors, diagnostics of a cross-validation, and forecasts."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy

from lagwise._base.errors import DataError, ModelError, check_choice, is_count, require
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._data.times import as_datetimes
from lagwise._inference.prediction.columns import find_grid, map_columns, on_grid
from lagwise._inference.prediction.forecasting import Forecasts
from lagwise._inference.prediction.kriging import Predicted
from lagwise._inference.prediction.validation import Validated
from .axes import axes_for, literal, subplots

# The data's sites are marked on the map of errors if there are no more than this.
MOST_MARKS = 2000
MOST_QUANTILES = 2000


def plot_prediction(
    result: Predicted, ax: Any, kind: str | None, variable: str | int, style: dict[str, Any]
) -> Any:
    """`kind` is "mean", "std" or "variance". Targets on a line get a curve with its 95% band."""
    data, j = result._data, _position(variable, result.variables, "variable")
    name, places = literal(result.variables[j]), map_columns(data, result.coords, result.time)
    varying = {label: x for label, x in places.items() if x.min() < x.max()}
    if len(varying) > 2:
        raise DataError(
            f"a map has two axes, and the targets vary in {', '.join(varying)}. Predict a slice"
        )

    def column(array: Floats) -> Floats:
        return array.reshape(len(result), -1)[:, j]

    if len(varying) < 2 and kind is None:
        label, x = next(iter((varying or places).items()))
        ax, order = np.ravel(axes_for(ax))[0], x.argsort()
        mean, low, high = (column(y)[order] for y in (result.mean, *result.interval()))
        _band(ax, x[order], mean, low, high, style)
        if len(places) == 1:
            ax.plot(data.coords, data.values.reshape(len(data), -1)[:, j], "k.", markersize=3)
        ax.set(xlabel=literal(label), ylabel=name)
        return ax
    titles = {"mean": name, "std": "standard error", "variance": "variance"}
    panels = _panels(ax, kind, ["mean", "std"], list(titles))
    for axes, shown in panels:
        colours = {"cmap": "viridis" if shown == "mean" else "magma_r"} | style
        values = column(getattr(result, shown))
        drawn = _map(axes, data, varying if len(varying) == 2 else places, values, colours)
        axes.figure.colorbar(drawn, ax=axes, label=titles[shown], shrink=0.8)
        if shown != "mean" and len(data) <= MOST_MARKS and _is_plan(data, varying):
            x, y = data.coords.T
            if data.lonlat:  # as the map writes its longitudes
                x = x - 360 * np.round((x - np.mean(axes.get_xlim())) / 360)
            axes.plot(x, y, "k.", markersize=2, scalex=False, scaley=False)
    return _returned(panels)


def plot_validation(
    result: Validated, ax: Any, kind: str | None, variable: str | int, style: dict[str, Any]
) -> Any:
    """`kind` is "scatter", "quantiles", "map" or "calibration"."""
    data, j = result._data, _position(variable, result.variables, "variable")
    table = np.array(
        [x.reshape(len(data), -1)[:, j] for x in (result.observed, result.mean, result.zscores)]
    )
    used = ~np.isnan(table[0])
    (observed, mean, z), name = table[:, used], literal(result.variables[j])
    dots = {"s": float(np.clip(4000 / len(z), 1, 18)), "linewidths": 0} | style
    usual = ["scatter", "quantiles", "map"]
    panels = _panels(ax, kind, usual, [*usual, "calibration"])
    for axes, shown in panels:
        if shown == "scatter":
            axes.scatter(mean, observed, **dots)
            axes.axline((mean.mean(), mean.mean()), slope=1, color="0.4", linewidth=1)
            axes.set(xlabel=f"predicted {name}", ylabel=f"observed {name}")
        elif shown == "calibration":
            _calibration(axes, np.sort(scipy.special.ndtr(z)), style)
        elif shown == "quantiles":
            ranks = np.linspace(0, len(z) - 1, min(len(z), MOST_QUANTILES)).round().astype(int)
            axes.scatter(scipy.special.ndtri((ranks + 0.5) / len(z)), np.sort(z)[ranks], **dots)
            axes.axline((0, 0), slope=1, color="0.4", linewidth=1)
            axes.set(xlabel="normal quantile", ylabel="z-score")
        else:
            places = {k: x[used] for k, x in map_columns(data, data.coords, data.time).items()}
            colours = {"cmap": "coolwarm", "vmin": -3, "vmax": 3} | style
            drawn = _map(axes, data, places, z, colours)
            axes.figure.colorbar(drawn, ax=axes, label="z-score", extend="both", shrink=0.8)
    return _returned(panels)


def _calibration(ax: Any, chances: Floats, style: dict[str, Any]) -> None:
    """With the band that holds 95% of calibrated curves at each level, for independent rows."""
    levels = np.linspace(0, 1, 101)
    margin = 1.96 * np.sqrt(levels * (1 - levels) / len(chances))
    ax.fill_between(levels, levels - margin, levels + margin, color="0.88", linewidth=0)
    ax.plot(levels, chances.searchsorted(levels, "right") / len(chances), **style)
    ax.set(xlabel="level of the predicted quantile", ylabel="share of the values under it")
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1)


def plot_forecast(
    result: Forecasts,
    ax: Any,
    site: str | int,
    last: int,
    level: float,
    style: dict[str, Any],
    variable: str | int,
) -> Any:
    if not is_count(last):
        raise ModelError(f"last must be a whole number of times from 1 up, not {last!r}")
    s = _position(site, result.site_names, "site")
    time = as_datetimes(result.time[-last:], result._data._time_kind)
    j, tables = (
        _position(variable, result.variables, "variable"),
        (result.mean, *result.interval(level)),
    )
    observed, *curves = (np.atleast_3d(y)[-last:, s, j] for y in (result.observed, *tables))
    ax = np.ravel(axes_for(ax))[0]
    _band(ax, time, curves[0], curves[1], curves[2], {"label": "forecast"} | style)
    ax.plot(time, observed, "k.", markersize=4, label="observed")
    ax.set(xlabel="time", ylabel=literal(result.site_names[s]))
    ax.legend()
    return ax


def _panels(
    ax: Any, kind: str | None, usual: list[str], kinds: list[str] | None = None
) -> list[tuple[Any, str]]:
    """Each axes with what it shows: the usual kinds, or as many of them as `ax` has room for."""
    if kind is not None:
        check_choice("kind", kind, kinds or usual)
    shown = usual if kind is None else [kind]
    if ax is None:
        size = (4.6 * len(shown), 4.2) if len(shown) > 1 else None
        ax = subplots(1, len(shown), figsize=size)
    return list(zip(np.ravel(ax), shown, strict=False))


def _is_plan(data: Data, places: dict[str, Any]) -> bool:
    return len(places) == 2 and tuple(places) == data.coord_names


def _returned(panels: list[tuple[Any, str]]) -> Any:
    return panels[0][0] if len(panels) == 1 else np.array([axes for axes, _ in panels])


def _map(
    ax: Any, data: "Data", places: dict[str, Any], values: Floats, style: dict[str, Any]
) -> Any:
    """Cells if the first two `places` make a grid, or else dots. A single one gets the values."""
    (across, x), (up, y) = [*places.items(), ("", values)][:2]
    grid = find_grid([y, x]) if up else None
    if grid is not None and len(x) > 2 * max(map(len, grid[0])):
        drawn = ax.pcolormesh(*grid[0][::-1], on_grid(values, *grid), **style)
    else:
        dots = {"s": float(np.clip(6000 / len(x), 1, 30)), "linewidths": 0} | style
        drawn = ax.scatter(x, y, c=values, **dots)
    if (across, up) == data.coord_names[:2]:
        ax.set_aspect(1 / max(0.2, np.cos(np.radians(y.mean()))) if data.lonlat else 1)
        ax.locator_params(nbins=4)
    ax.set(xlabel=literal(across), ylabel=literal(up))
    return drawn


def _band(ax: Any, x: Any, mean: Floats, low: Floats, high: Floats, style: dict[str, Any]) -> None:
    (line,) = ax.plot(x, mean, **style)
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    if x.dtype.kind == "M":  # whole dates would overlap
        dates = require("matplotlib.dates", "plot()")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def _position(given: str | int, names: tuple[str, ...], what: str) -> int:
    if isinstance(given, Integral) and -len(names) <= int(given) < len(names):
        return int(given)
    check_choice(what, given, names)
    return names.index(str(given))
