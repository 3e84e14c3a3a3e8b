"""What a map shows at each target, computed for a run of targets at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, ModelError
from lagwise._base.types import Floats
from lagwise._core import __version__
from lagwise._data.grid import TILE
from lagwise._descriptions.margins import IDENTITY, Predictive
from lagwise._inference.prediction.kriging import Predicted

# Single precision serves while it rounds a mean by less than this share of its standard error.
ROUNDING = 1e-3


class Statistic(NamedTuple):
    name: str
    meaning: str  # with {} for the variable
    of: Callable[[Predictive], Floats]


USUAL = (
    Statistic("mean", "predicted mean of {}", lambda law: law.moments[0]),
    Statistic("std", "standard error of {}", lambda law: np.sqrt(law.moments[1])),
)


@dataclass(frozen=True)
class Bands:
    """Every statistic of the first variable, then of the next."""

    result: Predicted
    statistics: tuple[Statistic, ...]

    @classmethod
    def of(cls, result: Predicted, quantiles: ArrayLike = (), exceedances: ArrayLike = ()) -> Self:
        return cls(result, statistics_of(quantiles, exceedances))

    @cached_property
    def meanings(self) -> dict[str, str]:
        """By the bands' names: "mean", or "zinc_mean" for a model of several variables."""
        several = self.result._law.centre.ndim > 1
        return {
            f"{variable}_" * several + x.name: x.meaning.format(variable)
            for variable in self.result.variables
            for x in self.statistics
        }

    @cached_property
    def dtype(self) -> type[np.floating[Any]]:
        law = self.result._law.take(slice(None, None, 1 + len(self.result) // 2000))
        sizes, errors = np.abs(law.moments[0]), np.sqrt(law.moments[1])
        coarse = (sizes * 2.0**-24 > ROUNDING * errors) & (errors > 1e-12 * sizes)
        extreme = (sizes + errors > 1e30) | ((errors > 0) & (sizes + errors < 1e-30))
        return np.float64 if coarse.mean() > 0.01 or extreme.any() else np.float32

    @property
    def about(self) -> dict[str, str]:
        """How the map was made, for a file's metadata."""
        result, count = self.result, self.result._options.get("combined", 1)
        facts = {
            "source": f"lagwise {__version__}",
            "variables": ", ".join(result.variables),
            "model": repr(result._model),
            "combined": f"{count} fits, of which the model is the best" * (count > 1),
            "trend": str(result._options["trend"]),
            "margin": "" if result._margin == IDENTITY else repr(result._margin),
            "comment": " ".join(result.notes),
        }
        return {name: text for name, text in facts.items() if text}

    def values(self, start: int, stop: int) -> Floats:
        """Bands x targets."""
        table = np.empty((len(self.result.variables), len(self.statistics), stop - start))
        for first in range(0, stop - start, TILE):
            law = self.result._law.take(slice(start + first, min(start + first + TILE, stop)))
            for k, statistic in enumerate(self.statistics):
                table[:, k, first : first + TILE] = statistic.of(law).T
        return table.reshape(len(self.meanings), -1)


def statistics_of(quantiles: ArrayLike, exceedances: ArrayLike) -> tuple[Statistic, ...]:
    levels, thresholds = _listed(quantiles, "quantiles"), _listed(exceedances, "exceedances")
    if not all(0 < p < 1 for p in levels):
        raise ModelError(f"quantiles must lie between 0 and 1, such as 0.95, not {quantiles!r:.60}")
    return (*USUAL, *map(_quantile, levels), *map(_exceedance, thresholds))


def _quantile(p: float) -> Statistic:
    meaning = f"{100 * p:.10g}% quantile of {{}}"
    return Statistic(f"quantile_{p:.12g}", meaning, lambda law: law.quantile(p))


def _exceedance(limit: float) -> Statistic:
    name, meaning = f"exceedance_{limit:.12g}", f"probability that {{}} is above {limit:.12g}"
    return Statistic(name, meaning, lambda law: law.survival(np.asarray(limit)))


def _listed(given: Any, name: str) -> list[float]:
    try:
        numbers = np.array(() if given is None else given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if numbers.ndim > 1 or not np.isfinite(numbers).all():
        raise DataError(f"{name} must be a number or a list of numbers, not {given!r:.60}")
    return list({f"{x:.12g}": x for x in numbers.tolist()}.values())
