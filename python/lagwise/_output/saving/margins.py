"""A fit's transform or family in a file, with the estimates of its parameters."""

from dataclasses import replace

from lagwise._base.archive import Since
from lagwise._base.types import Document
from lagwise._descriptions.margins import IDENTITY, Margin
from lagwise._descriptions.margins.base import MARGINS
from lagwise._estimation.estimate import Estimate
from lagwise._estimation.optimum import MarginOptimum, Optimum
from .models import built
from .record import Record


def write_margin(estimate: Estimate) -> Document:
    if estimate.problem.margin == IDENTITY:
        return {}
    optimum, found = estimate.optimum, estimate.optimum.margin
    own = {
        "fitted": estimate.margin._document(),
        "estimated": estimate.problem.margin._free,
        "covariance": found and found.covariance,
        "slopes": found and found.slopes,
        "log_jacobian": optimum.log_jacobian,
    }
    return {"margin": Since(2, own)}


def read_margin(fit: Record, optimum: Optimum) -> tuple[Margin, Margin, Optimum]:
    """The margin as it was given and as it was fitted, and the optimum with its part."""
    if not fit.has("margin"):
        return IDENTITY, IDENTITY, optimum
    record = fit.record("margin")
    described, free = record.record("fitted"), record.texts("estimated")
    fitted: Margin = built(MARGINS[described.choice("type", MARGINS)], described)
    record.check("fitted", not fitted._free, "fully specified")
    record.check("estimated", set(free) <= fitted._domains.keys(), "names of its parameters")
    given, found = replace(fitted, **dict.fromkeys(free)), None
    if k := len(given._free):
        covariance = record.floats("covariance", k, k, finite=False)
        slopes = record.floats("slopes", len(optimum.values), k, finite=False)
        found = MarginOptimum(fitted, covariance, slopes)
    return given, fitted, replace(optimum, margin=found, log_jacobian=record.number("log_jacobian"))
