import sys

import pytest


@pytest.fixture(autouse=True)
def _close_figures():
    """Matplotlib warns of more than 20, in whichever test happens to open the next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
