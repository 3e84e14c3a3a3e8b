"""Writing a file so that it is either whole or as it was before."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .types import FilePath


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file beside `path`, which takes its place once the block has ended without error."""
    given = Path(os.path.expanduser(path))
    if given.exists() and not given.is_file():  # a pipe or a device must not be replaced
        with given.open("wb") as file:
            yield file
        return
    target = given.resolve()
    passing = target.with_name(f".lagwise-{os.urandom(8).hex()}.part")
    try:
        with passing.open("xb") as file:
            with suppress(OSError):  # there may be no earlier file, or no permissions to keep
                passing.chmod(target.stat().st_mode & 0o777)
            yield file
            file.flush()
            os.fsync(file.fileno())
        passing.replace(target)
    except OSError as error:
        if error.filename == str(passing):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with suppress(OSError):
            passing.unlink()
