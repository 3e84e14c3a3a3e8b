"""The container: a zip of one JSON document, its arrays as .npy files, and their checksums."""

import hashlib
import io
import json
import os
import re
import zipfile
from math import isfinite, prod
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagwise._core import __version__
from .atomic import replacing
from .errors import DataError
from .types import Document, FilePath

FORMAT, VERSION = "lagwise", 2
DOCUMENT, CHECKSUMS = "lagwise.json", "SHA256SUMS"
# Members are written unpacked. A file that was zipped again may grow this much, plus the allowance.
MOST_GROWTH, ALLOWANCE = 10, 2**22
NPY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '(<f8|<i8)', 'fortran_order': False, "
    rb"'shape': \(([0-9, ]{1,60})\), \} *\n",
    re.DOTALL,
)


class UnknownFile(DataError):
    """The file may be sound, but it is foreign or newer. The message follows the file's name."""


class Since(NamedTuple):
    """A part of a document that an earlier version lacks. A file takes the least that will do."""

    version: int
    content: object


def save(path: FilePath, kind: str, content: Document) -> None:
    """Write one thing to a file. An earlier file stays until the new one is whole."""
    check_path(path)
    with replacing(path) as file:
        write(file, {"written_by": __version__, "kind": kind, "content": content})


def check_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"expected the path of a file, not {type(path).__name__}")


def write(file: BinaryIO, document: Document) -> None:
    """Write a document of dicts, lists, text, numbers and arrays."""
    arrays: dict[str, NDArray[Any]] = {}
    versions = {1}
    plain = _encoded({"format": FORMAT, "version": 1} | document, arrays, versions)
    plain["version"] = max(versions)
    checksums = []
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, content: bytes) -> None:
            archive.writestr(zipfile.ZipInfo(name), content)  # undated: equal fits, equal files
            checksums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")

        add(DOCUMENT, json.dumps(plain, indent=1, allow_nan=False).encode())
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, np.ascontiguousarray(array, "<f8" if _is_real(array) else "<i8"))
            add(name, content.getvalue())
        archive.writestr(zipfile.ZipInfo(CHECKSUMS), "".join(checksums))


def read(file: BinaryIO) -> Document:
    """The document with its arrays in place, once its version and the checksums are right."""
    if file.read(4) != b"PK\x03\x04":
        raise UnknownFile("is not a file saved by lagwise. For a table of data use lw.read")
    size = file.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        if DOCUMENT not in archive.namelist():
            raise UnknownFile(f"is not a file saved by lagwise: it holds no {DOCUMENT}")
        members = _Members(archive, MOST_GROWTH * size + ALLOWANCE)
        text = members.content(DOCUMENT)
        document = json.loads(text)
        _check_version(document)
        members.verify(DOCUMENT, text)
        return members.decoded(document)


def is_saved(path: str) -> bool:
    """Whether a file begins as a saved one does, even if it is cut short."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        start = file.read(30 + len(DOCUMENT))
    return start.startswith(b"PK\x03\x04") and start.endswith(DOCUMENT.encode())


def _is_real(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f"


def _encoded(value: Any, arrays: dict[str, NDArray[Any]], versions: set[int]) -> Any:
    """As strict JSON. Arrays are set aside, and they and what is not finite become references."""
    if isinstance(value, Since):
        versions.add(value.version)
        return _encoded(value.content, arrays, versions)
    if isinstance(value, dict):
        return {key: _encoded(item, arrays, versions) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(item, arrays, versions) for item in value]
    if isinstance(value, np.ndarray) and value.ndim:
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()
    return {"number": repr(value)} if isinstance(value, float) and not isfinite(value) else value


def _check_version(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise UnknownFile("is not a file saved by lagwise")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise DataError("its version is not a whole number from 1 up")
    if version > VERSION:
        raise UnknownFile(
            f"has version {version} of the format, which is newer than the version {VERSION} that "
            "this release reads. Upgrade lagwise"
        )


class _Members:
    """Reads members until their sizes, each counted as often as it is used, exceed a budget."""

    def __init__(self, archive: zipfile.ZipFile, budget: int) -> None:
        self.archive, self.budget = archive, budget
        self.checksums: set[bytes] = set()

    def content(self, name: str) -> bytes:
        try:
            member = self.archive.getinfo(name)
        except KeyError:
            raise DataError(f"{name!r:.60} is missing") from None
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DataError(f"{name!r:.60} is compressed in an unknown way")
        self.budget -= member.file_size
        if self.budget < 0:
            raise DataError("it unpacks to far more than its own size")
        with self.archive.open(member) as stream:
            return stream.read(member.file_size)

    def verify(self, name: str, content: bytes) -> None:
        self.checksums = self.checksums or set(self.content(CHECKSUMS).splitlines())
        if f"{hashlib.sha256(content).hexdigest()}  {name}".encode() not in self.checksums:
            raise DataError(f"{name!r:.60} has been changed since it was saved")

    def decoded(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.decoded(item) for item in value]
        if not isinstance(value, dict):
            return value
        if value.keys() == {"number"} and value["number"] in ("inf", "-inf", "nan"):
            return float(value["number"])
        if value.keys() == {"array"} and isinstance(value["array"], str):
            return self.array(value["array"])
        return {key: self.decoded(item) for key, item in value.items()}

    def array(self, name: str) -> NDArray[Any]:
        """Only the two types that are written are read, so nothing is ever unpickled."""
        content = self.content(name)
        self.verify(name, content)
        if not (header := NPY_HEADER.match(content)):
            raise DataError(f"{name!r:.60} is not an array of doubles or of 64-bit integers")
        shape = [int(length) for length in header[2].replace(b",", b" ").split()]
        if len(content) - header.end() != 8 * prod(shape):
            raise DataError(f"{name!r:.60} does not have the size that it states")
        return np.frombuffer(content, header[1].decode(), offset=header.end()).reshape(shape).copy()
