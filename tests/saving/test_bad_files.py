"""Any file gives what was saved, a sound object, or a DataError."""

import hashlib
import io
import json
import pickle
import random
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest

import lagwise as lw
from saving.examples import EXAMPLES, KEPT, kept

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

ODD_VALUES = [None, True, -1, 0, 3, 10**400, 1e300, "", "Sum", [], [[]], ["a"], [1, 2], {}]
ODD_VALUES += [{"number": "nan"}, {"number": []}, {"type": "Nugget"}, {"array": "lagwise.json"}]
ODD_VALUES += [{"array": f"arrays/{k}.npy"} for k in range(8)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd.lagwise"


def opened(name):
    with zipfile.ZipFile(kept(name, "lagwise")) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    return json.loads(members["lagwise.json"]), members


def rewrite(path, document, members, *, checksums=True, compression=zipfile.ZIP_STORED):
    text = document if isinstance(document, bytes) else json.dumps(document).encode()
    members = members | {"lagwise.json": text}
    if checksums:
        sums = (f"{hashlib.sha256(x).hexdigest()}  {name}\n" for name, x in members.items())
        members["SHA256SUMS"] = "".join(sums)
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def places(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from places(value)


@pytest.mark.parametrize("content", [b"", b"x,y,z\n1,2,3\n", pickle.dumps(lw.Nugget())])
def test_a_foreign_file(content, path):
    path.write_bytes(content)
    with pytest.raises(lw.DataError, match="not a file saved by lagwise"):
        lw.load(path)


def test_a_foreign_zip_and_a_missing_file(tmp_path):
    np.savez(tmp_path / "arrays.npz", np.ones(3))
    with pytest.raises(lw.DataError, match="not a file saved by lagwise"):
        lw.load(tmp_path / "arrays.npz")
    with pytest.raises(lw.DataError, match="cannot read"):
        lw.load(tmp_path / "absent")


def test_a_newer_file(path):
    with pytest.raises(lw.DataError, match=r"version 3 .* newer .*Upgrade"):
        lw.load(rewrite(path, {"format": "lagwise", "version": 3}, {}, checksums=False))


def test_a_file_cut_short(path):
    whole = (KEPT / "pairwise.lagwise").read_bytes()
    for length in [*range(4, len(whole), 97), len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(lw.DataError, match="truncated"):
            lw.load(path)


def test_an_edited_file(path):
    document, members = opened("pairwise")
    document["content"]["estimates"]["sill"] *= 2
    with pytest.raises(lw.DataError, match="changed since it was saved"):
        lw.load(rewrite(path, document, members, checksums=False))
    document["content"]["estimates"]["sill"] = -1
    with pytest.raises(lw.DataError, match=r"estimates.sill must be in \[0, inf\)"):
        lw.load(rewrite(path, document, members))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{}], dtype=object)), "not an array of doubles"),
        (npy(np.ones(2)).replace(b"(2,)", b"(99999999999,)"), "size that it states"),
        (npy(np.array([np.eye(2), [[1, 2], [2, 1]]])), "not positive semidefinite"),
        (npy(np.ones((3, 2, 2))), "of the shape 2 x n x n"),
    ],
    ids=["pickle", "size", "sills", "shape"],
)
def test_a_bad_array(content, message, path):
    document, members = opened("coregionalization")
    with pytest.raises(lw.DataError, match=message):
        lw.load(rewrite(path, document, members | {"arrays/0.npy": content}))


def test_depth_and_memory_are_bounded(path):
    with pytest.raises(lw.DataError, match="too deeply"):
        lw.load(rewrite(path, b"[" * 100_000, {}))
    rewrite(path, b" " * 30_000_000, {}, compression=zipfile.ZIP_DEFLATED)
    tracemalloc.start()
    with pytest.raises(lw.DataError, match="unpacks to far more"):
        lw.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_a_changed_byte_is_refused_or_harmless(path):
    rng, whole = random.Random(0), (KEPT / "nested.lagwise").read_bytes()
    expected, refused = str(lw.load(KEPT / "nested.lagwise")), 0
    for _ in range(300):
        changed = bytearray(whole)
        changed[rng.randrange(len(whole))] ^= rng.randrange(1, 256)
        path.write_bytes(changed)
        try:
            assert str(lw.load(path)) == expected
        except lw.DataError:
            refused += 1
    assert refused > 200


@pytest.mark.parametrize("name", EXAMPLES)
def test_any_field_with_any_value_is_refused_or_usable(name, path):
    rng, refused = random.Random(name), 0
    for _ in range(25):
        document, members = opened(name)
        node, key = rng.choice(list(places(document)))
        node[key] = rng.choice(ODD_VALUES)
        try:
            loaded = lw.load(rewrite(path, document, members))
        except lw.DataError:
            refused += 1
            continue
        with suppress(lw.DataError, lw.ModelError):
            assert (
                loaded.summary(errors=False)
                if hasattr(loaded, "params_stderr") or isinstance(loaded, lw.Fit)
                else str(loaded)
            )
    assert refused > 8
