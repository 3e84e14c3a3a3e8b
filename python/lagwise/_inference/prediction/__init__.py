"""Kriging, cross-validation and forecasts."""

from .forecasting import Forecast, forecast
from .kriging import krige
from .prediction import Prediction
from .validation import CrossValidation, cross_validate

__all__ = ["CrossValidation", "Forecast", "Prediction", "cross_validate", "forecast", "krige"]
