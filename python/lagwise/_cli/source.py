"""What `predict`, `validate` and `forecast` work from: a saved fit, or a table and a model."""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from lagwise._api.auto import Auto
from lagwise._api.files import load
from lagwise._api.fitted import Fitted
from lagwise._api.forecast import Forecast, forecast
from lagwise._api.prediction import Prediction, krige
from lagwise._api.validation import CrossValidation, cross_validate
from lagwise._base.archive import is_saved
from lagwise._base.errors import DataError
from lagwise._data import Data
from lagwise._data.files.options import NAMES as READING
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.margins import margin_of
from lagwise._descriptions.models import Layout
from .flags import USUAL_MODEL
from .inputs import COLUMNS, MARGINS, OF_FITS, fit_one, fit_several, given, model_and_data, refuse


@dataclass(frozen=True)
class Source:
    data: Data
    model: Any
    trend: Any
    margin: dict[str, Any]  # `transform` or `family`
    fit: Any = None  # None if the model was given in full

    @classmethod
    def of(cls, args: Namespace, usual: str = USUAL_MODEL) -> "Source":
        """A model that leaves something out is fitted first."""
        if is_saved(args.file):
            saved = _saved_fit(args)
            return Combined._of(saved) if isinstance(saved, Auto) else cls._from(saved)
        model, data = model_and_data(args, usual)
        margin = given(args, *MARGINS)
        complete = _is_complete(model, data) and not margin_of(**margin)._free
        if complete and not given(args, "save", *OF_FITS):
            return cls(data, model, "constant" if args.trend is None else args.trend, margin)
        if isinstance(model, Coregionalization) and model._has_sills:
            refuse(args, ("save", *OF_FITS), "with a saved coregionalization, which is not fitted")
        return cls._from((fit_several if len(data.variables) > 1 else fit_one)(args, data, model))

    @classmethod
    def _from(cls, fit: Fitted) -> Self:
        margin = {name: getattr(fit, name) for name in MARGINS}
        return cls(fit.data, fit.model, fit.trend, margin, fit)

    def predict(self, **options: Any) -> Prediction:
        return self._call(krige)(**options)

    def cross_validate(self, **options: Any) -> CrossValidation:
        return self._call(cross_validate)(**options)

    def forecast(self, **options: Any) -> Forecast:
        return self._call(forecast)(**options)

    def _call(self, work: Any) -> Any:
        return partial(work, self.data, self.model, trend=self.trend, **self.margin)


class Combined(Source):
    """What `lagwise auto` saved. Its `trend` has the terms of all its fits."""

    @classmethod
    def _of(cls, auto: Auto) -> "Combined":
        trend = " + ".join(str(fit.trend) for fit in auto.fits)
        return cls(auto.data, auto.best.model, trend, {}, auto)

    def predict(self, **options: Any) -> Prediction:
        return self.fit.predict(**options)

    def cross_validate(self, **options: Any) -> CrossValidation:
        return self.fit.cross_validate(**options)

    def forecast(self, **options: Any) -> Forecast:
        return self.fit.best.forecast(**options)


def _saved_fit(args: Namespace) -> Fitted | Auto:
    own = (*COLUMNS, *MARGINS, "log", "zeros", "trend", "model", *OF_FITS)
    refuse(args, own, "with a saved fit")
    refuse(args, () if getattr(args, "at", None) else READING, "as no table is read")
    result = load(args.file)
    if not isinstance(result, Fitted | Auto):
        raise DataError(
            f"{args.file} holds a {type(result).__name__}, which has no data to predict from. "
            "A saved model goes after --model, beside a table of data"
        )
    return result


def _is_complete(model: Any, data: Data) -> bool:
    if isinstance(model, Coregionalization):
        return model._has_sills
    return len(data.variables) == 1 and not Layout.for_data(model, data).free
