"""`MultivariateFit`: what `fit` returns for a `Coregionalization`."""

from functools import cached_property
from typing import Any

from lagwise._base import archive
from lagwise._base.blas import few_threads
from lagwise._base.types import FilePath, Floats, Panels
from lagwise._descriptions.models import Sum
from lagwise._estimation.multivariate.by_likelihood import JointEstimate
from lagwise._estimation.variogram.for_model import variogram_for
from lagwise._estimation.variogram.options import Options
from lagwise._inference.uncertainty.several import joint_errors
from lagwise._output.saving.multivariate import write_joint
from .coregionalization import FitOfSeveral
from .variogram import Variogram


class MultivariateFit(JointEstimate, FitOfSeveral):
    """A coregionalization that a likelihood fitted. Errors are computed on first use."""

    @property
    def clic(self) -> float | None:
        """The composite likelihood information criterion, for `Pairwise`. Lower is better."""
        return self._errors[1]

    def plot(self, ax: Panels | None = None, **options: Any) -> Panels:
        """The grid of direct and cross variograms, with the fitted curves. `ax` is p x p axes.

        `options` are those of `lw.variogram`, and otherwise style.
        """
        own = Options.of({name: options.pop(name) for name in Options._fields if name in options})
        binned = variogram_for(Sum(self.structures), self.data, own, self.trend, False)
        return Variogram._from(binned).plot(ax, model=self.model, **options)

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data, to a file that `lw.load` reads."""
        archive.save(path, "MultivariateFit", write_joint(self))

    def _facts(self, errors: bool) -> list[tuple[str, object]]:
        scores = {"objective": self.objective, "log-likelihood": self.loglik, "AIC": self.aic}
        scores["CLIC"] = self.clic if errors else None
        facts = [("method", repr(self.method)), *self._about_data(), ("pairs", self.n_pairs)]
        facts += [(name, None if x is None else f"{x:.10g}") for name, x in scores.items()]
        return [(name, x) for name, x in [*facts, ("converged", self.converged)] if x is not None]

    @cached_property
    @few_threads
    def _errors(self) -> tuple[Floats, float | None]:
        return joint_errors(self)

    @property
    def _covariance(self) -> Floats:
        return self._errors[0]
