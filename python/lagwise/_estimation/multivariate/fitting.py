"""A linear model of coregionalization, fitted to direct and cross variograms."""

from typing import Any

from lagwise._base.errors import DataError, ModelError, check_choice, join_words, warn
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.structures import Structures, unit_structures
from lagwise._estimation.variogram.binned import Binned
from lagwise._estimation.variogram.for_model import variogram_for
from lagwise._estimation.variogram.options import Options
from lagwise._gaussian import quadratic as quadratic
from . import checks
from .notes import confusion, on_confusion, on_search, on_sills, on_solution
from .ranges import Ranges
from .result import LmcEstimate
from .sills import Solution, Standardised, WeightsOption, without_dust
from .weights import NAMES, WITHOUT_TRACES


def estimate_lmc(
    data: Data | Binned,
    structures: Structures,
    weights: WeightsOption,
    algorithm: str,
    variogram_options: dict[str, Any],
) -> LmcEstimate:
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
    return LmcEstimate(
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
    data: Data | Binned,
    structures: tuple[Model, ...],
    weights: WeightsOption,
    options: dict[str, Any],
) -> Binned:
    if not isinstance(data, Data | Binned):
        raise DataError(f"fit_lmc needs lw.Data(coords, values), not {type(data).__name__}")
    if not isinstance(weights, Coregionalization | Model):
        check_choice("weights, if not a model,", weights, NAMES)
    if isinstance(weights, Coregionalization) and weights.n_variables != len(data.variables):
        raise ModelError(
            f"the model given as weights has {weights.n_variables} variables, and the data have "
            f"{len(data.variables)}"
        )
    if isinstance(data, Binned):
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
