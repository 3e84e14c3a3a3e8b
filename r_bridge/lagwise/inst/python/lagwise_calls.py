"""The calls that the R package makes. R holds a fit as the bytes of its saved file."""

import inspect
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from lagwise_wire import Prose, answer

import lagwise as lw
from lagwise._base.errors import check_choice, join_words, require
from lagwise._cli.grammar import parse_margin, parse_model
from lagwise._estimation.method import METHODS
from lagwise._estimation.variogram.curve import Curve
from lagwise._output.plots.curves import outward, series
from lagwise._output.plots.fit import _variogram

Columns = dict[str, Any]


def call(name: str, arguments: dict[str, Any], rows: Any) -> dict[str, Any]:
    return answer(globals()[name], arguments, rows)


def fit(data: Columns, model: str, method: str, control: Any, trend: Any, **margins: Any) -> Any:
    found: Any
    rows, options = lw.Data(**_present(data)), _options(control)
    if model == "auto":
        _check_options(lw.auto, options, "model = 'auto'", ("data", "targets"))
        found = lw.auto(rows, **options)
    else:
        kinds = {name.lower(): kind for name, kind in METHODS.items()}
        check_choice("method", key := method.lower().replace("-", "").replace("_", ""), kinds)
        _check_options(kinds[key], options, f"method = {method!r}")
        chosen: Columns = {
            k: parse_margin(x) if "(" in x else x for k, x in _present(margins).items()
        }
        found = lw.fit(rows, parse_model(model), kinds[key](**options), trend=trend, **chosen)
    with TemporaryDirectory() as folder:
        found.save(path := Path(folder, "fit.lagwise"))
        saved = bytearray(path.read_bytes())
    best = getattr(found, "best", found)
    texts = {x: getattr(best, x) for x in ("model", "method", "transform", "family")}
    own = {"saved": saved, "params": best.params, "notes": [Prose(x) for x in found.notes]}
    return own | {name: repr(x) for name, x in _present(texts).items()}


def summary(saved: bytearray) -> str:
    return Prose(_loaded(bytes(saved)).summary())


def estimates(saved: bytearray) -> Columns:
    best = _best(saved)
    free = {name: best.params[name] for name in best.free}
    return {
        "trend": dict(zip(best.coefficient_names, best.coefficients, strict=True)),
        "model": free,
    }


def covariance(saved: bytearray, part: str) -> Any:
    best = _best(saved)
    if part == "trend":
        return best._coefficients[1]
    return best.cov_params() if best.free else np.zeros((0, 0))


def intervals(saved: bytearray, level: float) -> Any:
    best = _best(saved)
    return np.reshape(list(best.conf_int(level).values()) if best.free else [], (-1, 2))


def likelihood(saved: bytearray) -> Columns:
    best = _best(saved)
    return {"value": best.loglik, "df": len(best.free) + len(best.coefficient_names)}


def predict(
    saved: bytearray, targets: Columns, options: Any, probabilities: Any, thresholds: Any
) -> Columns:
    found = _loaded(bytes(saved)).predict(**_targets(targets), **_options(options))
    more = [*map(found.quantile, probabilities), *map(found.exceedance, thresholds)]
    return {"mean": found.mean, "variance": found.variance, "more": more}


def simulate(saved: bytearray, targets: Columns, options: Any, conditional: bool) -> Any:
    found = _loaded(bytes(saved))
    given = {"given": found.data} if conditional else {}
    return found.simulate(**_targets(targets), **_options(options), **given).T


def cross_validate(saved: bytearray, options: Any) -> Columns:
    found = _loaded(bytes(saved)).cross_validate(**_options(options))
    own = {"observed": found.observed, "mean": found.mean, "variance": found.variance}
    return own | {"residual": found.residuals, "zscore": found.zscores, "fold": found.folds + 1}


def curves(saved: bytearray) -> list[Columns]:
    """The empirical variogram and the model's, for each direction and time lag."""
    estimate, found = _best(saved)._estimate, []
    variogram, layout = _variogram(estimate, {}), estimate.problem.layout
    for bins in series(variogram):
        x, lags = outward(variogram, bins, layout)
        groups = {"azimuth": variogram.azimuth, "dip": variogram.dip, "lag": variogram.time_lag}
        label = ", ".join(f"{name} {at[bins[-1]]:g}" for name, at in _present(groups).items())
        empirical = {"dist": variogram.distance[bins], "gamma": variogram.gamma[bins]}
        curve = {"x": x, "y": Curve(layout, lags).at(estimate.optimum.values)[0]}
        found.append({"label": label, "np": variogram.count[bins]} | empirical | curve)
    return found


def model_tree(saved: bytearray) -> Any:
    def tree(x: Any) -> Any:
        if isinstance(x, lw.Model):
            return {"kind": type(x).__name__} | {k: tree(v) for k, v in x._keywords().items()}
        return [tree(part) for part in x] if isinstance(x, tuple) else x

    return tree(_best(saved).model)


@lru_cache(maxsize=4)
def _loaded(saved: bytes) -> Any:
    """Kept, since a fit remembers its errors once it has found them."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "fit.lagwise")).write_bytes(saved)
        return lw.load(path)


def _best(saved: bytearray) -> Any:
    return getattr(found := _loaded(bytes(saved)), "best", found)


def _present(given: Any) -> Columns:
    return {name: value for name, value in dict(given).items() if value is not None}


def _options(given: Any) -> Columns:
    """R has only one kind of number, so whole ones become counts."""
    whole = {k: int(x) for k, x in dict(given).items() if isinstance(x, float) and x.is_integer()}
    return _present(given) | whole


def _check_options(function: Any, options: Columns, whose: str, own: tuple[str, ...] = ()) -> None:
    takes = [name for name in inspect.signature(function).parameters if name not in own]
    if unknown := [name for name in options if name not in takes]:
        raise lw.ModelError(f"with {whose}, control takes {join_words(takes)}, not {unknown[0]}")


def _targets(given: Columns) -> Columns:
    targets = _present(given)
    if "polygons" in targets:
        shapely = require("shapely", "a polygon")
        targets["block"] = [shapely.from_wkb(bytes(x)) for x in targets.pop("polygons")]
    if "coords" in targets:
        targets["coords"] = np.column_stack(list(targets["coords"].values()))
    return targets
