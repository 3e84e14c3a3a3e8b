"""The examples that need R: the ```py and ```r blocks of the manual, and the standard suite."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lagwise_r.__main__ import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|py|r)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["r.md", "from-gstat.md"])
def test_the_examples_run(page, run_r):
    blocks, namespace = BLOCK.findall((ROOT / "docs" / page).read_text()), {}
    assert blocks
    for language, source in blocks:
        if language != "r":
            exec(source, namespace)
        elif "reticulate" not in source:  # that runs below, in an R of its own
            run_r(source)


def test_the_standard_suite_passes_and_is_the_one_in_the_manual(capsys):
    assert main() == 0
    checks = re.findall(r"^(?:Meuse|Jura|Wind), \S+", capsys.readouterr().out, re.MULTILINE)
    manual = (ROOT / "docs" / "r.md").read_text()
    assert checks == re.findall(r"^(?:Meuse|Jura|Wind), \S+", manual, re.MULTILINE)


def test_lagwise_from_r_through_reticulate():
    script = ROOT / "r_bridge" / "examples" / "from_r.R"
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(["Rscript", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) < 1e-8
