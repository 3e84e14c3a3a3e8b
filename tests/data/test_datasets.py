"""The example data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("meuse", (155, 14)),
        ("meuse_grid", (3103, 7)),
        ("jura", (259, 13)),
        ("irish_wind", (78888, 6)),
    ],
)
def test_tables(name, shape):
    table = pickle.loads(pickle.dumps(getattr(lw.datasets, name)()))
    assert pd.DataFrame(table).shape == shape
    assert "GPL" in table.credit
    with pytest.raises(TypeError, match="read-only"):
        table["new"] = 1


def test_meuse_lacks_two_values_of_organic_matter():
    data = lw.Data.from_frame(lw.datasets.meuse(), coords=["x", "y"], value="om")
    assert (len(data), data.n_missing) == (153, 2)


def test_wind_is_both_long_and_a_network():
    wind = lw.datasets.irish_wind()
    long = lw.Data.from_frame(wind, coords=["lon", "lat"], value="speed", time="date")
    network = lw.Data.from_network(wind.sites, wind.speeds, time=wind.dates)
    for name in ("coords", "values", "time"):
        assert_array_equal(getattr(long, name), getattr(network, name))
    assert (wind.names[1], wind.sites[1, 0], wind.speeds[0, 1]) == ("Valentia", -10.25, 14.96)


def test_wind_residuals_agree_with_an_independent_computation():
    wind = lw.datasets.irish_wind_residuals()
    assert (wind.values.shape, wind.stations[:3]) == ((6570, 11), ("RPT", "VAL", "KIL"))
    expected = [[0.171818, 0.356972, 0.306528], [0.140095, 0.528575, -0.052001]]
    assert_allclose(wind.values[:2, :3], expected, atol=5e-7)
    assert_allclose(wind.sites[:2], [[-6.137, -170.33], [-138.944, -155.504]], atol=5e-4)
    assert np.abs(wind.values.mean(axis=0)).max() < 1e-12
