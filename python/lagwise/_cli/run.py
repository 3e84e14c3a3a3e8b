"""Running a command, with one line on standard error for each warning and for an error."""

import io
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from lagwise._base.errors import DataError, FitWarning, ModelError
from .output import check_destinations
from .parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code: 0 for success, 1 for input that cannot be used, and 2 for wrong flags."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every console has γ
    parser, arguments = build_parser(), sys.argv[1:] if arguments is None else arguments
    if not arguments:
        parser.print_help(sys.stderr)
        return 2
    try:
        args = parser.parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    with warnings.catch_warnings(action="default", category=FitWarning):
        warnings.showwarning = lambda message, *_, **__: _say("warning", message, args)
        return _run(args)


def _run(args: Namespace) -> int:
    try:
        check_destinations(args)
        args.run(args)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        _say("error", "there is not enough memory. Use fewer rows or targets", args)
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error, args)
    except (DataError, ModelError, ImportError) as error:
        _say("error", error, args)
    return 1


def _say(kind: str, message: object, args: Namespace) -> None:
    """One line, in which a bare keyword such as `time=` is spelled as its flag."""

    def as_flag(keyword: re.Match[str]) -> str:
        return f"--{keyword[1].replace('_', '-')}" if keyword[1] in vars(args) else keyword[0]

    text = re.sub(
        r"(?<![-\w])([a-z_]+)=(?:True)?(?=[,.]?(?:\s|$))", as_flag, " ".join(str(message).split())
    )
    print(f"lagwise: {kind}: {text}", file=sys.stderr)
