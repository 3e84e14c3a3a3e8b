"""Imports are at the top and form no circle, and a new model or method needs no other listing."""

import ast
import importlib.util
import json
import runpy
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lagwise as lw
from lagwise._descriptions.described import Described
from lagwise._descriptions.models.base import MODELS
from models.test_conformance import CASES

PACKAGE = Path(lw.__file__).parent
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in PACKAGE.rglob("*.py")
}
REQUIRED = {"lagwise", "numpy", "scipy", "threadpoolctl", *sys.stdlib_module_names}


def imported(source, node):
    """The modules that one statement names."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    relative = "." * node.level + (node.module or "")
    module = importlib.util.resolve_name(relative, source.rpartition(".")[0])
    inner = [f"{module}.{alias.name}" for alias in node.names]
    return [name if {name, f"{name}.__init__"} & SOURCES.keys() else module for name in inner]


def test_only_optional_packages_are_imported_late():
    late = [
        (source, module)
        for source, tree in SOURCES.items()
        for node in ast.walk(tree)
        for module in imported(source, node)
        if node.col_offset and module.partition(".")[0] in REQUIRED
    ]
    assert late == []


def test_no_module_imports_itself_by_any_path():
    graph = {
        source.removesuffix(".__init__"): {m for n in ast.walk(tree) for m in imported(source, n)}
        for source, tree in SOURCES.items()
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("lagwise._estimation.estimate") < order.index("lagwise._api.fit")


@pytest.mark.parametrize("root", Described.__subclasses__(), ids=lambda root: root.__name__)
def test_every_registered_kind_is_exported(root):
    assert {name: getattr(lw, name, None) for name in root._kinds} == root._kinds


def test_every_model_has_a_conformance_case():
    tried = {type(part) for model, _ in CASES for part in model._walk()}
    assert set(MODELS.values()) - tried == set()


def test_the_interface_page_follows_the_registry():
    script = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "kinds.py"))
    listed = script["LIST"].search(script["PAGE"].read_text(encoding="utf-8"))[0]
    assert listed == script["kinds"](), "run `make interface`"


NEW_METHOD = """
from dataclasses import dataclass
import lagwise as lw
from lagwise._estimation.likelihood.dense import Dense
from lagwise._estimation.likelihood.search import search
from lagwise._estimation.method import Method
from lagwise._estimation.score import Score

@dataclass(frozen=True, repr=False)
class PlainDense(Method):
    __module__ = "lagwise._estimation"
    contrasts: bool = False
    title = "a new method"

    def criterion(self, problem):
        return Dense(problem, self.contrasts)

    def optimum(self, problem):
        criterion = self.criterion(problem)
        return criterion.optimum(search(problem, criterion))

    def score(self, problem, optimum):
        return Score(problem, optimum)

from lagwise._cli import main

lw.Data.from_frame(lw.datasets.meuse(), coords=("x", "y"), value="zinc").to_frame().to_csv("m.csv")
flags = "--coords x,y --value zinc --log --method plain-dense --contrasts --save fit --json"
main(["fit", "m.csv", *flags.split()])
fit = lw.load("fit")
assert fit.method == PlainDense(True)
halves = lw.split(fit.data, by=fit.data.rows % 2)
for call in (lw.fit, lambda *given: lw.fit_many(*given)[1]):
    new, old = (call(halves, lw.Exponential(), method) for method in (fit.method, lw.REML()))
    assert abs(new.stderr["range"] / old.stderr["range"] - 1) < 1e-9
"""


def test_a_new_method_is_saved_pooled_batched_and_on_the_command_line(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", NEW_METHOD], cwd=tmp_path)
    assert json.loads(printed)["method"] == "PlainDense(contrasts=True)"
