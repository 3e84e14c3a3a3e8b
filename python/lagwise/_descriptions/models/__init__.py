"""Descriptions of covariance and semivariogram models."""

from .base import Model, Sum
from .layout import Bounds, Layout

__all__ = ["Bounds", "Layout", "Model", "Sum"]
