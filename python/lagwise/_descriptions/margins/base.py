"""What transforms and families share."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from lagwise._base.errors import ModelError, join_words
from lagwise._base.types import Floats
from lagwise._data import Data
from lagwise._descriptions.described import Described
from lagwise._descriptions.models.domain import Domains
from .predictive import Predictive

MARGINS: dict[str, type["Margin"]] = {}


class Sought(NamedTuple):
    """A parameter's start and limits, and a large change in it: None for one in its logarithm."""

    start: float
    lower: float
    upper: float
    unit: float | None = 1.0

    @property
    def axis(self) -> tuple[bool, float, float, float]:
        """As the minimiser takes it."""
        return self.unit is None, self.unit or 0.0, self.lower, self.upper


@dataclass(frozen=True, repr=False)
class Margin(Described, kinds=MARGINS):
    """How a measured value relates to the hidden Gaussian field: a transform or a family.

    Margins are immutable. A parameter that is given is held, and one that is None is estimated.
    """

    _keyword: ClassVar[str]  # the argument that takes it: "transform" or "family"
    _domains: ClassVar[Domains] = {}  # of its parameters
    _effort: ClassVar[str | None] = None  # what it takes: "exposure", "trials" or neither
    _pointwise: ClassVar[bool] = False  # whether a value is one point on the Gaussian scale
    _aliases: ClassVar[Mapping[str, Mapping[str, float]]] = {}  # other names, with their keywords

    def __post_init__(self) -> None:
        for name, domain in self._domains.items():
            if (value := getattr(self, name)) is not None:
                checked = domain.checked(value, f"{name} of {type(self).__name__}")
                object.__setattr__(self, name, checked)

    @property
    def params(self) -> dict[str, float]:
        """The parameters that have a value, but not one that is left at its default, as shift=0."""
        usual = {field.name: field.default for field in fields(self)}
        return {k: x for k in self._domains if (x := getattr(self, k)) not in (None, usual[k])}

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={f'{value:.6g}' if isinstance(value, float) else repr(value)}"
            for field in fields(self)
            if field.repr and (value := getattr(self, field.name)) != field.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def _free(self) -> list[str]:
        return [name for name in self._domains if getattr(self, name) is None]

    @property
    def _needs_values(self) -> bool:
        """Whether it has yet to take a table from the data."""
        return False

    def _filled(self, values: Mapping[str, float]) -> Self:
        return replace(self, **values)

    def _specified(self, purpose: str) -> Self:
        """Itself, if nothing is left to estimate, or to take from the data."""
        if self._free:
            raise ModelError(
                f"{purpose} needs a value for {join_words(self._free)} of {self!r}. Give it, or "
                f"estimate it with lw.fit and use fit.{self._keyword}"
            )
        if self._needs_values:
            raise ModelError(f"{purpose} needs {self!r} to be made from data. Use fit.transform")
        return self

    # What a kind of margin gives.

    def _for(self, data: Data) -> Self:
        """Itself, with whatever it takes from the data. It refuses data that it cannot hold."""
        return self

    def _search(self, data: Data) -> dict[str, Sought]:
        """Where to look for each of its parameters."""
        return {}

    def _started(self, data: Data) -> Self:
        """With a first value for each parameter that is left out."""
        if not self._free:
            return self
        return self._filled({k: x.start for k, x in self._search(data).items() if k in self._free})

    def _signal(self, latent: Floats) -> Floats:
        """The value, or the mean for one unit of effort, where the field is this."""
        raise NotImplementedError

    def _gaussian(self, data: Data) -> Data:
        """The data with their values and limits on the Gaussian scale, if it is pointwise."""
        return data

    def _predictive(
        self, mean: Floats, variance: Floats, effort: Floats | None, signal: bool
    ) -> Predictive:
        """The distribution of a new value, or of the `signal`, where the field is so distributed.

        `effort` is the exposure or the number of trials, and None stands for 1.
        """
        raise NotImplementedError

    def _draws(self, fields: Floats, effort: Floats | None, rng: np.random.Generator) -> Floats:
        """Values as they would be measured, from size x m x p fields and m efforts."""
        raise NotImplementedError
