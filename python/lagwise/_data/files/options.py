"""The options that settle what a file leaves in doubt, and how messages spell them."""

import shlex
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from lagwise._base.errors import DataError, join_words
from lagwise._data.frames import as_list

CHOICES = {"decimal": (".", ","), "dayfirst": (True, False), "odd_rows": ("skip", "keep")}
LISTS = ("skip_lines", "missing", "not_missing")  # advice adds to what these already hold
OF_ONE_FILE = ("sheet", "layer", "delimiter", "names", "skip_lines")


@dataclass
class Options:
    """See `read`. With `_flags`, messages name command-line flags in place of keywords."""

    sheet: str | None = None
    layer: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    names: Any = None
    skip_lines: Any = ()
    odd_rows: str | None = None
    missing: Any = ()
    not_missing: Any = ()
    dayfirst: bool | None = None
    date_format: str | None = None
    _flags: bool = False
    _second: str | None = None  # the keyword that names this file, if it is not the main one

    def __post_init__(self) -> None:
        for name in ("names", *LISTS):
            setattr(self, name, as_list(getattr(self, name)))
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise DataError(f"give {self.either(name, *choices)}, not {getattr(self, name)!r}")
        for name in ("sheet", "layer", "encoding", "delimiter", "date_format"):
            if not isinstance(getattr(self, name), str | None):
                raise DataError(f"{self.spell(name)} takes text, not {getattr(self, name)!r}")
        self.delimiter = "\t" if self.delimiter == "\\t" else self.delimiter
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise DataError(f"the delimiter must be one character, not {self.delimiter!r}")
        if not all(isinstance(line, int | np.integer) and line > 0 for line in self.skip_lines):
            raise DataError(f"{self.spell('skip_lines')} takes line numbers, which start at 1")

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        if unknown := given.keys() - {*NAMES, "_flags"}:
            raise DataError(
                f"there is no option {min(unknown)!r}. A file takes {join_words(NAMES)}"
            )
        return cls(**given)

    def spell(self, name: str, value: object = None) -> str:
        """An option as its user would type it: `decimal=','` or `--decimal=,`."""
        if self._second and name in OF_ONE_FILE:
            return f"{self.spell(self._second)} a plain CSV copy with a header and only its rows"
        if name in LISTS and value is not None and (earlier := getattr(self, name)):
            value = [*earlier, *as_list(value)]
        if not self._flags:
            return f"{name}={'' if value is None else repr(value)}"
        flag = name.replace("_", "-")
        if value is None or isinstance(value, bool):
            return f"--no-{flag}" if value is False else f"--{flag}"
        items = [str(item) for item in as_list(value)]
        if name in LISTS:  # between commas, as in a CSV file
            items = ['"' + x.replace('"', '""') + '"' if {",", '"'} & set(x) else x for x in items]
        return f"--{flag}={shlex.quote(','.join(items))}"

    def for_second_file(self, keyword: str) -> Self:
        """For another file than the main one, to which the options on layout do not apply."""
        return replace(
            self, sheet=None, layer=None, delimiter=None, names=None, skip_lines=(), _second=keyword
        )

    def either(self, name: str, *values: object) -> str:
        return join_words(dict.fromkeys(self.spell(name, value) for value in values), "or")


NAMES = tuple(field.name for field in fields(Options) if not field.name.startswith("_"))
