"""Standard errors, intervals and the comparison of fits."""

from .comparison import Comparison, compare
from .pair_choice import PairChoice, choose_pairs
from .result import Uncertainty

__all__ = ["Comparison", "PairChoice", "Uncertainty", "choose_pairs", "compare"]
