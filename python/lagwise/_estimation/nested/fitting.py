"""From values and labels to the estimates of a nested design."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lagwise._base.errors import DataError, check_choice, warn
from lagwise._base.types import Floats, Integers, Tabular
from lagwise._core import nested as core
from lagwise._data.arrays import matrix
from lagwise._data.checks import rows_in_use
from lagwise._data.frames import select
from lagwise._data.labels import label_columns
from .design import Design, build_design
from .estimators import METHODS, components_cov, reml, to_components
from .result import Anova, NestedEstimate
from .sites import design_from_sites


def estimate_nested(
    values: Tabular,
    levels: Any,
    method: str,
    distances: ArrayLike | None,
    coords: Any,
    frame: Tabular | None,
    nonnegative: bool,
) -> NestedEstimate:
    check_choice("method", method, METHODS)
    if (levels is None) == (coords is None):
        raise DataError("give either levels, or coords with distances, but not both")
    y, rows, n = _values(values, frame)
    doubts: list[str] = []
    if coords is None:
        design = build_design(label_columns(levels, frame, n), distances, n, rows)
    else:
        sites = coords if frame is None else select(frame, coords, "coords")
        design, doubts = design_from_sites(sites, distances, n, rows)

    y = design.arranged(y)
    sample = core.Sample(design.tree, y)
    squares, differences = map(np.array, sample.forms())
    forms, moments = (differences, "mspd") if method == "mspd" else (squares, "ems")
    components, loglik, converged = to_components(design, moments) @ forms, None, True
    if method == "reml":
        components, loglik, converged = reml(design, sample, components, bool(nonnegative))
    doubts += _doubts(design, components, converged)
    cov, (mean, mean_variance) = _uncertainty(design, sample, method, components, doubts)
    for doubt in doubts:
        warn(doubt)
    missing = n - len(y)
    left_out = f"{missing:,} missing {'value was' if missing == 1 else 'values were'} left out."
    coefficients = design.square(design.tree.expected_squares())
    return NestedEstimate(
        method=method,
        stages=design.stages,
        distances=design.distances,
        components=components,
        components_cov=cov,
        mean=mean,
        mean_stderr=float(np.sqrt(mean_variance)),
        anova=Anova(design.stages, design.df, squares, coefficients),
        n_pairs=np.array(design.tree.pairs(), np.int64),
        n_observations=len(y),
        n_missing=missing,
        loglik=loglik,
        converged=converged,
        nonnegative=bool(nonnegative) and method == "reml",
        notes=(*doubts, left_out) if missing else tuple(doubts),
        _values=y,
        _classes=design.tree.classes().reshape(-1, len(y)),
    )


def _values(values: Any, frame: Any) -> tuple[Floats, Integers | None, int]:
    """A copy of the values in use, their rows (None if all), and the number of rows given."""
    if frame is not None:
        values = select(frame, values, "values")
    elif isinstance(values, str):
        raise DataError(f"values names the column {values!r}, which needs frame=")
    given = matrix(values, "values")[0]
    if given.shape[1] != 1:
        raise DataError(f"values must be one variable, not {given.shape[1]:,}. Fit each in turn.")
    rows = rows_in_use(given, ("values",))[0]
    y = given[:, 0] if rows is None else given[rows, 0]
    if len(y) < 3:
        raise DataError(f"a nested design needs at least 3 values, and there are {len(y)}")
    spread = float(y.max()) - float(y.min())
    if spread == 0:
        raise DataError(f"every value is {y[0]:g}, so there is no variance to share out")
    if not 1e-30 < spread < 1e30:
        raise DataError(f"the values span {spread:.3g}, too extreme to work with. Rescale them.")
    return y, rows, len(given)


def _doubts(design: Design, components: Floats, converged: bool) -> list[str]:
    doubts = []
    for stage, component in zip(design.stages, components, strict=True):
        if component < 0:
            doubts.append(
                f"The component of {stage!r} is negative ({component:.3g}) and is reported as it "
                "is. The true one is probably small; REML can keep it at zero or above."
            )
        elif component == 0:
            doubts.append(
                f"The component of {stage!r} is zero: the data show no variation of its own at "
                "that stage. Standard errors are only a rough guide at this bound."
            )
    if not converged:
        cause = ""
        if components.min() < 0:
            cause = ": the likelihood rises to the edge of the valid models"
        doubts.append(f"REML did not converge{cause}. Compare it with method='ems'.")
    return doubts


def _uncertainty(
    design: Design, sample: core.Sample, method: str, components: Floats, doubts: list[str]
) -> tuple[Floats, tuple[float, float]]:
    """The covariance of the components, and the GLS mean with its variance.

    Both put the estimates into V. Where that is no covariance matrix, `doubts` says what was done.
    """
    cov, mean = components_cov(design, method, components), sample.mean(components)
    if mean is not None:
        return cov, mean
    raised = np.maximum(components, 0)
    if components.min() < 0:
        affected = "the mean and its error"
        if np.linalg.eigvalsh(cov)[0] < -1e-12 * np.trace(cov):
            cov, affected = components_cov(design, method, raised), "the mean and all the errors"
        doubts.append(
            f"The estimates give no valid covariance matrix, so for {affected} the negative "
            "components were taken as zero."
        )
    raised[0] = raised[0] or 1e-20 * raised.sum()  # the limit as the replicates come to agree
    mean = sample.mean(raised)
    assert mean is not None
    return cov, mean
