"""Tests of hypotheses."""

from .isotropy import isotropy_test
from .nugget import nugget_test
from .ratio import ratio_test
from .result import HypothesisTest
from .spacetime import separability_test, symmetry_test

__all__ = [
    "HypothesisTest",
    "isotropy_test",
    "nugget_test",
    "ratio_test",
    "separability_test",
    "symmetry_test",
]
