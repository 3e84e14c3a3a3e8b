"""Writing a file so that it is either whole or as it was before."""

import errno
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO

from .types import FilePath

# A GIS keeps a raster's statistics, pyramids and mask in these, and would show the old ones.
COMPANIONS = (".aux.xml", ".ovr", ".msk")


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


@contextmanager
def together() -> Iterator[Callable[[FilePath], FilePath]]:
    """Gives a draft for each of several files. None takes its place until all are written."""
    with ExitStack() as drafts:

        def draft(path: FilePath) -> FilePath:
            given = Path(os.path.expanduser(path))
            if given.exists() and not given.is_file():  # a pipe or a device
                return path
            name = drafts.enter_context(drafted(path, COMPANIONS))
            if given.suffix.lower() == ".gpkg" and given.exists():  # it keeps its other layers
                if Path(f"{given.resolve()}-wal").exists():  # a copy would lack its latest changes
                    raise OSError(errno.EBUSY, "It is open in another program", os.fspath(path))
                shutil.copyfile(given, name)
            return name

        yield draft


@contextmanager
def drafted(path: FilePath, companions: tuple[str, ...] = ()) -> Iterator[Path]:
    """The same for a library that wants a name to write to, and may put more files beside it.

    `companions` are the endings of files that describe the old one, and so must go with it.
    """
    target = Path(os.path.expanduser(path)).resolve()
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, "There is no such folder", os.fspath(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "It is not an ordinary file", os.fspath(path))
    with TemporaryDirectory(".part", ".lagwise-", target.parent) as folder:
        yield (draft := Path(folder, Path(path).name))
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            draft.chmod(target.stat().st_mode & 0o777)
        draft.replace(target)
        for ending in companions:
            target.with_name(target.name + ending).unlink(missing_ok=True)
        for other in Path(folder).iterdir():
            other.replace(target.with_name(other.name))
