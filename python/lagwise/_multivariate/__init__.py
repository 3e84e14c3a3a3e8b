"""Several variables: the linear model of coregionalization."""

from .components import PrincipalComponents
from .fitting import fit_lmc
from .model import Coregionalization
from .result import CoregionalizationFit

__all__ = ["Coregionalization", "CoregionalizationFit", "PrincipalComponents", "fit_lmc"]
