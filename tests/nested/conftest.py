import warnings

import pytest

import lagwise as lw


@pytest.fixture(autouse=True)
def _doubts_are_expected():
    """Small random designs often have a component at or below zero."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.FitWarning)
        yield
