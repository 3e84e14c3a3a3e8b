"""The errors and the warning that lagwise raises, with the checks of options that many share."""

import importlib
import inspect
import warnings
from collections.abc import Collection
from itertools import islice
from numbers import Integral, Real
from typing import Any


class DataError(ValueError):
    """The data cannot be used as given. The message names the cause and the way out."""


class ModelError(ValueError):
    """The model or the method cannot be used as given, or not on these data."""


class FitWarning(UserWarning):
    """A result is doubtful. Its `notes` say why."""


def warn(doubt: str) -> None:
    """Raise a `FitWarning` at the line that called lagwise, however deep the call has gone."""
    frame, depth, own = inspect.currentframe(), 1, ("lagwise.", "functools")
    while frame is not None and frame.f_globals.get("__name__", "").startswith(own):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(doubt, FitWarning, stacklevel=depth)


def name_rows(rows: Collection[Any], most: int = 5) -> str:
    """Row numbers for a message: "row 3", "rows 3 and 8", "rows 0, 1, 2, 3, 4 and 12 more"."""
    shown = [str(row) for row in islice(rows, most)]
    if len(rows) > most:
        shown.append(f"{len(rows) - most:,} more")
    return f"{'row' if len(rows) == 1 else 'rows'} {join_words(shown)}"


def join_words(words: Collection[str], last: str = "and") -> str:
    """A list in prose: "a", "a and b", "a, b and c"."""
    *head, tail = words
    return f"{', '.join(head)} {last} {tail}" if head else tail


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not one of its choices."""
    if not isinstance(value, str) or value not in choices:
        allowed = join_words([repr(choice) for choice in choices], "or")
        raise ModelError(f"{name} must be {allowed}, not {value!r}")


def is_count(value: object, least: int = 1) -> bool:
    """Whether this is a whole number, and at least `least`."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def check_count(name: str, value: Any, least: int = 1) -> int:
    """The value as an `int`. Refuse anything but a whole number from `least` up."""
    if not is_count(value, least):
        raise ModelError(f"{name} must be a whole number from {least} up, not {value!r}")
    return int(value)


def check_level(level: Any) -> None:
    """Refuse a confidence level that is not a probability."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")


def require(module: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        package = {"sklearn": "scikit-learn"}.get(package, package)
        raise ImportError(f"{purpose} needs {package}: run `pip install {package}`") from error
