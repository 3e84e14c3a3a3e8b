"""Estimates ranked by CLIC (Varin and Vidoni, 2005), with J found in one way for them all."""

from collections.abc import Callable, Sequence
from math import sqrt

import numpy as np

from lagwise._base.types import Floats
from lagwise._estimation.estimate import Estimate
from .comparable import largest_of
from .errors import Errors
from .godambe import REPLICATES, simulated


def clic_alike(
    estimates: Sequence[Estimate], errors_of: Callable[..., Errors], seed: int
) -> tuple[Floats, str, list[str]]:
    """Each CLIC, how its J was found, and notes. The way that the largest model takes is the lead.

    `errors_of(k)` gives the errors that were asked for, and `errors_of(k, way, window)` others.
    """
    largest = estimates[first := largest_of(estimates)]
    found = {first: (lead := errors_of(first))}
    others = [k for k, estimate in enumerate(estimates) if estimate.free and k != first]
    # Each simulated penalty is noisy, but on the lead's own fields the noise cancels between them.
    shared = lead.method == "simulation" and largest.pooling is None
    if shared and others:
        scored = [(estimates[k], estimates[k].score()) for k in others]
        found |= zip(others, simulated(scored, largest, lead.replicates or 0, seed), strict=True)
    errors = [found.get(k) or errors_of(k) for k in range(len(estimates))]
    for k, own in enumerate(errors):
        if estimates[k].free and (own.method, own.window) != (lead.method, lead.window):
            errors[k] = errors_of(k, lead.method, lead.window)
    values = np.array([own.clic for own in errors], dtype=float)
    notes = [f"Fit {k}: {note}" for k, own in enumerate(errors) for note in own.notes]
    if lead.method in ("simulation", "sampled", "bootstrap") and not shared:
        notes += _on_noise(largest, lead, values)
    return values, lead.description, notes


def _on_noise(largest: Estimate, lead: Errors, values: Floats) -> list[str]:
    """A note if penalties that were simulated apart may have decided which fit is best."""
    # Each has a relative error of at most √(2 / replicates).
    noise = 2 * ((lead.clic or 0) - largest.optimum.objective) / sqrt(lead.replicates or REPLICATES)
    best, second = np.sort(values)[:2]
    note = (
        f"The lead, {second - best:.3g}, is within the noise of the simulated penalties, up to "
        f"{noise:.2g}. Give more replicates=, or use uncertainty='subsample'."
    )
    return [note] if second - best < noise else []
