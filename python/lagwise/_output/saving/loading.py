"""Opening a saved file."""

import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Mapping

from lagwise._base import archive
from lagwise._base.errors import DataError
from lagwise._base.types import FilePath
from .record import Record, T


def read_file(path: FilePath, readers: Mapping[str, Callable[[Record], T]]) -> T:
    """What the reader of the file's kind makes of it. Any damage becomes a `DataError`."""
    archive.check_path(path)
    name = os.fspath(path)
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from error
    try:
        with file:
            document = Record(archive.read(file), "the file")
        read = readers[document.choice("kind", readers)]
        return read(Record(document.fields.get("content"), "content"))
    except archive.UnknownFile as error:
        raise DataError(f"{name} {error}") from None
    except RecursionError:
        raise DataError(f"{name} is damaged: it is nested too deeply") from None
    except (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError) as error:
        raise DataError(f"{name} is truncated or damaged. Copy it or save it again") from error
    except (ValueError, TypeError, OverflowError) as error:  # from JSON, or from a constructor
        raise DataError(f"{name} is damaged: {error!s:.400}") from error
