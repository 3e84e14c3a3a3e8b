"""Kriging, cross-validation, forecasts and simulation."""

from .forecasting import Forecast, forecast
from .kriging import krige
from .prediction import Prediction
from .simulation import simulate
from .validation import CrossValidation, cross_validate

__all__ = [
    "CrossValidation",
    "Forecast",
    "Prediction",
    "cross_validate",
    "forecast",
    "krige",
    "simulate",
]
