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

# Every kind, under the name that saved files and the command line know it by.
MODELS: dict[str, type[Model]] = {name: globals()[name] for name in __all__ if name != "Model"}
