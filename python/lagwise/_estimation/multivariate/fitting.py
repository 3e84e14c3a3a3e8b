"""`fit_lmc`: a linear model of coregionalization, fitted to direct and cross variograms."""

from typing import Any

from lagwise._base.errors import DataError, ModelError, check_choice, join_words, warn
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Model, Sum
from lagwise._descriptions.models.layout import Layout
from lagwise._descriptions.structures import Structures, unit_structures
from lagwise._estimation.variogram import Variogram
from lagwise._estimation.variogram.for_model import variogram_for
from lagwise._estimation.variogram.options import Options
from lagwise._gaussian import quadratic as quadratic
from . import checks
from .notes import confusion, on_confusion, on_search, on_sills, on_solution
from .ranges import Ranges
from .result import CoregionalizationFit
from .sills import Solution, Standardised, WeightsOption, without_dust
from .weights import NAMES, WITHOUT_TRACES


def fit_lmc(
    data: Data | Variogram,
    structures: Structures,
    *,
    weights: WeightsOption = "gls",
    algorithm: str = "exact",
    **variogram_options: Any,
) -> CoregionalizationFit:
    """Fit a positive semidefinite matrix of sills to each structure (Pelletier and others, 2004).

    `structures` is a sum such as `Nugget() + Spherical(range=3.5)`. Ranges, anisotropy and shapes
    that are left out are estimated too. `data` has several variables, and the other keywords are
    those of `variogram`; or it is a variogram that is ready.

    `weights` is "equal" (OLS), "pairs" (WLS1), "pairs/distance2" (WLS2), "cressie" (WLS3),
    "relative" (WLS4), "gls" (GLS1), a known model (GLS2) or "genton" (GLS3). What they need of
    the sites is computed once, and reused by later fits on the same sites and bins.

    `algorithm="exact"` finds the constrained minimum for frozen weights, and renews them until they
    settle. "clipping" is the paper's iteration, which sets negative eigenvalues to zero.
    """
    check_choice("algorithm", algorithm, ("exact", "clipping"))
    written = unit_structures(structures)
    variogram = _variogram(data, written, weights, variogram_options)
    variograms = Standardised(variogram, checks.standard_deviations(variogram))
    design, ranges = variograms.design, Ranges(variograms, written)
    free = design.once(("checked", written), lambda: _checked(ranges))

    optimum = ranges.estimate(weights) if free else None
    fitted = written if optimum is None else ranges.filled(optimum.values)
    heights, gap, closest = design.once(("seen", fitted), lambda: _as_seen(variograms, fitted))
    notes = list(on_confusion(gap, closest, estimated=bool(free)))

    groups = variograms.groups(fitted, weights)
    solution = Solution.of(groups, len(variograms.scales), algorithm == "clipping")
    sills = without_dust(solution.sills, heights)
    notes += on_solution(solution, algorithm)
    notes += () if optimum is None else on_search(ranges, optimum)
    notes += on_sills(sills, heights, fitted, variogram.variables)
    if doubts := [note.text for note in notes if note.doubt]:
        warn(" ".join(doubts))
    return CoregionalizationFit(
        structures=fitted,
        sills=sills * variograms.units,
        variogram=variogram,
        weights=weights,
        algorithm=algorithm,
        objective=solution.objective,
        converged=solution.converged and (optimum is None or optimum.converged),
        iterations=solution.iterations,
        notes=[note for note in variogram.notes if "NaN" not in note] + [n.text for n in notes],
        _structures=written,
        _scales=variograms.scales,
        _estimates={} if optimum is None else dict(zip(free, optimum.values, strict=True)),
    )


def _variogram(
    data: Data | Variogram,
    structures: tuple[Model, ...],
    weights: WeightsOption,
    options: dict[str, Any],
) -> Variogram:
    if not isinstance(data, Data | Variogram):
        raise DataError(f"fit_lmc needs lw.Data(coords, values), not {type(data).__name__}")
    if not isinstance(weights, Coregionalization | Model):
        check_choice("weights, if not a model,", weights, NAMES)
    if isinstance(weights, Coregionalization) and weights.n_variables != len(data.variables):
        raise ModelError(
            f"the model given as weights has {weights.n_variables} variables, and the data have "
            f"{len(data.variables)}"
        )
    if isinstance(data, Variogram):
        if options:
            raise ModelError(f"the variogram is ready, so leave out {join_words(list(options))}")
        variogram = data
    else:
        if not isinstance(weights, str) or weights in ("gls", "genton"):
            quadratic.check_size(len(data), 0, 0, way_out=WITHOUT_TRACES)
        model = Layout.for_data(Sum(structures), data).model
        trend = options.pop("trend", "constant")
        variogram = variogram_for(model, data, Options.of(options), trend, weights == "genton")
    if variogram.estimator != "matheron":
        raise ModelError(
            "fit_lmc takes Matheron's estimator only, as cross variograms have no other"
        )
    return variogram


def _checked(ranges: Ranges) -> list[str]:
    """The names of the free parameters, once the structures are known to suit the bins."""
    design, layout = ranges.variograms.design, ranges.problem.layout
    variogram = design.variogram
    if layout.model._directional and variogram.azimuth is None and variogram._bins.stretch is None:
        raise ModelError(
            "the structures depend on direction, and the variogram has none. Give it "
            "azimuths=[0, 45, 90, 135], or give fit_lmc the data"
        )
    checks.check_bins(design, ranges.structures, len(layout.free))
    return layout.free_names


def _as_seen(variograms: Standardised, structures: tuple[Model, ...]) -> tuple[Floats, float, str]:
    """The height of each structure at the lags, and how close they come to being one."""
    bases = [group.basis for group in variograms.groups(structures, "equal")]
    return bases[0].max(axis=1), *confusion(variograms.design, structures, bases)
