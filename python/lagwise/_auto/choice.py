"""The plain record of what the search found."""

from dataclasses import dataclass
from typing import NamedTuple

from lagwise._base.types import Floats
from lagwise._data import Data
from .folds import Scheme
from .trials import Member


class Tried(NamedTuple):
    margin: str
    model: str
    trend: str
    loss: float
    weight: float


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The plain record beneath `Auto`. The best member comes first."""

    data: Data
    members: tuple[Member, ...]
    weights: Floats
    scheme: Scheme
    tried: tuple[Tried, ...]
    notes: list[str]
