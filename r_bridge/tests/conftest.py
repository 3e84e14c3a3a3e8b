"""These tests need R. They are skipped without it, unless LAGWISE_R_REQUIRED is set."""

import os

import pytest

from lagwise_r import RNotFoundError, _session

PACKAGES = ("gstat", "spacetime", "nlme", "fields", "lme4", "mgcv", "reticulate", "sf", "testthat")


@pytest.fixture(scope="session", autouse=True)
def _needs_r():
    try:
        for package in PACKAGES:
            _session.version(package)
    except RNotFoundError as error:
        pytest.skip(str(error))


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
