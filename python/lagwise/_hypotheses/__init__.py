"""Tests of hypotheses."""

from .isotropy import isotropy_test
from .result import HypothesisTest

__all__ = [
    "HypothesisTest",
    "isotropy_test",
]
