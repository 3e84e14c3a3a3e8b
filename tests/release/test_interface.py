"""Every name, call and flag of the first release is still accepted. More may be added."""

import ast
from inspect import Parameter
from pathlib import Path
from pkgutil import resolve_name

import pytest

from release.surface import RESULTS, commands, flags, kind_of, members, parameters, result

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
STARRED = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def recorded(file):
    """Each line at the margin, with the lines that are indented under it."""
    entries, under = {}, []
    for line in Path(__file__).with_name(file).read_text(encoding="utf-8").splitlines():
        if line.startswith(" "):
            under.append(line.strip())
        elif line and not line.startswith("#"):
            under = entries[line] = []
    return entries


INTERFACE, COMMANDS = recorded("interface.txt"), recorded("commands.txt")


def breaks(line, function):
    """Why a call that fits the recorded line would now fail, or mean something else."""
    old = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    today = {p.name: p for p in parameters(function)}
    kinds = {p.kind for p in today.values()}
    ordered = [p.name for p in today.values() if p.kind in POSITIONAL]
    names = [a.arg for a in old.args]
    if ordered[: len(names)] != names or (old.vararg and ordered != names):
        yield f"the order is now {ordered}"
    for starred, kind in zip((old.vararg, old.kwarg), STARRED, strict=True):
        if starred and kind not in kinds:
            yield f"{starred.arg} is gone"
    defaults = [None] * (len(names) - len(old.defaults)) + old.defaults + old.kw_defaults
    for argument, default in zip(old.args + old.kwonlyargs, defaults, strict=True):
        name, default = argument.arg, default and ast.unparse(default)
        now = today.pop(name, None)
        if now is None:
            if default not in (None, "...") or Parameter.VAR_KEYWORD not in kinds:
                yield f"{name} is gone"
        elif now.kind is Parameter.POSITIONAL_ONLY:
            yield f"{name} is no longer a keyword"
        elif default not in (None, "...", repr(now.default)):
            yield f"the default of {name} is now {now.default!r}"
        elif default == "..." and now.default is now.empty:
            yield f"{name} is now required"
    for new in today.values():
        if new.default is new.empty and new.kind not in STARRED:
            yield f"{new.name} is new and required"


@pytest.mark.parametrize("line", INTERFACE, ids=lambda line: line.partition("(")[0])
def test_a_name_keeps_its_calls_and_members(line):
    name = line.partition("(")[0]
    if "sklearn" in name or "regressor" in name:
        pytest.importorskip("sklearn")
    thing = result(name) if name in RESULTS else resolve_name(name)
    if "." in name:
        module, _, last = name.rpartition(".")
        assert last in resolve_name(module).__all__
    if "(" in line:
        assert not list(breaks(line, thing))
    for member in INTERFACE[line]:
        if member.startswith("is a "):
            assert issubclass(kind_of(thing), resolve_name(member.removeprefix("is a "))), member
        elif "(" in member:
            assert not list(breaks(member, getattr(thing, member.partition("(")[0]))), member
        else:
            assert member in members(thing)
            assert not callable(getattr(kind_of(thing), member, None)) or "__" in member, member


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_flags(command):
    assert command in commands()
    today = flags(command)
    for line in COMMANDS[command]:
        flag, takes, default, choices = (cell.strip() for cell in line.split("|"))
        now = today.pop(flag)
        assert takes.startswith(now["takes"]), line
        assert now["repeats"] or "repeats" not in takes, line
        assert "required" in takes or not now["required"], line
        assert repr(now["default"]) == default, line
        assert now["choices"] is None or set() < set(choices.split()) <= set(now["choices"]), line
    assert not [flag for flag, new in today.items() if new["required"]]


@pytest.mark.parametrize(
    ("function", "compatible"),
    [
        (lambda a, b=1, *, c=2, **options: 0, True),
        (lambda a, b=1, c=2, new=3, *, d=None: 0, True),
        (lambda b, a=1, *, c=2, d=0: 0, False),
        (lambda a, b=2, *, c=2, d=0: 0, False),
        (lambda a, *, b=1, c=2, d=0: 0, False),
        (lambda a, /, b=1, *, c=2, d=0: 0, False),
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a, b=1, *, c=2, d=0, new: 0, False),
    ],
)
def test_a_break_is_told_from_an_addition(function, compatible):
    assert any(breaks("f(a, b=1, *, c=2, d=...)", function)) != compatible
