"""A `Varying` model in a file, with the surfaces that its data gave it."""

from math import inf
from typing import Any

import numpy as np

from lagwise._descriptions.models import Model
from lagwise._descriptions.models.surfaces import Linear, Term, Waves
from lagwise._descriptions.models.varying import NAMES, TILT, Varying
from .record import Record


def read_varying(record: Record, inner: Model) -> Varying:
    given = {name: _surface(record, name) for name in NAMES}
    model = Varying(inner, **given, penalty=record.optional(record.number, "penalty"))
    values = record.record("coefficients").fields
    record.check("coefficients", values.keys() <= model._domains.keys(), "those of its surfaces")
    return model._holding({name: TILT.checked(x, name) for name, x in values.items()})


def _surface(record: Record, name: str) -> Any:
    if not isinstance(given := record.fields.get(name), dict):
        return given
    own = record.record(name)
    if own.has("terms"):
        terms, firsts = (
            tuple(_term(own, x) for x in given.get(k, ())) for k in ("terms", "firsts")
        )
        own.check("terms", terms, "a list of terms")
        return Linear(terms, firsts)
    axes, numbers, weights = (np.array(given.get(k), float) for k in ("axes", "numbers", "weights"))
    sound = axes.ndim == 2 and weights.ndim == 1 and numbers.shape == (len(weights), len(axes))
    sound = sound and all(np.isfinite(x).all() for x in (axes, numbers, weights))
    sound = sound and (numbers % 1 == 0).all() and (np.abs(numbers) < 2**31).all()
    record.check(name, sound and (weights > 0).all(), "a surface")
    sides, counts = (tuple(map(tuple, x.tolist())) for x in (axes, numbers.astype(int)))
    return Waves(sides, counts, tuple(weights.tolist()), own.flag("lonlat"))


def _term(record: Record, given: Any) -> Term:
    name, level, centre, scale = given
    named = isinstance(name, str) and isinstance(level, str | None)
    record.check("terms", named and abs(centre) < inf and 0 < scale < inf, "a list of terms")
    return Term(name, level, float(centre), float(scale))
