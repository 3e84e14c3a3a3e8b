"""A `Custom` model in a file: a table of numbers, and no code."""

from math import prod

from lagwise._descriptions.models.custom import Custom
from lagwise._descriptions.models.table import LOOSE, MOST_BITS, TERMS, Shape, Table
from .record import Record


def read_custom(record: Record) -> Custom:
    own = record.record("correlation")
    shapes = tuple(
        Shape(x.text("name"), x.number("low"), x.number("high", x.number("low")))
        for x in own.records("shapes")
    )
    lengths, bits = own.counts("lengths", len(shapes)).tolist(), own.counts("bits", None).tolist()
    own.check("lengths", all(lengths), "positive")
    own.check("bits", 0 < len(bits) < 100 and max(bits) <= MOST_BITS, "those of a table")
    size = sum(2**count for count in bits) * prod(lengths) * TERMS
    coefficients = own.floats("coefficients", size).astype("<f8").tobytes()
    error = own.check("error", 0 <= own.number("error") <= LOOSE, f"at most {LOOSE}")
    role = own.choice("role", ("range", "rough range", "period"))
    table = Table(own.text("name"), shapes, tuple(lengths), tuple(bits), coefficients, error, role)
    given = record.fields.keys() - {"type", "correlation"}
    return Custom(table, **{name: record.number(name) for name in given})
