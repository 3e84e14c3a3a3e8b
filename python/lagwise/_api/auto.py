"""`auto`, and the `Auto` that it returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._auto.blending import blended, calibrated, left_out_law
from lagwise._auto.choice import Choice, Tried
from lagwise._auto.search import choose
from lagwise._auto.trials import Member
from lagwise._base import archive
from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, ModelError, check_count
from lagwise._base.types import DataFrame, FilePath, Floats, Panels, Seed, Tabular
from lagwise._data import Data, Targets
from lagwise._data.grid import Grid
from lagwise._data.tiles import Tiles
from lagwise._descriptions.margins import Predictive, Transform
from lagwise._descriptions.margins.blend import Blend
from lagwise._estimation.problem import check_one_variable
from lagwise._estimation.workers import executor_for
from lagwise._inference.prediction.box import USUAL_POINTS
from lagwise._inference.prediction.predictor import N
from lagwise._inference.prediction.setting import Setting
from lagwise._output.auto import explained, reproducing
from lagwise._output.report import Summary, Table
from lagwise._output.saving.auto import write_choice
from .fit import Fit
from .prediction import Prediction
from .result import Summarised
from .validation import CrossValidation

FEWEST_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Auto(Summarised):
    """Several fits, combined. `given` is other `Data` to condition on, as in a `Fit`."""

    _choice: Choice

    @cached_property
    def fits(self) -> list[Fit]:
        """The ordinary fits that it combines, from the best down."""
        return [Fit(member.estimate) for member in self._choice.members]

    @property
    def weights(self) -> Floats:
        """One for each of `fits`. They sum to 1."""
        return self._choice.weights.copy()

    @property
    def best(self) -> Fit:
        """The one of `fits` that validated best, allowing for its number of parameters."""
        return self.fits[0]

    @property
    def call(self) -> str:
        """The code that reproduces `best` from `data`."""
        return reproducing(self._choice.members[0])

    @property
    def data(self) -> Data:
        return self._choice.data

    @property
    def notes(self) -> list[str]:
        return list(self._choice.notes)

    @few_threads
    def predict(
        self,
        coords: Tabular | Grid | None = None,
        *,
        time: ArrayLike | None = None,
        covariates: Tabular | None = None,
        neighbors: int | None = None,
        signal: bool = False,
        block: ArrayLike | None = None,
        block_points: int = USUAL_POINTS,
        given: Data | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> Prediction:
        """The combined prediction. The arguments are those of `lw.krige`."""
        options: dict[str, Any] = {"time": time, "covariates": covariates, "signal": signal}
        options |= {"block": block, "block_points": block_points}
        options |= {"exposure": exposure, "trials": trials}
        results, laws = list[Prediction](), []
        for fit, member in zip(self.fits, self._choice.members, strict=True):
            size = member.neighbors if neighbors is None else neighbors
            own = fit.predict(coords, neighbors=size, given=self._given(member, given), **options)
            results = results or [own]
            laws.append(calibrated(member, own))
        return self._combined(results[0], laws, given)

    @few_threads
    def cross_validate(
        self,
        *,
        folds: ArrayLike | None = None,
        neighbors: int | None = None,
        level: float = 0.95,
        seed: int = 0,
        given: Data | None = None,
    ) -> CrossValidation:
        """Each row from the rest, by default in the folds of the search. See `lw.cross_validate`.

        Nothing is chosen again, so the scores are a little better than new data would give.
        """
        members, own = self._choice.members, folds is None and given is None
        if neighbors is not None:
            members = tuple(member._replace(neighbors=neighbors) for member in members)
        first = self.best.cross_validate(
            folds=self._choice.scheme.labels if own else folds,
            neighbors=members[0].neighbors,
            level=level,
            seed=seed,
            given=self._given(members[0], given),
        )
        laws = []
        for fit, member in zip(self.fits, members, strict=True):
            setting = Setting.of(self._given(member, given), fit.model, fit.trend, fit._margin)
            laws.append(left_out_law(member, setting, first.folds))
        return self._combined(first, laws, given)

    def simulate(
        self,
        coords: Tabular | None = None,
        *,
        size: int | None = None,
        seed: Seed = None,
        given: Data | None = None,
        **options: Any,
    ) -> Floats:
        """Fields from the best fit, with the options of `Fit.simulate`.

        Conditional on the data that are `given`, each value moves to the same quantile of the
        combined prediction, unless it is a block's or a family's.
        """
        member = self._choice.members[0]
        own = None if given is None else self._given(member, given)
        fields = self.best.simulate(coords, size=size, seed=seed, given=own, **options)
        if given is None or member.calibration is None or options.get("block") is not None:
            return fields
        shared = {k: x for k, x in options.items() if k in ("time", "covariates", "signal")}
        law, transform = self.predict(coords, given=given, **shared)._law, self.best._margin
        assert isinstance(law, Blend)
        assert isinstance(transform, Transform)
        return law.like(transform.forward(fields))

    def plot(self, ax: Panels | None = None, *, kind: str | None = None, **style: Any) -> Panels:
        """The plots of `cross_validate()`, or with `kind="lags"` the best fit's variogram."""
        if kind == "lags":
            return self.best.plot(ax, **style)
        return self.cross_validate().plot(ax, kind=kind, **style)

    def save(self, path: FilePath) -> None:
        """Write it, with its data, to a file that `lw.load` reads."""
        archive.save(path, "Auto", write_choice(self._choice))

    def summary(self) -> Summary:
        """What was found, in sentences; the fits and their weights; and the `call`."""
        return explained(self._choice)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each candidate, its loss in validation and its weight."""
        return Table(Tried._fields, self._choice.tried).to_frame()

    def __repr__(self) -> str:
        return f"<Auto of {len(self.fits)} fits, the best with {self.best.model!r}>"

    def _given(self, member: Member, given: Data | None) -> Data:
        data = self.best._given(self.data if given is None else given)
        return (data.with_zeros() if member.zeros else data)._replace(_lenient=True)

    def _combined(self, best: N, laws: list[Predictive], given: Data | None) -> N:
        law = blended(self._choice, best._law, laws)
        options = best._options | {"combined": len(laws)}
        return replace(best, _law=law, _data=given or self.data, _options=options)


@few_threads
def auto(
    data: Data,
    *,
    targets: Tabular | Grid | None = None,
    time: ArrayLike | None = None,
    seconds: float | None = None,
    seed: int = 0,
    executor: Any = None,
) -> Auto:
    """Try the margins, trends and models that suit the data, and combine the best.

    With the `targets` (and their `time`) that are to be predicted, validation leaves each row as
    far from the rest as they are from the data. `seconds` is a budget for the search. Without one,
    the same `seed` gives the same result. An `executor` fits several candidates at once.
    """
    if not isinstance(data, Data):
        raise DataError(f"auto needs lw.Data(coords, values), not {type(data).__name__}")
    check_one_variable(data, "auto")
    if len(data) < FEWEST_ROWS:
        raise DataError(f"auto needs at least {FEWEST_ROWS} usable rows, and there are {len(data)}")
    if seconds is not None and not (isinstance(seconds, int | float) and seconds > 0):
        raise ModelError(f"seconds must be a number above 0, or None, not {seconds!r}")
    seed, executor = check_count("seed", seed, 0), executor_for((), executor)
    return Auto(choose(data, _some_of(data, targets, time), seconds or inf, seed, executor))


def _some_of(data: Data, targets: Tabular | Grid | None, time: ArrayLike | None) -> Targets | None:
    """The targets, thinned if they are a large grid. Their times may be left out."""
    if targets is None:
        if time is not None:
            raise DataError("time= is that of the targets, so give targets= too")
        return None
    try:
        tiles = Tiles.of(data, targets, time, None, ())
    except DataError:
        if data.time is None or time is not None:
            raise
        tiles = Tiles.of(data._replace(time=None), targets, None, None, ())
    parts = [x.take(np.arange(0, len(x.coords), 1 + len(tiles) // 20_000)) for x in tiles]
    times = None if parts[0].time is None else np.ravel(np.hstack([x.time for x in parts]))  # type: ignore[misc]
    return parts[0]._replace(coords=np.vstack([x.coords for x in parts]), time=times)
