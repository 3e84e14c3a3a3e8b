"""`save` and `load`."""

import os
from typing import Any

from lagwise._base.atomic import replacing
from lagwise._base.errors import DataError, join_words
from lagwise._base.types import FilePath
from lagwise._core import __version__


def save(thing: Any, path: FilePath) -> None:
    """Write a fit, with its data, or a model to a file that `load` reads in any later release.

    The file holds no pickle and no code. An earlier file stays until the new one is whole.
    """
    from lagwise._base import archive
    from .kinds import KINDS

    _check_path(path)
    name = next((name for name, kind in KINDS.items() if isinstance(thing, kind.holds)), None)
    if name is None:
        raise DataError(
            f"save takes one {join_words(KINDS, 'or')}, not {type(thing).__name__}. For a table, "
            "use to_frame()"
        )
    document = {"written_by": __version__, "kind": name, "content": KINDS[name].write(thing)}
    with replacing(path) as file:
        archive.write(file, document)


def load(path: FilePath) -> Any:
    """The fit or the model that `save` wrote. Nothing in the file is run, and all is checked."""
    import struct
    import zipfile
    import zlib

    from lagwise._base import archive
    from .kinds import KINDS
    from .record import Record

    _check_path(path)
    name = os.fspath(path)
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from error
    try:
        with file:
            document = Record(archive.read(file), "the file")
        kind = KINDS[document.choice("kind", KINDS)]
        return kind.read(Record(document.fields.get("content"), "content"))
    except archive.UnknownFile as error:
        raise DataError(f"{name} {error}") from None
    except RecursionError:
        raise DataError(f"{name} is damaged: it is nested too deeply") from None
    except (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError) as error:
        raise DataError(f"{name} is truncated or damaged. Copy it or save it again") from error
    except (ValueError, TypeError, OverflowError) as error:  # from JSON, or from a constructor
        raise DataError(f"{name} is damaged: {error!s:.400}") from error


def _check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"expected the path of a file, not {type(path).__name__}")
