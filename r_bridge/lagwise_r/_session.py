"""The one door to R: call a function of the files in R/ with values, and never with source."""

import os
import shutil
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

INSTALL = (
    "On Debian or Ubuntu: apt-get install r-base-core r-base-dev r-cran-gstat r-cran-spacetime "
    "r-cran-nlme r-cran-fields r-cran-lme4 r-cran-mgcv r-cran-reticulate"
)


class RError(RuntimeError):
    """R stopped with an error, or cannot be called from here."""


class RNotFoundError(RError):
    """R, rpy2 or an R package is missing. The message says what to install."""


def call(function: str, *values: Any, **named: Any) -> Any:
    """The result of one of our R functions, as dicts, lists and arrays."""
    return _to_python(hold(function, *values, **named))


def hold(function: str, *values: Any, **named: Any) -> Any:
    """The same result, left in R."""
    functions = _session()[1]
    arguments = _list([*values, *named.values()], [""] * len(values) + list(named))
    status, result = functions["guarded"](functions[function], arguments)
    if status[0] == "missing":
        raise RNotFoundError(result[0])
    if status[0] == "error":
        raise RError(f"R stopped: {result[0]}")
    return result


def for_user(r_object: Any) -> Any:
    """An R object in the wrapper that rpy2's users know, whatever converters they have set."""
    from rpy2 import robjects

    with robjects.conversion.localconverter(robjects.default_converter):
        return robjects.default_converter.rpy2py(r_object)


def is_r_object(value: object) -> bool:
    return isinstance(value, _session()[0].Sexp)


def version(package: str) -> str:
    return str(call("version_of", package)[0])


def installed(package: str) -> bool:
    return bool(call("is_installed", package)[0])


def _session() -> tuple[Any, Any]:
    if threading.current_thread() is not threading.main_thread():
        raise RError(
            "R is not thread-safe, so lagwise_r works only in the main thread, and this is "
            f"{threading.current_thread().name!r}. Call it there, or in another process"
        )
    return _start()


@cache
def _start() -> tuple[Any, Any]:
    """rpy2's low-level interface, and a private environment with our functions."""
    home = os.environ.get("R_HOME")
    if home and not Path(home, "library", "base").is_dir():
        raise RNotFoundError(f"R_HOME is {home!r}, and there is no R there. {INSTALL}")
    if not home and not shutil.which("R"):
        raise RNotFoundError(f"R was not found: install it, or set R_HOME. {INSTALL}")
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        from rpy2 import rinterface

        rinterface.initr()
    except Exception as error:  # rpy2 has many ways to say that it does not suit this R
        raise RNotFoundError(
            f"rpy2 could not start R ({error}). Run `pip install rpy2`, or with R before 4.5 "
            "`pip install 'rpy2<3.6'`"
        ) from error
    finally:
        # With R's path in front, a child process may load the system's libpython and not ours.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if libraries is None else {"LD_LIBRARY_PATH": libraries})
    base = rinterface.baseenv
    stats = base["asNamespace"](rinterface.StrSexpVector(["stats"]))
    functions = base["new.env"](parent=stats)
    for path in sorted(Path(__file__).with_name("R").glob("*.R")):
        base["sys.source"](rinterface.StrSexpVector([str(path)]), functions)
    return rinterface, functions


def _list(values: Any, names: list[str] | None = None) -> Any:
    rinterface = _start()[0]
    result = rinterface.ListSexpVector([_to_r(value) for value in values])
    if names:
        result.names = rinterface.StrSexpVector(names)
    return result


def _to_r(value: Any) -> Any:
    """Dicts and lists become lists. Tuples and arrays become vectors, and numbers doubles."""
    rinterface = _start()[0]
    if isinstance(value, rinterface.Sexp):
        return value
    if value is None:
        return rinterface.NULL
    if isinstance(value, Mapping):
        return _list(value.values(), list(value))
    if isinstance(value, list):
        return _list(value)
    texts = (value,) if isinstance(value, str) else value
    if isinstance(texts, tuple) and texts and isinstance(texts[0], str):
        if any("\0" in text for text in texts):
            raise RError(f"R's strings cannot hold the null character in {value!r}")
        return rinterface.StrSexpVector(texts)
    array = np.asarray(value)
    if array.dtype == bool:
        return rinterface.BoolSexpVector(array.ravel().tolist())
    flat = np.array(array.ravel(order="F"), dtype=float)
    vector = rinterface.FloatSexpVector.from_memoryview(memoryview(flat))  # type: ignore[arg-type]
    if array.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def _to_python(value: Any) -> Any:
    """Every kind of NA becomes NaN, or None among strings."""
    rinterface, functions = _start()
    kinds = rinterface.RTYPES
    if value.typeof == kinds.NILSXP:
        return None
    if value.typeof == kinds.VECSXP:
        items = [_to_python(item) for item in value]
        unnamed = value.names.typeof == kinds.NILSXP
        return items if unnamed else dict(zip(value.names, items, strict=True))
    if value.typeof == kinds.STRSXP:
        missing = rinterface.baseenv["is.na"](value)
        return [None if gap else text for text, gap in zip(value, missing, strict=True)]
    numbers = functions["plain_numbers"](value)
    array = np.array(numbers.memoryview()) if len(numbers) else np.empty(0)
    shape = rinterface.baseenv["dim"](value)
    return array if shape.typeof == kinds.NILSXP else array.reshape(tuple(shape), order="F")
