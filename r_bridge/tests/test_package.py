"""The R package, by `R CMD check` with its own tests."""

import os
import re
import subprocess
import sys
from pathlib import Path

import lagwise as lw

PACKAGE = Path(__file__).parents[1] / "lagwise"


def test_r_cmd_check_finds_nothing(tmp_path):
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable, "LAGWISE_R_REQUIRED": "1"}
    # With this, the check asks no repository whether other packages depend on this one.
    (profile := tmp_path / "profile.R").write_text("options(repos = character())\n")
    environment |= {"R_PROFILE_USER": str(profile), "_R_CHECK_TESTS_NLINES_": "0"}
    check = ["check", "--no-manual", "--install-args=--no-byte-compile"]
    for step in (["build", PACKAGE], [*check, f"lagwise_{lw.__version__}.tar.gz"]):
        done = subprocess.run(
            ["R", "CMD", *step], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
    assert "Status: OK" in done.stdout, done.stdout
    assert (
        "FAIL 0 | WARN 0 | SKIP 0" in (tmp_path / "lagwise.Rcheck/tests/testthat.Rout").read_text()
    )

    # The manual's example, with the package as the check installed it.
    page = (PACKAGE.parents[1] / "docs" / "r-package.md").read_text()
    (script := tmp_path / "manual.R").write_text(re.findall(r"```r\n(.*?)```", page, re.DOTALL)[0])
    environment["R_LIBS"] = str(tmp_path / "lagwise.Rcheck")
    subprocess.run(["Rscript", script], cwd=tmp_path, env=environment, check=True)
