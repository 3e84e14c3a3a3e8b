"""A read-only table of example data."""

import csv
from importlib.resources import files
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray


class Dataset(dict[str, NDArray[Any]]):
    """Columns by name, for `Data.from_frame` or `pandas.DataFrame`, and the `credit` for them."""

    def __init__(self, columns: dict[str, NDArray[Any]], credit: str) -> None:
        super().__init__(columns)
        self.credit = credit
        for column in columns.values():
            column.flags.writeable = False

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("example data are read-only: change a copy, made with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self), self.credit)

    def __repr__(self) -> str:
        n = len(next(iter(self.values())))
        return f"<{n:,} rows of {', '.join(self)}. {self.credit}>"


def read_columns(name: str) -> dict[str, NDArray[Any]]:
    """The columns of one of the files here: floats where they can be, otherwise text."""
    text = files(__package__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    columns = zip(*csv.reader(text.splitlines()), strict=True)
    return {label: _column(cells) for label, *cells in columns}


def _column(cells: list[str]) -> NDArray[Any]:
    try:
        return np.array([np.nan if cell in ("", "NA") else float(cell) for cell in cells])
    except ValueError:
        return np.array(["" if cell == "NA" else cell for cell in cells])
