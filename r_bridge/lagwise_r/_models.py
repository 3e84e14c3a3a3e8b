"""What every conversion asks of a model."""

from typing import Any

import lagwise as lw
from lagwise._descriptions.models.anisotropic import IN_3D

OF_HIGHER_DIMENSIONS = (*IN_3D, "velocity_y", "velocity_z")


class InexpressibleError(lw.ModelError):
    """The other side has no such model."""


def specified(model: Any) -> Any:
    """A model, or that of a fit, once it is known to have all its values."""
    if not isinstance(model, lw.Model):
        model = getattr(model, "model", model)
    if isinstance(model, lw.Coregionalization):
        return model
    if not isinstance(model, lw.Model):
        raise lw.ModelError(f"expected a model or a fit, not {type(model).__name__}")
    for public, (owner, name, value) in zip(model._names, model._slots, strict=True):
        tilted = name == "vertical_ratio" and any(
            getattr(owner, angle) for angle in ("dip", "roll")
        )
        if value is None and (tilted or name not in OF_HIGHER_DIMENSIONS):
            raise lw.ModelError(f"{public} has no value in {model!r}. Give it, or fit the model")
    return model
