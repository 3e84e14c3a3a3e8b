"""Where a null model lies within a fuller one."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import permutations
from typing import Literal, Self

from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.models.anisotropic import Anisotropic
from lagwise._descriptions.models.spacetime import Advected, SiteNugget
from lagwise._descriptions.models.spatial import Exponential, Gaussian, Matern, Stable
from lagwise._descriptions.models.surfaces import Linear
from lagwise._descriptions.models.varying import Varying

# What the null makes of a parameter: it holds it at a value, leaves it free, or takes its meaning.
State = float | Literal["free", "hidden"]

ISOTROPIC: dict[str, State] = {"ratio": 1.0, "vertical_ratio": 1.0}
# The values at which a model that wraps another is that other.
NEUTRAL: dict[type, dict[str, State]] = {
    Advected: dict.fromkeys(Advected._domains, 0.0),
    Anisotropic: ISOTROPIC,
    SiteNugget: {"share": 0.0},
}
SPECIAL_CASES: dict[tuple[type, type], dict[str, State]] = {
    (Exponential, Matern): {"smoothness": 0.5},
    (Exponential, Stable): {"exponent": 1.0},
    (Gaussian, Stable): {"exponent": 2.0},
}
SIZES = ("sill", "nugget", "slope")


@dataclass(frozen=True)
class Nesting:
    """The null, as a statement about the full model's free parameters."""

    tested: dict[str, float]  # those that it holds
    sides: dict[str, int]  # for each: 1 at its lower bound, −1 at its upper one, and 0 inside
    hidden: list[str]  # those that then have no effect, such as the azimuth at ratio 1

    @classmethod
    def of(cls, null: Model, full: Layout) -> Self | None:
        """None if the null is not a special case of the full model."""
        if (states := _within(null, full.model)) is None:
            return None
        tested = {p.name: x for p in full.free if not isinstance(x := states[p.slot], str)}
        domains = {p.name: p.domain for p in full.free}
        sides = {k: (x <= domains[k].lower) - (x >= domains[k].upper) for k, x in tested.items()}
        return cls(tested, sides, [p.name for p in full.free if states[p.slot] == "hidden"])

    @property
    def irregularity(self) -> str | None:
        """Why the ratio has no χ² limit, if it has none."""
        if self.hidden:
            return f"{self.hidden[0]} has no effect under the null"
        if any(name.startswith("velocity") and x == 0 for name, x in self.tested.items()):
            return "the criterion has a kink at velocity 0"
        if any(name.startswith("spread") and x == 0 for name, x in self.tested.items()):
            return "a spread of 0 has no information"
        return None


def _within(null: Model, full: Model) -> list[State] | None:
    """The state of each of the full model's slots, or None if no values of them give the null."""
    if isinstance(full, Sum):
        return _within_sum(null._terms, full)
    if isinstance(full, Varying):
        return _within_varying(null, full)
    special = SPECIAL_CASES.get((type(null), type(full)))
    if special or (type(null) is type(full) and _options(null) == _options(full)):
        own: dict[str, State] = {
            name: "free" if (x := getattr(null, name)) is None else x for name in null._domains
        }
        parts = [_within(*pair) for pair in zip(null._parts, full._parts, strict=True)]
        if (states := _joined([*parts, _own(full, own | (special or {}))])) is not None:
            return states
    if type(full) in NEUTRAL:
        return _joined([_within(null, full._parts[0]), _own(full, NEUTRAL[type(full)])])
    return None


def _within_varying(null: Model, full: Varying) -> list[State] | None:
    """The null lacks some of the terms of the surfaces, or all of them."""
    wanted: dict[str, State] = dict.fromkeys(full._domains, 0.0)
    if isinstance(null, Varying):
        for name, surface in null._own.items():
            other = full._own.get(name)
            linear = isinstance(surface, Linear) and isinstance(other, Linear)
            if surface != other and not (linear and {*surface.terms} <= {*other.terms}):  # type: ignore[union-attr]
                return None
        wanted |= {
            name: "free" if (x := getattr(null, name)) is None else x for name in null._domains
        }
        null = null.model
    return _joined([_within(null, full.model), _own(full, wanted)])


def _within_sum(parts: tuple[Model, ...], full: Sum) -> list[State] | None:
    """Each of the null's parts lies within one of the sum's, and the others vanish."""
    vanished = [_vanished(part) for part in full.parts]
    matches = [[_within(part, other) for other in full.parts] for part in parts]
    for places in permutations(range(len(full.parts)), len(parts)):
        taken = {place: row[place] for row, place in zip(matches, places, strict=True)}
        if (states := _joined([taken.get(k, x) for k, x in enumerate(vanished)])) is not None:
            return states
    return None


def _vanished(model: Model) -> list[State] | None:
    """The states in which a model adds nothing."""
    sizes: dict[str, State] = {name: 0.0 for name in model._domains if name in SIZES}
    return _joined([*map(_vanished, model._parts), _own(model, sizes)])


def _own(model: Model, wanted: Mapping[str, State]) -> list[State] | None:
    """The states of a model's own slots, unless it holds one at some other value."""
    if any(wanted.get(name) == 0 for name in SIZES):
        wanted = dict.fromkeys(SIZES, 0.0)
    elif wanted.get("ratio") == 1 and wanted.get("vertical_ratio") in (1, "free"):
        wanted = {name: wanted[name] for name in ISOTROPIC}
    states = [wanted.get(name, "hidden") for name in model._domains]
    held = (getattr(model, name) for name in model._domains)
    agrees = all(x is None or state in (x, "hidden") for x, state in zip(held, states, strict=True))
    return states if agrees else None


def _joined(parts: list[list[State] | None]) -> list[State] | None:
    return None if None in parts else [state for part in parts for state in part or ()]


def _options(model: Model) -> list[object]:
    """Its settings that are neither parameters nor parts."""
    skipped = (*model._domains, *model._part_names)
    return [getattr(model, field.name) for field in fields(model) if field.name not in skipped]
