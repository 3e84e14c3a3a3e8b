"""Descriptions of covariance and semivariogram models."""

from .anisotropic import Anisotropic
from .base import Model, Sum
from .combined import Metric, ProductSum, Separable, SumMetric
from .spacetime import Advected, Gneiting, SiteNugget
from .spatial import (
    Cauchy,
    DoublyGeometric,
    Exponential,
    Gaussian,
    Matern,
    Nugget,
    Power,
    Spherical,
    Stable,
    Wave,
    Wendland,
)

__all__ = [
    "Advected",
    "Anisotropic",
    "Cauchy",
    "DoublyGeometric",
    "Exponential",
    "Gaussian",
    "Gneiting",
    "Matern",
    "Metric",
    "Model",
    "Nugget",
    "Power",
    "ProductSum",
    "Separable",
    "SiteNugget",
    "Spherical",
    "Stable",
    "Sum",
    "SumMetric",
    "Wave",
    "Wendland",
]
