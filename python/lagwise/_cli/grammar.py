"""Models from text, which is never evaluated as Python.

    model    = term {"+" term}
    term     = name ["(" [argument {"," argument} [","]] ")"] | "(" model ")"
    argument = [name "="] (number | word | "none" | names | model)
    names    = "[" {(name | word) [","]} "]"

Case, hyphens and underscores do not matter in a model's name. The repr of a model is such text.
"""

import inspect
import re
from collections.abc import Mapping
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple, NoReturn

from lagwise._base.errors import ModelError, join_words
from lagwise._descriptions.margins.base import MARGINS, Margin
from lagwise._descriptions.models import Model, Sum
from lagwise._descriptions.models.base import DEEPEST, MODELS
from lagwise._descriptions.models.varying import Varying

LONGEST = 10_000
TOKEN = re.compile(
    r"(?P<number>-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[A-Za-zé][A-Za-zé0-9_-]*)|(?P<word>'[^']*'|\"[^\"]*\")|(?P<sign>\S)"
)
KINDS = {name.lower(): kind for name, kind in MODELS.items() if kind is not Sum}
GSTAT_NAMES = {"nug": "nugget", "exp": "exponential", "sph": "spherical", "gau": "gaussian"}
GSTAT_NAMES |= {"mat": "matern"}


class Token(NamedTuple):
    kind: str | None  # None at the end
    text: str
    start: int


def parse_model(text: str) -> Model:
    """The model that a text such as "nugget + matern(smoothness=1.5)" describes."""
    if len(text) > LONGEST:
        raise ModelError(f"a model's text may have {LONGEST:,} characters, and this has more")
    parser = Parser(text)
    model = parser.model(depth=1)
    if parser.next.kind is not None:
        parser.refuse("'+' or the end")
    return model


def parse_margin(text: str) -> Margin:
    """The transform or the family that a text such as "boxcox(0.25)" describes."""
    parser = Parser(text[:LONGEST], {name.lower(): kind for name, kind in MARGINS.items()})
    margin = parser.term(depth=DEEPEST)
    if parser.next.kind is not None:
        parser.refuse("the end")
    return margin


class Parser:
    """Recursive descent, with a method for each rule."""

    def __init__(self, text: str, kinds: Mapping[str, Any] = KINDS) -> None:
        self.kinds = kinds
        tokens = [Token(m.lastgroup, m[0], m.start()) for m in TOKEN.finditer(text)]
        self.left = [Token(None, "", len(text)), *reversed(tokens)]

    @property
    def next(self) -> Token:
        return self.left[-1]

    def took(self, sign: str) -> bool:
        return self.next.text == sign and bool(self.left.pop())

    def refuse(self, wanted: str) -> NoReturn:
        found = "ends" if self.next.kind is None else f"has {self.next.text!r:.40}"
        raise ModelError(
            f"the model {found} at character {self.next.start + 1}, where it needs {wanted}"
        )

    def model(self, depth: int) -> Model:
        if depth > DEEPEST:
            raise ModelError(f"models may be nested {DEEPEST} deep, and this one is deeper")
        terms = [self.term(depth)]
        while self.took("+"):
            terms.append(self.term(depth))
        return Sum(tuple(terms)) if len(terms) > 1 else terms[0]

    def term(self, depth: int) -> Any:
        if self.took("("):
            model = self.model(depth + 1)
            return model if self.took(")") else self.refuse("'+' or ')'")
        if self.next.kind != "name":
            self.refuse("a name such as exponential")
        kind, arguments = _kind(self.left.pop().text, self.kinds), []
        if self.took("("):
            while not self.took(")"):
                arguments.append(self.argument(kind, depth))
                if not self.took(",") and self.next.text != ")":
                    self.refuse("',' or ')'")
        return _built(kind, arguments)

    def argument(self, kind: type[Model], depth: int) -> tuple[str | None, Any]:
        name = None
        if self.next.kind == "name" and self.left[-2].text == "=":
            name = self.left.pop().text.lower().replace("-", "_")
            self.left.pop()
        if self.next.kind == "number":
            number = float(self.left.pop().text)
            return name, int(number) if name == "dimension" and number.is_integer() else number
        if self.next.text.lower() == "none":
            self.left.pop()
            return name, None
        if self.took("["):
            return name, self.names()
        if self.next.kind == "word" or (self.next.kind == "name" and _takes_word(kind, name)):
            return name, self.left.pop().text.strip("'\"")
        if self.next.kind != "name" and self.next.text != "(":
            self.refuse("a number or a model")
        return name, self.model(depth + 1)

    def names(self) -> list[str]:
        found = []
        while not self.took("]"):
            if self.next.kind not in ("name", "word"):
                self.refuse("the name of a covariate, or ']'")
            found.append(self.left.pop().text.strip("'\""))
            self.took(",")
        return found


def _takes_word(kind: type[Model], name: str | None) -> bool:
    if kind is Varying:
        return name in ("sill", "range")
    return any(field.name == name and isinstance(field.default, str) for field in fields(kind))


def _kind(name: str, kinds: Mapping[str, Any]) -> Any:
    key = re.sub("[-_]", "", name.lower()).replace("é", "e")
    if kind := kinds.get(GSTAT_NAMES.get(key, key)):
        return kind
    close = get_close_matches(key, kinds, n=1)
    advice = f"Did you mean {close[0]}?" if close else f"Use {join_words(kinds, 'or')}"
    raise ModelError(f"there is no model {name!r:.40}. {advice}")


def _built(kind: type[Model], arguments: list[tuple[str | None, Any]]) -> Model:
    signature = inspect.signature(kind)
    named = {name: value for name, value in arguments if name}
    unnamed = [value for name, value in arguments if not name]
    try:
        if len(named) + len(unnamed) < len(arguments):
            raise TypeError("an argument is given twice")
        if any(name for name, _ in arguments[: len(unnamed)]):
            raise TypeError("arguments without a name must come first")
        signature.bind(*unnamed, **named)
    except TypeError as error:
        takes = join_words(signature.parameters)
        raise ModelError(f"{kind.__name__} takes {takes}: {error!s:.80}") from None
    return kind(*unnamed, **named)
