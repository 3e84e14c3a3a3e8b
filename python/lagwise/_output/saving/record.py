"""An object of the document, whose fields are handed out only once they are checked."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

from lagwise._base.errors import DataError
from lagwise._base.types import Document, Floats, Integers

T = TypeVar("T")


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class Record:
    """`place` is its path in the document, for messages. A field that is absent counts as null."""

    def __init__(self, fields: Any, place: str) -> None:
        if not isinstance(fields, dict):
            raise DataError(f"{place} must be an object")
        self.fields: Document = fields
        self.place = place

    def has(self, name: str) -> bool:
        return self.fields.get(name) is not None

    def check(self, name: str, holds: Any, wanted: str) -> Any:
        """The field, if the condition `holds`."""
        if not holds:
            raise DataError(f"{self.place}.{name} must be {wanted}")
        return self.fields.get(name)

    def optional(self, read: Callable[..., T], name: str, *more: Any, **options: Any) -> T | None:
        return read(name, *more, **options) if self.has(name) else None

    def record(self, name: str) -> "Record":
        return Record(self.fields.get(name), f"{self.place}.{name}")

    def records(self, name: str) -> list["Record"]:
        items = self.check(name, isinstance(self.fields.get(name), list), "a list")
        return [Record(item, f"{self.place}.{name}[{k}]") for k, item in enumerate(items)]

    def flag(self, name: str) -> bool:
        return self.check(name, isinstance(self.fields.get(name), bool), "true or false")

    def number(self, name: str, least: float | None = None) -> float:
        value: Any = self.check(name, is_number(self.fields.get(name)), "a number")
        return float(self.check(name, least is None or value >= least, f"at least {least}"))

    def count(self, name: str) -> int:
        value = self.fields.get(name)
        return self.check(name, type(value) is int and 0 <= value < 2**63, "a count")

    def text(self, name: str) -> str:
        return self.check(name, isinstance(self.fields.get(name), str), "text")

    def choice(self, name: str, choices: Collection[str]) -> str:
        known = f"one of {', '.join(choices)}. It may come from a later release"
        return self.check(name, self.text(name) in choices, known)

    def texts(self, name: str, count: int | None = None) -> tuple[str, ...]:
        items = self.fields.get(name)
        sound = isinstance(items, list) and all(isinstance(item, str) for item in items)
        texts = tuple(self.check(name, sound, "a list of texts"))
        self.check(name, count in (None, len(texts)), f"a list of {count} texts")
        return texts

    def floats(self, name: str, *shape: int | None, finite: bool = True) -> Floats:
        """An array of this shape, in which None is any length. With no shape, any will do."""
        array = self._array(name, "f", shape)
        return self.check(name, not finite or np.isfinite(array).all(), "finite")

    def counts(self, name: str, *shape: int | None) -> Integers:
        return self.check(name, (self._array(name, "i", shape) >= 0).all(), "counts")

    def _array(self, name: str, kind: str, shape: tuple[int | None, ...]) -> Any:
        value = self.fields.get(name)
        sound = isinstance(value, np.ndarray) and value.dtype.kind == kind and value.ndim
        array = self.check(name, sound, f"an array of {'doubles' if kind == 'f' else 'integers'}")
        lengths = zip(shape, array.shape, strict=False)
        fits = len(shape) in (0, array.ndim) and all(x in (None, found) for x, found in lengths)
        return self.check(name, fits, "of the shape " + " x ".join(str(x or "n") for x in shape))
