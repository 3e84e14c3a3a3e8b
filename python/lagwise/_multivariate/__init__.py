"""Several variables: the linear model of coregionalization."""

from .model import Coregionalization

__all__ = ["Coregionalization"]
