"""What crosses between R and Python: lists, text and bytes, which every reticulate converts."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

# As lagwise lists rows: "row 3", "targets 3 and 8", "rows 0, 1, 2, 3, 4 and 12 more".
LISTED = re.compile(
    r"\b([Rr]ows?|[Tt]argets?)(\s)(\d+(?:,\s+\d+)*(?:\s+and\s+\d+\b(?!\s+more|,\d))?)\b"
)


def answer(work: Callable[..., Any], arguments: dict[str, Any], rows: Any) -> dict[str, Any]:
    """The value or the error, with the warnings. `rows` are R's numbers for those that it sent."""
    numbers, found = unpacked(rows), {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            found["value"] = packed(work(**unpacked(arguments)), numbers)
        except Exception as error:
            found = {"error": renumbered(str(error), numbers), "kind": type(error).__name__}
    shown = [x for x in caught if issubclass(x.category, UserWarning | RuntimeWarning)]
    return found | {"warnings": [renumbered(str(x.message), numbers) for x in shown]}


class Prose(str):
    """Text that may name rows."""


def renumbered(text: str, numbers: Any) -> str:
    def one(match: re.Match[str]) -> str:
        return str(int(numbers[k])) if (k := int(match[0])) < len(numbers) else match[0]

    return LISTED.sub(lambda x: x[1] + x[2] + re.sub(r"\d+", one, x[3]), text)


def unpacked(value: Any) -> Any:
    if isinstance(value, list):
        return [unpacked(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not isinstance(value.get("bytes"), bytes | bytearray):
        return {name: unpacked(item) for name, item in value.items()}
    array = np.frombuffer(value["bytes"], float)
    if value["kind"] in ("dates", "durations"):
        elapsed = np.round(array * 1e6).astype("timedelta64[us]")
        return elapsed if value["kind"] == "durations" else np.datetime64(0, "us") + elapsed
    return array != 0 if value["kind"] == "logical" else array


def packed(value: Any, numbers: Any) -> Any:
    if isinstance(value, np.ndarray):
        flat = np.asarray(value, dtype=float).tobytes(order="F")
        return {"bytes": bytearray(flat), "dim": list(value.shape)}
    if isinstance(value, dict):
        return {name: packed(item, numbers) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [packed(item, numbers) for item in value]
    if isinstance(value, Prose):
        return renumbered(str(value), numbers)
    return value.item() if isinstance(value, np.generic) else value
