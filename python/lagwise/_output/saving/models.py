"""Models and methods in a file: the public name of the class, and its constructor's keywords."""

from dataclasses import fields
from typing import Any

import numpy as np

from lagwise._base.archive import Since
from lagwise._base.errors import DataError
from lagwise._base.pairs import Choice
from lagwise._base.types import Document
from lagwise._descriptions.coregionalization import Coregionalization
from lagwise._descriptions.models import Layout, Model, Sum
from lagwise._descriptions.models.base import MODELS
from lagwise._descriptions.models.custom import Custom
from lagwise._descriptions.models.varying import Varying
from lagwise._descriptions.trend import check_trend, is_formula
from lagwise._estimation.method import METHODS, Method
from .custom import read_custom
from .record import Record, is_number
from .varying import read_varying

DEFAULT_PAIRS = "default_pairs"


def read_model(record: Record) -> Model:
    kind = MODELS[record.choice("type", MODELS)]
    if kind is Sum:
        return Sum(tuple(map(read_model, record.records("parts"))))
    if kind is Custom:
        return read_custom(record)
    if kind is Varying:
        return read_varying(record, read_model(record.record("model")))
    model = built(kind, record)
    # The constructor brings angles into their usual interval, where an estimate need not lie.
    values = [value for part in model._parts for _, _, value in part._slots]
    for name in model._domains:
        values.append(record.number(name) if record.has(name) else getattr(model, name))
    return model._filled(iter(values))


def write_method(method: Method, planar: bool) -> Document:
    """With the rule and the metric of any default pairs."""
    if not method.uses_default_pairs:
        return method._document()
    pairs: Document = {"rule": "ladder"}
    if (choice := method.choice) is not None:
        if choice == Choice(None, planar):
            return method._document()
        rule, metric = ("ladder", np.array(choice.metric)) if choice.metric else ("0.1.0", None)
        pairs = {"rule": rule, "metric": metric, "planar": choice.planar}
    return method._document() | {DEFAULT_PAIRS: Since(2, pairs)}


def read_method(record: Record, planar: bool) -> Method:
    """A file that names no rule has the pairs of 0.1.0, on a plane if its model was `planar`."""
    keywords = {name: value for name, value in record.fields.items() if name != DEFAULT_PAIRS}
    method: Method = built(METHODS[record.choice("type", METHODS)], Record(keywords, record.place))
    if not method.uses_default_pairs:
        return method
    if not record.has(DEFAULT_PAIRS):
        return method.choosing(Choice(None, planar))
    pairs = record.record(DEFAULT_PAIRS)
    if pairs.choice("rule", ("ladder", "0.1.0")) == "0.1.0":
        return method.choosing(Choice(None, pairs.flag("planar")))
    if not pairs.has("metric"):
        return method
    metric = pairs.floats("metric", 4, 4)
    pairs.check(
        "metric", (metric.diagonal()[:3] > 0).all() and abs(metric).max() < 1e100, "a metric"
    )
    return method.choosing(Choice(metric.tolist(), pairs.flag("planar")))


def read_coregionalization(record: Record) -> Coregionalization:
    structures = [read_model(part) for part in record.records("structures")]
    if record.fields.get("sills", 0) is None:
        return Coregionalization(structures)
    return Coregionalization(structures, record.floats("sills", len(structures), None, None))


def read_options(record: Record) -> dict[str, Any]:
    options = {}
    for name, value in record.fields.items():
        if isinstance(value, dict):
            options[name] = read_model(record.record(name))
        elif name != "type" and value is not None:
            numbers = value if isinstance(value, list) else [value]
            plain = isinstance(value, str | bool) or all(map(is_number, numbers))
            options[name] = record.check(name, plain, "text, numbers or a model")
    return options


def write_layout(layout: Layout, lonlat: bool) -> Document:
    """The model as it was given, with the starts and the bounds that narrow a domain."""
    usual, bounds = Layout.of(layout.model, layout.axes, lonlat=lonlat), {}
    for p, wide in zip(layout.free, usual.free, strict=True):
        ends = {"lower": p.domain.lower, "upper": p.domain.upper}
        if narrowed := {end: x for end, x in ends.items() if x != getattr(wide.domain, end)}:
            bounds[p.name] = narrowed
    start = {p.name: p.start for p in layout.free if p.start is not None}
    return {"model": layout.model._document(), "start": start, "bounds": bounds}


def read_guides(record: Record) -> tuple[dict[str, float], dict[str, Any]]:
    """`start` and `bounds`, as `fit` takes them."""
    start, bounds = record.record("start"), record.record("bounds")
    ends = {name: bounds.record(name) for name in bounds.fields}
    return {name: start.number(name) for name in start.fields}, {
        name: (end.optional(end.number, "lower"), end.optional(end.number, "upper"))
        for name, end in ends.items()
    }


def read_estimates(record: Record, layout: Layout) -> list[float]:
    """A value for each free parameter, within its bounds."""
    estimates = record.record("estimates")
    names = f"those of {', '.join(layout.free_names) or 'no parameter'}"
    record.check("estimates", estimates.fields.keys() == set(layout.free_names), names)
    values = [estimates.number(name) for name in layout.free_names]
    for p, value in zip(layout.free, values, strict=True):
        # A search in logarithms may end a rounding error beyond a bound.
        nearby = (value, value * (1 - 1e-12), value * (1 + 1e-12))
        estimates.check(p.name, any(map(p.domain.holds, nearby)), f"in {p.domain}")
    return values


def write_trend(trend: Any) -> str | float | Since:
    if is_formula(trend):
        return Since(2, trend)
    return trend if isinstance(trend, str) else float(trend)


def read_trend(record: Record) -> str | float:
    trend: Any = record.fields.get("trend")
    record.check("trend", isinstance(trend, str) or is_number(trend), "text or a number")
    check_trend(trend)
    return trend


def built(kind: Any, record: Record) -> Any:
    options = read_options(record)
    if unknown := sorted(options.keys() - {field.name for field in fields(kind)}):
        raise DataError(
            f"{record.place} gives {kind.__name__} the unknown {unknown[0]!r:.60}. It may come "
            "from a later release"
        )
    # A null is written only where it differs from the default.
    nulls = {name for name, value in record.fields.items() if value is None}
    nulls &= set(getattr(kind, "_new", ()))
    return kind(**dict.fromkeys(nulls) | options)
