"""The choice of `lw.auto` in a file. Its fits share one copy of the data."""

import numpy as np

from lagwise._auto.calibration import KNOTS, Calibration
from lagwise._auto.choice import Choice, Tried
from lagwise._auto.folds import Scheme
from lagwise._auto.trials import Member
from lagwise._base.archive import Since
from lagwise._base.types import Document
from lagwise._data import Data
from .data import read_data, write_data
from .fits import read_fit, write_fit
from .record import Record


def write_choice(choice: Choice) -> Document:
    return {
        "data": write_data(choice.data),
        "members": Since(2, list(map(_write_member, choice.members))),
        "weights": choice.weights,
        "folds": choice.scheme.labels.astype(np.int64),
        "left_out": choice.scheme.unit,
        "tried": [tried._asdict() for tried in choice.tried],
        "notes": choice.notes,
    }


def read_choice(record: Record) -> Choice:
    data = read_data(record.record("data"))
    members = tuple(_read_member(member, data) for member in record.records("members"))
    kinds = {x.calibration is not None or type(x.estimate.margin) for x in members}
    record.check("members", len(kinds) == 1, "fits with transforms, or with one family")
    weights = record.floats("weights", len(members))
    record.check("weights", weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9, "shares of 1")
    scheme = Scheme(record.counts("folds", len(data)), record.text("left_out"))
    tried = tuple(
        Tried(
            x.text("margin"), x.text("model"), x.text("trend"), *map(x.number, ("loss", "weight"))
        )
        for x in record.records("tried")
    )
    return Choice(data, members, weights, scheme, tried, list(record.texts("notes")))


def _write_member(member: Member) -> Document:
    return {
        "fit": write_fit(member.estimate, None) | {"data": None},
        "zeros": member.zeros,
        "neighbors": member.neighbors,
        "calibration": member.calibration and dict(vars(member.calibration)),
    }


def _read_member(record: Record, data: Data) -> Member:
    zeros, calibration = record.flag("zeros"), None
    estimate = read_fit(record.record("fit"), data.with_zeros() if zeros else data)[0]
    if estimate.margin._pointwise:
        own = record.record("calibration")
        shape = own.floats("shape", len(KNOTS))
        own.check("shape", (np.diff(shape) >= 0).all(), "rising")
        slopes = (own.floats(name, 4) for name in ("shift", "width"))
        calibration = Calibration(own.floats("ranges", 2, 3), next(slopes), next(slopes), shape)
    return Member(estimate, zeros, record.optional(record.count, "neighbors"), calibration)
