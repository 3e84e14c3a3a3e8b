"""`LeastSquares`: fitting a model to the empirical variogram."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import variogram as core
from .._data import Data
from .._errors import DataError, ModelError, check_choice
from .._fitting.method import Method, Optimum
from .._fitting.problem import Problem
from .._fitting.replicates import no_nugget, repeated_rows
from .._geometry import Sites
from .._models import Anisotropic, Model, Nugget, Sum
from .._types import Floats
from . import covariance, weights
from .curve import Curve
from .empirical import estimate
from .options import Options
from .result import Variogram
from .reweighting import Weighted

if TYPE_CHECKING:
    from .._fitting import Fit
    from .._uncertainty import Uncertainty

COMPASS = (0.0, 45.0, 90.0, 135.0)


@dataclass(frozen=True, repr=False)
class LeastSquares(Method):
    """(γ̂ − γ)' V⁻¹ (γ̂ − γ) over the bins of `variogram`, whose options it takes.

    With N pairs at the mean distance h, `weights` is "equal", "pairs" (N), "pairs/distance2"
    (N / h², gstat's default), "cressie" (N / γ²), "relative" (1 / γ²), "gls" (V is the covariance
    of the estimates), "genton" (their correlation for independent data, with Cressie's variances),
    or a model whose covariance gives V.

    Weights that depend on the fit are frozen, updated and frozen again until they settle.
    "cressie-direct" minimises through them instead, as Cressie (1985) does, which biases the sill
    upward. A model that depends on direction gets directions, if none are given.
    """

    weights: str | Model = "pairs/distance2"
    _: KW_ONLY
    bins: Any = None
    max_distance: float | None = None
    time_lags: Any = None
    time_tolerance: Any = None
    azimuths: Any = None
    dips: Any = None
    tolerance: float = 22.5
    estimator: str = "matheron"
    anisotropy: Any = None
    _title = "least squares"
    _uses_residuals = True

    def __post_init__(self) -> None:
        if not isinstance(self.weights, Model):
            check_choice("weights, if not a model,", self.weights, weights.NAMES)
        vars(self).update(self._options()._asdict())

    def _options(self) -> Options:
        return Options.of({name: getattr(self, name) for name in Options._fields})

    def _variogram(self, problem: Problem) -> Variogram:
        """The estimates that the model is fitted to."""
        model, along_axes = problem.layout.model, self.weights == "genton"
        return variogram_for(model, problem.data, self._options(), problem.trend_option, along_axes)

    def _optimum(self, problem: Problem) -> Optimum:
        variogram, free = self._variogram(problem), len(problem.layout.free)
        if (count := len(variogram)) < free:
            raise DataError(
                f"only {count} bin{' has' if count == 1 else 's have'} pairs, and the model has "
                f"{free} free parameters. Use more bins or a longer max_distance, or hold some"
            )
        if not np.any(variogram.gamma > 0):
            raise DataError("the semivariance is nowhere above zero. Raise max_distance")
        weighted = Weighted(problem, variogram, self.weights)
        found, root = weighted.solve()
        notes = [note for note in variogram.notes if "bins are empty" in note]
        if weighted.replicates:
            notes.append(
                f"The weights come from the variograms of {weighted.replicates:,} simulated "
                "fields, as exact ones are out of reach here."
            )
        pairs, longest = int(variogram.count.sum()), float(variogram.distance.max())
        optimum = Optimum.of(
            found,
            problem,
            n_pairs=pairs,
            longest=longest,
            notes=tuple(notes),
            details={"root": root},
        )
        _check_replicates(problem, variogram, optimum)
        return optimum

    def _uncertainty(
        self, fit: "Fit", method: str, window: float | None, replicates: int | None, seed: int
    ) -> "Uncertainty":
        """The sandwich, in which the gradient −2 D'V⁻¹(γ̂ − γ) varies as the estimates γ̂ do."""
        from .._uncertainty import Uncertainty
        from .._uncertainty.bootstrap import bootstrap_uncertainty

        check_choice(
            "with LeastSquares, method", method, ("auto", "exact", "simulation", "bootstrap")
        )
        if window is not None:
            raise ModelError("window= is for subsampling, which LeastSquares does not offer")
        if method == "exact" and replicates is not None:
            raise ModelError("replicates apply to 'simulation' and 'bootstrap', not to 'exact'")
        if method == "bootstrap":
            return bootstrap_uncertainty(fit, replicates, seed)
        if not fit.free:
            return Uncertainty._of(fit, np.empty((0, 0)), "exact", "nothing is estimated")
        variogram = self._variogram(fit._problem)
        slow = method == "auto" and not covariance.is_quick(variogram)
        if replicates is None and (slow or method == "simulation"):
            replicates = covariance.REPLICATES
        matrix, slopes = (
            covariance.covariance(variogram, fit.model, replicates, seed),
            _slopes(fit, variogram),
        )
        how = ("exact", "exact covariance of the bins")
        if replicates is not None:
            how = ("simulation", f"variograms of {replicates:,} simulated Gaussian fields")
        found = Uncertainty._sandwich(fit, slopes @ matrix @ slopes.T, *how, composite=False)
        return replace(found, replicates=replicates)


def variogram_for(
    model: Model, data: Data, options: Options, trend: str | float, along_axes: bool = False
) -> Variogram:
    """The variogram to fit `model` to. On a grid, `along_axes` keeps the lags along x and y."""
    if options.anisotropy is not None and not model._directional:
        raise ModelError(
            "with anisotropy=, the model must have it too, as in Nugget() + "
            "Anisotropic(Exponential(), azimuth, ratio)"
        )
    if options.azimuths is None and options.anisotropy is None:
        if model._directional:
            options = _in_own_space(options, model, data) or with_sectors(options, data)
        elif along_axes and _is_flat_grid(data):
            options = options._replace(azimuths=(0.0, 90.0), tolerance=0.0)
    return estimate(as_seen_by(model, data, options), options, trend)


def _in_own_space(options: Options, model: Model, data: Data) -> Options | None:
    """Options that measure distance as the model does, if that is known beforehand."""
    d, parts = data.coords.shape[1], model.parts if isinstance(model, Sum) else (model,)
    first, *others = [part for part in parts if not isinstance(part, Nugget)]
    if isinstance(first, Anisotropic) and not others and not first.model._directional:
        shape = [first.azimuth, first.ratio, first.dip, first.roll, first.vertical_ratio]
        if None not in shape[: 2 if d == 2 else 5]:
            return options._replace(anisotropy=Options.of({"anisotropy": first}).anisotropy)
    return None


def with_sectors(options: Options, data: Data) -> Options:
    """Options with enough directions to show any anisotropy."""
    if (d := data.coords.shape[1]) < 3:
        return options._replace(azimuths=COMPASS if d == 2 else (90.0,))
    azimuths = (*COMPASS, 0.0, 90.0, 180.0, 270.0, 0.0)
    return options._replace(azimuths=azimuths, dips=(0.0,) * 4 + (45.0,) * 4 + (90.0,))


def as_seen_by(model: Model, data: Data, options: Options) -> Data:
    """The data, without their times if neither the model nor the bins have a use for them."""
    if data.time is None or model._temporal or options.time_lags is not None:
        return data
    return data._replace(time=None, _time_kind=None, _network=None)


def _is_flat_grid(data: Data) -> bool:
    if data.coords.shape[1] != 2 or data.lonlat or data.time is not None:
        return False
    return core.lattice(Sites(np.ascontiguousarray(data.coords))) is not None


def _check_replicates(problem: Problem, variogram: Variogram, optimum: Optimum) -> None:
    """Refuse replicates that differ, if no parameter can lift the curve from zero in their bin."""
    layers = Curve.of(variogram, problem.layout).at(optimum.values, gradient=True)
    if np.any((variogram.distance == 0) & (variogram.gamma > 0) & ~layers.any(axis=0)):
        timed = variogram.time_lag is not None
        if groups := repeated_rows(problem.data, problem.sites, timed):
            raise no_nugget(problem, groups)


def _slopes(fit: "Fit", variogram: Variogram) -> Floats:
    """2 D'V⁻¹, with D the derivatives of the curve."""
    root = fit._optimum.details["root"]
    derivatives = Curve.of(variogram, fit._problem.layout).at(fit._optimum.values, gradient=True)
    return 2 * weights.whiten(root.T, weights.whiten(root, derivatives[1:]))
