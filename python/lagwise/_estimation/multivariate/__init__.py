"""Several variables: the linear model of coregionalization."""

from lagwise._descriptions.coregionalization import Coregionalization
from .components import PrincipalComponents
from .fitting import fit_lmc
from .result import CoregionalizationFit

__all__ = ["Coregionalization", "CoregionalizationFit", "PrincipalComponents", "fit_lmc"]
