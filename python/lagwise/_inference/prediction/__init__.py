"""Kriging, cross-validation and forecasts."""
