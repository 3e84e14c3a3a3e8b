"""Tests of hypotheses."""

from .isotropy import isotropy_test
from .nugget import nugget_test
from .result import HypothesisTest

__all__ = [
    "HypothesisTest",
    "isotropy_test",
    "nugget_test",
]
