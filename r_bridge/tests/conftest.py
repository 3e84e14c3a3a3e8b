"""These tests need R. They are skipped without it, unless LAGWISE_R_REQUIRED is set."""

import os
import subprocess
from pathlib import Path

import pytest

from lagwise_r import RNotFoundError, _session


@pytest.fixture(scope="session", autouse=True)
def _needs_r():
    try:
        _session.version("base")
    except RNotFoundError as error:
        pytest.skip(str(error))
    if subprocess.run(["Rscript", Path(__file__).with_name("requirements.R")]).returncode:
        pytest.skip("some of R's packages are missing. Run r_bridge/get-r")


@pytest.fixture(scope="session")
def run_r(_needs_r):
    """Evaluates a test's own R source."""
    from rpy2 import robjects

    return robjects.r


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LAGWISE_R_REQUIRED"):
        report.outcome, report.longrepr = "failed", f"may not be skipped: {report.longrepr[-1]}"
    return report
