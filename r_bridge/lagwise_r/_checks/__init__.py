"""`crosscheck`: recompute a result in R, and compare."""

from typing import Any

import lagwise as lw
from .. import _session as r
from .._report import Report
from .coregionalization import check_coregionalization
from .findings import Findings
from .fits import check_fit
from .nested import check_nested
from .predictions import check_prediction, check_validation
from .variograms import check_variogram

CHECKS: dict[type[Any], tuple[str, Any]] = {
    lw.Variogram: ("Variogram", check_variogram),
    lw.Fit: ("Fit", check_fit),
    lw.Prediction: ("Kriging", check_prediction),
    lw.CrossValidation: ("Cross-validation", check_validation),
    lw.CoregionalizationFit: ("Coregionalization", check_coregionalization),
    lw.NestedFit: ("Nested fit", check_nested),
}


def crosscheck(result: Any) -> Report:
    """Recompute a variogram, a fit, a prediction or a cross-validation with R's packages.

    The report has a row for each quantity. It has `passed` only if all were checked and none
    failed: what R cannot recompute is listed with the reason.
    """
    for kind, (title, check) in CHECKS.items():
        if isinstance(result, kind):
            r.version("base")  # with no R, say so before anything else
            findings = Findings()
            with findings.attempt(title.lower()):
                check(result, findings)
            if method := getattr(result, "method", None):
                title += f" by {method}"
            return Report(title, tuple(findings.rows), tuple(dict.fromkeys(findings.notes)))
    kinds = ", ".join(kind.__name__ for kind in CHECKS)
    raise TypeError(f"crosscheck takes one result ({kinds}), not {type(result).__name__}")
