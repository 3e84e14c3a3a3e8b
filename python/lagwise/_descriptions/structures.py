"""The structures of a coregionalization: models of unit sill, each of one scale of variation."""

from collections.abc import Iterable, Sequence

from lagwise._base.errors import ModelError
from .models import Model, Sum

Structures = Model | Sequence[Model]

AMPLITUDES = ("sill", "nugget", "slope")


def unit_structures(structures: Structures) -> tuple[Model, ...]:
    """The terms of a sum or a list, each with a sill (or nugget, or slope) of 1."""
    given = list(structures) if isinstance(structures, Iterable) else [structures]
    if not given or not all(isinstance(model, Model) for model in given):
        raise ModelError(
            f"structures must be a sum such as Nugget() + Spherical(range=3.5), not {structures!r}"
        )
    parts = [
        part for model in given for part in (model.parts if isinstance(model, Sum) else [model])
    ]
    return tuple(_with_unit_sill(part, s) for s, part in enumerate(parts))


def name_structure(structure: Model, s: int) -> str:
    """A structure for a message, as in "structure 1, Spherical(range=3.5)"."""
    return f"structure {s}, {label(structure)}"


def label(structure: Model) -> str:
    """A structure as it is written without its unit sill."""
    return repr(with_sill(structure, None))


def with_sill(structure: Model, sill: float | None) -> Model:
    """A structure with another sill (or nugget, or slope)."""
    values = [value for _, _, value in structure._slots]
    values[_amplitudes(structure)[0]] = sill
    return structure._filled(iter(values))


def _amplitudes(structure: Model) -> list[int]:
    """The slots of the parameters that scale it."""
    slots = enumerate(zip(structure._names, structure._slots, strict=True))
    return [k for k, (public, (_, name, _)) in slots if public and name in AMPLITUDES]


def _with_unit_sill(structure: Model, s: int) -> Model:
    if structure._varies:
        raise ModelError(f"structure {s} is Varying, and a coregionalization is stationary")
    first, *others = _amplitudes(structure)
    _, name, value = structure._slots[first]
    if others:
        raise ModelError(
            f"structure {s}, {structure!r}, has several sills, and a structure has one. "
            "Write its terms as separate structures"
        )
    if value not in (None, 1):
        raise ModelError(
            f"structure {s}, {structure!r}, has a {name} of its own, but a "
            "structure is scaled by its sill matrix. Leave it out, as in Spherical(range=3.5)"
        )
    return structure if value == 1 else with_sill(structure, 1.0)
