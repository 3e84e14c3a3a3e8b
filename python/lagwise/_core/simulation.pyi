from typing import Self, final

from lagwise._base.geometry import Sites
from lagwise._base.types import Floats
from .model import Model

@final
class Sequential:
    def __new__(
        cls, model: Model, sites: Sites, count: int, white: float, contrasts: bool
    ) -> Self: ...
    @property
    def jitter(self) -> float: ...
    def colour(self, noise: Floats) -> None: ...
