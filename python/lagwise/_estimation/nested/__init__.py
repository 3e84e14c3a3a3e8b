"""Nested sampling designs."""

from .fitting import fit_nested
from .planning import NestedPlan, plan_nested
from .result import NestedAnova, NestedFit

__all__ = ["NestedAnova", "NestedFit", "NestedPlan", "fit_nested", "plan_nested"]
