"""Geostatistics in space and time: fast fits, honest errors, predictions."""

from . import datasets as datasets
from ._api.auto import Auto as Auto, auto as auto
from ._api.comparison import Comparison as Comparison, compare as compare
from ._api.components import PrincipalComponents as PrincipalComponents
from ._api.coregionalization import CoregionalizationFit as CoregionalizationFit, fit_lmc as fit_lmc
from ._api.files import load as load, save as save
from ._api.fit import Fit as Fit
from ._api.fits import Fits as Fits, fit_many as fit_many
from ._api.fitting import fit as fit
from ._api.forecast import Forecast as Forecast, forecast as forecast
from ._api.hypotheses.isotropy import isotropy_test as isotropy_test
from ._api.hypotheses.nugget import nugget_test as nugget_test
from ._api.hypotheses.ratio import ratio_test as ratio_test
from ._api.hypotheses.result import HypothesisTest as HypothesisTest
from ._api.hypotheses.spacetime import (
    separability_test as separability_test,
    symmetry_test as symmetry_test,
)
from ._api.multivariate import MultivariateFit as MultivariateFit
from ._api.nested import (
    NestedAnova as NestedAnova,
    NestedFit as NestedFit,
    fit_nested as fit_nested,
)
from ._api.nested_plan import NestedPlan as NestedPlan, plan_nested as plan_nested
from ._api.prediction import Prediction as Prediction, Total as Total, krige as krige
from ._api.simulation import simulate as simulate
from ._api.unbiased import UnbiasedSills as UnbiasedSills, unbiased_sills as unbiased_sills
from ._api.uncertainty import (
    PairChoice as PairChoice,
    Uncertainty as Uncertainty,
    choose_pairs as choose_pairs,
)
from ._api.validation import CrossValidation as CrossValidation, cross_validate as cross_validate
from ._api.variogram import Variogram as Variogram, variogram as variogram
from ._api.variogram_views import (
    RangeEllipse as RangeEllipse,
    VariogramCloud as VariogramCloud,
    VariogramMap as VariogramMap,
)
from ._base.errors import DataError as DataError, FitWarning as FitWarning, ModelError as ModelError
from ._base.threads import get_threads as get_threads, set_threads as set_threads
from ._core import __version__ as __version__
from ._data import Data as Data
from ._data.decluster import decluster as decluster
from ._data.files import read as read
from ._data.grid import Grid as Grid
from ._data.splitting import Parts as Parts, split as split
from ._descriptions.coregionalization import Coregionalization as Coregionalization
from ._descriptions.margins.families import (
    Binomial as Binomial,
    Gamma as Gamma,
    NegativeBinomial as NegativeBinomial,
    Poisson as Poisson,
    Tweedie as Tweedie,
)
from ._descriptions.margins.normal_score import NormalScore as NormalScore
from ._descriptions.margins.powers import BoxCox as BoxCox, Log as Log
from ._descriptions.margins.sinh_arcsinh import SinhArcsinh as SinhArcsinh
from ._descriptions.models import Model as Model, Sum as Sum
from ._descriptions.models.anisotropic import Anisotropic as Anisotropic
from ._descriptions.models.combined import (
    Metric as Metric,
    ProductSum as ProductSum,
    Separable as Separable,
    SumMetric as SumMetric,
)
from ._descriptions.models.custom import Custom as Custom
from ._descriptions.models.spacetime import (
    Advected as Advected,
    Gneiting as Gneiting,
    Periodic as Periodic,
    SiteNugget as SiteNugget,
)
from ._descriptions.models.spatial import (
    Cauchy as Cauchy,
    DoublyGeometric as DoublyGeometric,
    Exponential as Exponential,
    Gaussian as Gaussian,
    Matern as Matern,
    Nugget as Nugget,
    Power as Power,
    Spherical as Spherical,
    Stable as Stable,
    Wave as Wave,
    Wendland as Wendland,
)
from ._descriptions.models.varying import Varying as Varying
from ._estimation.likelihood.exact import ML as ML, REML as REML
from ._estimation.likelihood.time_blocks import TimeBlocks as TimeBlocks
from ._estimation.likelihood.vecchia import Vecchia as Vecchia
from ._estimation.pairwise.method import Pairwise as Pairwise
from ._estimation.variogram.least_squares import LeastSquares as LeastSquares
from ._estimation.variogram.mivq import MIVQ as MIVQ

__all__ = [*(name for name in dir() if not name.startswith("_")), "__version__"]
