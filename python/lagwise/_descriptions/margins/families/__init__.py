"""Distributions of a value given the field at its site, a file for each."""

from .base import Family
from .binomial import Binomial
from .gamma import Gamma
from .negative_binomial import NegativeBinomial
from .poisson import Poisson
from .tweedie import Tweedie

__all__ = ["Binomial", "Family", "Gamma", "NegativeBinomial", "Poisson", "Tweedie"]
