"""What a command prints and writes."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

from lagwise._api.prediction import Prediction
from lagwise._base.atomic import replacing, together
from lagwise._base.errors import DataError, require
from lagwise._output.maps import FORMATS
from lagwise._output.tables import Columns, check_table, csv_text, json_text, write_table
from .inputs import given


def check_destinations(args: Namespace) -> None:
    """Before the work, refuse to write over an input, twice to one file, or nowhere."""
    outputs = given(args, "output", "save", "plot", "report")
    rasters = [file for _, file in getattr(args, "rasters", None) or ()]
    for flag, path in outputs.items():
        for source in (*given(args, "file", "sites", "at", "model", "mask").values(), *rasters):
            if os.path.exists(os.path.expanduser(source)) and _same(path, source):
                raise DataError(f"--{flag} {path} would overwrite an input. Choose another name")
        place = Path(os.path.expanduser(path))
        if place.is_dir() or not place.parent.is_dir():
            raise DataError(f"--{flag} needs a file in a folder that exists, not {path!r}")
    for first, second in combinations(outputs, 2):
        if _same(outputs[first], outputs[second]):
            raise DataError(f"--{first} and --{second} name the same file")
    if args.output is not None:
        check_table(args.output)
    if args.plot is not None:
        require("matplotlib", "--plot").use("agg")
        canvas = require("matplotlib.backend_bases", "--plot").FigureCanvasBase
        if _suffix(args.plot)[1:] not in canvas.get_supported_filetypes():
            raise DataError(f"--plot needs a name that ends in .png, .pdf or .svg, not {args.plot}")


def shown(args: Namespace, result: Any, document: Columns, **options: bool) -> str:
    return json_text(document) if args.json else result.summary(**options)


def finish(
    args: Namespace,
    result: Any,
    columns: Columns | None,
    text: str | None,
    fit: Any = None,
    page: str | None = None,
    draw: Callable[[], object] | None = None,
    **plot: Any,
) -> None:
    """Write all the files or none, and then print `text`, or else the columns.

    --save writes the `fit` behind a result that is not one, and --report the `page`. A prediction
    with no `columns`, or under the name of a GIS file, is written as a map. `draw` takes the
    place of the result's own picture.
    """
    with together() as draft:
        if getattr(args, "save", None) is not None:
            (result if fit is None else fit).save(draft(args.save))
        if args.plot is not None:
            pyplot = require("matplotlib.pyplot", "--plot")
            (draw or partial(result.plot, **plot))()
            with replacing(draft(args.plot)) as file:
                pyplot.gcf().savefig(file, format=_suffix(args.plot)[1:], dpi=150)
            pyplot.close()
        if page is not None:
            with replacing(draft(args.report)) as file:
                file.write(page.encode())
        if args.output is not None:
            for_gis = isinstance(result, Prediction) and _suffix(args.output) in {*FORMATS} - {
                ".csv"
            }
            if columns is None or for_gis:
                result.to_file(draft(args.output), **given(args, "quantiles", "exceedances"))
            else:
                write_table(columns, draft(args.output))
    sys.stdout.writelines(csv_text(columns or {}) if text is None else [text, "\n"])


def _same(first: str, second: str) -> bool:
    paths = [os.path.realpath(os.path.expanduser(path)) for path in (first, second)]
    return os.path.samefile(*paths) if all(map(os.path.exists, paths)) else paths[0] == paths[1]


def _suffix(path: str) -> str:
    return Path(path).suffix.lower()
