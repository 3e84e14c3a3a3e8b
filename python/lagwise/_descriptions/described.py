"""The one registry: a model or a method is known by its name as soon as its class is defined."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from lagwise._base.archive import Since
from lagwise._base.errors import ModelError
from lagwise._base.types import Document


@dataclass(frozen=True, repr=False)
class Described:
    """A choice that a user states, and a file holds, as the name of a class and its keywords.

    The root of a family names its table, as in `class Model(Described, kinds=MODELS)`. Each of
    lagwise's own subclasses joins that table, unless it is `abstract`. Saving, the command line
    and the manual's list of names read the tables.
    """

    _kinds: ClassVar[dict[str, Any]]
    _new: ClassVar[tuple[str, ...]] = ()  # the keywords, or "type", that version 1 of files lacks

    def __init_subclass__(cls, kinds: dict[str, Any] | None = None, abstract: bool = False) -> None:
        if kinds is not None:
            cls._kinds = kinds
        elif not abstract and cls.__module__.startswith("lagwise."):
            cls._kinds[cls.__name__] = cls

    def _keywords(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _document(self) -> Document:
        """A new keyword is written only if it is in use, and then even if it is None."""
        name, usual = type(self).__name__, {field.name: field.default for field in fields(self)}
        if self._kinds.get(name) is not type(self):
            raise ModelError(f"{name} is not one of lagwise's own, so a file cannot hold it")
        document = {"type": name} | document_of(self._keywords())
        for keyword in self._new:
            if document.get(keyword) == usual.get(keyword):
                document.pop(keyword, None)
            else:
                document[keyword] = Since(2, document.get(keyword))
        return document


def document_of(keywords: Mapping[str, object]) -> Document:
    """Keywords whose values are numbers, text, descriptions or tuples. None is left out."""

    def written(value: object) -> object:
        if isinstance(value, tuple):
            return [written(item) for item in value]
        return value._document() if isinstance(value, Described) else value

    return {name: written(value) for name, value in keywords.items() if value is not None}
