"""`PooledFit`: one model for several independent data sets, and its errors.

The objective is a sum over shards, so its gradient has the variance J = Σ Jₖ. With many shards,
their scores gₖ at the optimum show J without any model of the data:

    J = Σ gₖ gₖ' / (1 − wₖ),    wₖ the shard's share of the rows.

The divisor gives back what fitting took from each score. With few, each shard finds its own Jₖ.
If it estimates that with νₖ degrees of freedom, the sum has 1 / Σ (wₖ² / νₖ), as for a χ².
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from lagwise._base.errors import DataError, ModelError, check_choice, join_words
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._estimation.batch.detached import DetachedFit
from lagwise._estimation.batch.job import Job
from lagwise._estimation.shards.shard import Bundle, OwnErrors, Shard

if TYPE_CHECKING:
    from . import Uncertainty

METHODS = ("auto", "scores", "exact", "subsample", "simulation")
# "auto" takes the scores from this many shards up, and from this many for each free parameter.
ENOUGH, ENOUGH_FOR_EACH = 20, 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PooledFit(DetachedFit):
    """A fit to a list of data sets. `shards` holds them, unless they were in a cluster."""

    shards: Sequence[Data] | None = None
    _job: Job
    _scores: Floats  # a row for each shard
    _rows: Floats
    _terms: int  # of all the shards' trends
    _own: list[OwnErrors] | str | None = field(
        default=None
    )  # from a cluster, or why there are none

    def _refuse(self) -> NoReturn:
        raise DataError(
            "this fit is to several data sets, each with its own trend. Use its model with one of "
            "them, as in lw.krige(data, fit.model, coords) or lw.fit(data, fit.model)"
        )

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return ()

    @property
    def aic(self) -> float | None:
        return None if self.loglik is None else 2 * (len(self.free) + self._terms - self.loglik)

    @cached_property
    def _effective_shards(self) -> float:
        """Their number, if they are all of one size. A few large ones make it less."""
        return float(self._rows.sum() ** 2 / (self._rows**2).sum())

    @property
    def _has_enough_shards(self) -> bool:
        return round(self._effective_shards) >= max(ENOUGH, ENOUGH_FOR_EACH * len(self.free))

    def uncertainty(
        self,
        method: str = "auto",
        *,
        window: float | None = None,
        replicates: int | None = None,
        seed: int = 0,
    ) -> "Uncertainty":
        """Errors from the shards' "scores", or from the sum of each shard's own J.

        "exact", "subsample" and "simulation" say how each finds its J. "auto" takes the scores if
        there are enough shards, and otherwise lets each choose.
        """
        check_choice("for a fit to several data sets, method", method, METHODS)
        plain = window is None and replicates is None
        if method == "scores" and not plain:
            raise ModelError("window and replicates do not apply to 'scores'")
        if method == "scores" or (method == "auto" and plain and self._has_enough_shards):
            return self._from_scores()
        if self.shards is not None:
            options = {"method": method, "window": window, "replicates": replicates, "seed": seed}
            own = self._ask_for_errors(Bundle(self._job, 0, self.shards), options)
            return self._from_own(own, method == "auto")
        if method == "auto" and plain and isinstance(self._own, list):
            return self._from_own(self._own, True)
        raise DataError(
            self._own
            if method == "auto" and isinstance(self._own, str)
            else "the shards are in a cluster, so only the errors 'auto' and 'scores' are at hand"
        )

    def _ask_for_errors(self, holder: Any, options: dict[str, Any]) -> list[OwnErrors]:
        return holder.ask(Shard.own_errors, self._optimum, int(self._rows.sum()), options)

    def _from_scores(self) -> "Uncertainty":
        from . import Uncertainty

        count, shares = len(self._rows), (self._rows / self._rows.sum())[:, None]
        if count <= max(1, len(self.free)):
            raise DataError(
                f"the scores of {count} shards cannot show the variance of {len(self.free)} "
                "estimates. Use uncertainty('auto')"
            )
        # The scores add up to zero, except for a parameter at a bound.
        scores = (self._scores - shares * self._scores.sum(axis=0)) / np.sqrt(1 - shares)
        description = f"sandwich from the scores of {count:,} shards"
        composite = self.method._is_likelihood and self.loglik is None
        found = Uncertainty._sandwich(
            self, scores.T @ scores, "scores", description, composite=composite
        )
        return replace(found, _df=max(1.0, self._effective_shards - 1))

    def _from_own(self, own: list[OwnErrors], chosen: bool) -> "Uncertainty":
        from . import Uncertainty

        ways = Counter(part.method for part in own)
        description = f"sum of each shard's own J ({join_words(ways)})"
        penalties = [part.penalty for part in own if part.penalty is not None]
        clic = self.objective + sum(penalties) if penalties else None
        covariance = np.sum([part.covariance for part in own], axis=0)
        found = Uncertainty._of(self, covariance, ways.most_common(1)[0][0], description, clic)
        notes = [*found.notes, *(note for part in own for note in part.notes)]
        if chosen and not self._has_enough_shards:
            notes.append(
                "The shards are too few or too unequal for a sandwich from their scores, so the "
                "errors add up each shard's own J."
            )
        shares = self._rows / self._rows.sum()
        noise = float(shares**2 @ [1 / part.df for part in own])
        widening = float(np.average([part.widening**2 for part in own], weights=self._rows)) ** 0.5
        df = 1 / noise if noise else inf
        return replace(found, notes=list(dict.fromkeys(notes)), _df=df, _widening=widening)
