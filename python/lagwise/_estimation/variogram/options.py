"""The options of a variogram, checked and kept as plain numbers and tuples."""

from collections.abc import Mapping
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from lagwise._base.errors import ModelError, check_choice, join_words
from lagwise._data.times import in_days
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.metric import metric_of

ESTIMATORS = ("matheron", "cressie")
MOST_BINS = 200_000

Numbers = tuple[float, ...]


class Options(NamedTuple):
    """See `variogram` for their meanings."""

    bins: int | Numbers | str | None = None
    max_distance: float | None = None
    time_lags: Numbers | None = None
    time_tolerance: float | None = None
    azimuths: Numbers | None = None
    dips: Numbers | None = None
    tolerance: float = 22.5
    estimator: str = "matheron"
    anisotropy: Anisotropic | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for name in given:
            if name not in cls._fields:
                raise ModelError(f"{name!r} is not an option here: use {join_words(cls._fields)}")
        checked = {
            name: _CHECKS[name](name, value) for name, value in given.items() if value is not None
        }
        options = cls(**checked)
        if options.dips is not None and len(options.dips) != len(options.azimuths or ()):
            raise ModelError("dips needs one angle for each of the azimuths")
        if isinstance(options.bins, tuple) and (options.max_distance or inf) <= options.bins[0]:
            raise ModelError(f"max_distance must lie beyond the first edge, {options.bins[0]:g}")
        return options

    def given(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        usual = self._field_defaults
        return {name: value for name, value in self._asdict().items() if value != usual[name]}


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise ModelError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def _numbers(name: str, value: Any) -> Numbers:
    """One or more finite numbers. Durations become days."""
    try:
        array = np.array([in_days(x) for x in np.atleast_1d(value)])
        if (
            array.dtype.kind in "iuf"
            and array.ndim == 1
            and len(array)
            and np.isfinite(array).all()
        ):
            return tuple(array.astype(float).tolist())
    except (TypeError, ValueError):
        pass
    raise ModelError(f"{name} must be a list of finite numbers, not {value!r}")


def _rising(name: str, value: Any) -> Numbers:
    numbers = _numbers(name, value)
    if numbers[0] < 0 or np.any(np.diff(numbers) <= 0):
        raise ModelError(f"{name} must rise, and none may be negative, but they are {value!r}")
    return numbers


def _bins(name: str, value: Any) -> int | Numbers | str:
    if isinstance(value, str) and value == "exact":
        return value
    if isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= MOST_BINS:
        return int(value)
    if np.iterable(value) and not isinstance(value, str):
        edges = _rising("the edges of the bins", value)
        if 2 <= len(edges) <= MOST_BINS + 1:
            return edges
    raise ModelError(
        f"{name} must be a number from 1 to {MOST_BINS:,}, two or more edges, or 'exact', "
        f"not {value!r}"
    )


def _time_lags(name: str, value: Any) -> Numbers:
    if np.ndim(value) == 0:
        raise ModelError(f"{name} must list the lags, as in range(4) or [0, 7, 14], not {value!r}")
    return _rising(name, value)


def _duration(name: str, value: Any) -> float:
    if np.ndim(value):
        raise ModelError(f"{name} must be one number, not {value!r}")
    return _rising(name, value)[0]


def _tolerance(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 90:
        raise ModelError(f"{name} must be an angle from 0 to 90 degrees, not {value!r}")
    return float(value)


def _estimator(name: str, value: Any) -> str:
    value = "cressie" if isinstance(value, str) and value == "cressie-hawkins" else value
    check_choice(name, value, ESTIMATORS)
    return str(value)


_CHECKS: dict[str, Any] = {
    "bins": _bins,
    "max_distance": positive,
    "time_lags": _time_lags,
    "time_tolerance": _duration,
    "azimuths": _numbers,
    "dips": _numbers,
    "tolerance": _tolerance,
    "estimator": _estimator,
    "anisotropy": lambda _, value: metric_of(
        getattr(value, "model", value) if _is_fit(value) else value
    ),
}


def _is_fit(value: Any) -> bool:
    return hasattr(value, "converged")
