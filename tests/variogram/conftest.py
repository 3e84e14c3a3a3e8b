import json
from pathlib import Path

import numpy as np
import pytest

import lagwise as lw


@pytest.fixture(scope="session")
def gstat():
    """What gstat_reference.R wrote."""
    found = json.loads(Path(__file__).with_name("gstat_reference.json").read_text())
    return {name: np.array(rows) for name, rows in found.items()}


@pytest.fixture(scope="session")
def zinc():
    meuse = lw.datasets.meuse()
    return lw.Data(np.column_stack([meuse["x"], meuse["y"]]), np.log(meuse["zinc"]))
