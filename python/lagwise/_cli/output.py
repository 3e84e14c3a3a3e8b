"""What a command prints and writes."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from itertools import combinations
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from lagwise._base.atomic import replacing
from lagwise._base.errors import DataError, require
from lagwise._output.tables import Columns, csv_text, dated
from .inputs import given


def check_destinations(args: Namespace) -> None:
    """Before the work, refuse to write over an input, twice to one file, or nowhere."""
    outputs = given(args, "output", "save", "plot")
    for flag, path in outputs.items():
        for source in given(args, "file", "sites", "at", "model").values():
            if os.path.exists(os.path.expanduser(source)) and _same(path, source):
                raise DataError(f"--{flag} {path} would overwrite an input. Choose another name")
        place = Path(os.path.expanduser(path))
        if place.is_dir() or not place.parent.is_dir():
            raise DataError(f"--{flag} needs a file in a folder that exists, not {path!r}")
    for first, second in combinations(outputs, 2):
        if _same(outputs[first], outputs[second]):
            raise DataError(f"--{first} and --{second} name the same file")
    if args.plot is not None:
        require("matplotlib", "--plot").use("agg")
        canvas = require("matplotlib.backend_bases", "--plot").FigureCanvasBase
        if _picture_format(args.plot) not in canvas.get_supported_filetypes():
            raise DataError(f"--plot needs a name that ends in .png, .pdf or .svg, not {args.plot}")


def write_files(
    args: Namespace, result: Any, columns: Columns, fit: Any = None, **plot: Any
) -> None:
    """--output, --plot and --save, which writes the `fit` behind a result that is not one."""
    if getattr(args, "save", None) is not None:
        (result if fit is None else fit).save(args.save)
    if args.output is not None:
        with replacing(args.output) as file:
            file.writelines(text.encode() for text in csv_text(columns))
    if args.plot is not None:
        pyplot = require("matplotlib.pyplot", "--plot")
        result.plot(**plot)
        with replacing(args.plot) as file:
            pyplot.gcf().savefig(file, format=_picture_format(args.plot), dpi=150)
        pyplot.close()


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(document), indent=2, allow_nan=False))


def print_csv(columns: Columns) -> None:
    sys.stdout.writelines(csv_text(columns))


def _plain(value: Any) -> Any:
    """As strict JSON holds it: what is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = dated(value).tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def _same(first: str, second: str) -> bool:
    paths = [os.path.realpath(os.path.expanduser(path)) for path in (first, second)]
    return os.path.samefile(*paths) if all(map(os.path.exists, paths)) else paths[0] == paths[1]


def _picture_format(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")
