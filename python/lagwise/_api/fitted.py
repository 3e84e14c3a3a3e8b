"""The ways on from any fitted model: predictions, validation and fields."""

from collections.abc import Sequence
from functools import partial

from numpy.typing import ArrayLike

from lagwise._base.blas import few_threads
from lagwise._base.errors import DataError, is_count, warn
from lagwise._base.types import Floats, Seed, Tabular
from lagwise._data import Data, Targets
from lagwise._data.grid import Grid
from lagwise._data.mismatches import other_data_doubts
from lagwise._data.targets import targets_of
from lagwise._descriptions.coregionalization import AnyModel
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.margins.choice import effort_of
from lagwise._descriptions.models import Model
from lagwise._descriptions.trend import covariates_of
from lagwise._inference.prediction.box import USUAL_POINTS
from lagwise._inference.prediction.setting import Setting, TrendOption
from lagwise._inference.simulation.averages import Wanted, measured
from lagwise._inference.simulation.draws import Draws
from .prediction import Prediction, krige
from .result import Summarised
from .simulation import check_lonlat, shaped
from .validation import CrossValidation, cross_validate


class Fitted(Summarised):
    """`given` is other `Data` to condition on, or the position of one in a fit to a list."""

    @property
    def model(self) -> AnyModel:
        raise NotImplementedError

    @property
    def data(self) -> Data:
        raise NotImplementedError

    @property
    def trend(self) -> str | float:
        raise NotImplementedError

    @property
    def _margin(self) -> Margin:
        return IDENTITY

    @property
    def transform(self) -> Margin | None:
        """The fully specified transform, if there is one."""
        margin = self._margin
        return margin if margin._pointwise and margin != IDENTITY else None

    @property
    def family(self) -> Margin | None:
        """The fully specified family, if there is one."""
        return None if self._margin._pointwise else self._margin

    @property
    def _description(self) -> Data:
        """Data with the names and the units of the fit's own, and perhaps no rows."""
        return self.data

    def predict(
        self,
        coords: Tabular | Grid | None = None,
        *,
        time: ArrayLike | None = None,
        covariates: Tabular | None = None,
        trend: TrendOption | None = None,
        neighbors: int | None = None,
        signal: bool = False,
        block: ArrayLike | None = None,
        block_points: int = USUAL_POINTS,
        structure: int | Sequence[int] | None = None,
        given: Data | int | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> Prediction:
        """Kriging from the fit's data, or those `given`. See `lw.krige`."""
        return krige(
            self._given(given),
            self.model,
            coords,
            time=time,
            covariates=covariates,
            trend=self.trend if trend is None else trend,
            neighbors=neighbors,
            signal=signal,
            block=block,
            block_points=block_points,
            structure=structure,
            transform=self.transform,
            family=self.family,
            exposure=exposure,
            trials=trials,
        )

    def cross_validate(
        self,
        *,
        folds: ArrayLike | None = None,
        trend: TrendOption | None = None,
        neighbors: int | None = None,
        level: float = 0.95,
        seed: int = 0,
        given: Data | int | None = None,
    ) -> CrossValidation:
        """Each row of the data, or of those `given`, from the rest. See `lw.cross_validate`."""
        data, trend = self._given(given), self.trend if trend is None else trend
        return cross_validate(
            data,
            self.model,
            folds=folds,
            trend=trend,
            neighbors=neighbors,
            level=level,
            seed=seed,
            transform=self.transform,
            family=self.family,
        )

    @few_threads
    def simulate(
        self,
        coords: Tabular | None = None,
        *,
        time: ArrayLike | None = None,
        size: int | None = None,
        seed: Seed = None,
        given: Data | int | None = None,
        lonlat: bool | None = None,
        trend: TrendOption | None = None,
        covariates: Tabular | None = None,
        method: str = "auto",
        neighbors: int | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        signal: bool = False,
        block: ArrayLike | None = None,
        block_points: int = USUAL_POINTS,
    ) -> Floats:
        """Fields from this model, at the data's rows or at `coords`. See `lw.simulate`.

        They lie around the fitted trend, or are conditional on the data that are `given`.
        """
        draws, data = Draws.of(size, seed, method, neighbors), self._given(given)
        draws = draws.of_signal(self._margin, signal, block)
        check_lonlat(data, lonlat)
        own = (time, covariates, given)
        if coords is None:
            targets = self._own_rows(*own)
        else:
            needed = covariates_of(self.trend if trend is None else trend)
            if needed is not None and isinstance(self.model, Model):
                needed |= self.model._covariates
            targets = targets_of(data, coords, time, covariates, needed=needed)
        margin, wanted = self._margin, Wanted(block, block_points, exposure, trials)
        if targets is None:
            if block is not None:
                raise DataError("block= is for new places, so give coords too")
            fields = self._around_trend(None, trend, draws)
            effort = effort_of(margin, exposure, trials, fields.shape[1])
            fields = measured(margin, fields, data._effort if effort is None else effort, draws)
        elif given is None:
            draw = partial(self._around_trend, trend=trend, draws=draws)
            fields = wanted.free(self.model, margin, targets, data.lonlat, draws, draw, data)
        else:
            setting = Setting.of(data, self.model, self.trend if trend is None else trend, margin)
            fields = wanted.conditional(setting, targets, draws)
        return shaped(fields, self.model, size)

    def _own_rows(
        self, time: ArrayLike | None, covariates: Tabular | None, given: Data | int | None
    ) -> Targets | None:
        """The targets of a simulation without `coords`. None stands for the data's very rows."""
        raise NotImplementedError

    def _around_trend(
        self, targets: Targets | None, trend: TrendOption | None, draws: Draws
    ) -> Floats:
        """Free fields as size x m x p."""
        raise NotImplementedError

    def _given(self, given: Data | int | None) -> Data:
        if given is None:
            return self.data
        if isinstance(given, Data):
            for doubt in other_data_doubts(self._description, given):
                warn(doubt)
            return given
        shards = getattr(self, "shards", None) or ()
        if is_count(given, -len(shards)) and given < len(shards):
            return shards[given]
        positions = f", or a position among the fit's {len(shards):,} data sets" * bool(shards)
        raise DataError(f"given must be lw.Data(coords, values){positions}, not {given!r:.60}")
