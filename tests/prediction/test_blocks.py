"""A block's neighbours and points follow its size, in kriging and in simulation."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import lagwise as lw
from lagwise._inference.prediction import blocks, local_kriging
from support import meuse_zinc, scattered

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")

MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.1)
XY = np.random.default_rng(0).random((500, 2))
HOT_SPOT = lw.Data(XY, 4.0 * (np.abs(XY - 0.5).max(axis=1) < 0.15))
CENTRE = [[0.5, 0.5]]


@pytest.fixture
def _local(monkeypatch):
    """The default is local, as it is for more data."""
    monkeypatch.setattr(local_kriging, "CHEAP_CELLS", 0)


def midpoints(count):
    return (np.indices((count, count)).reshape(2, -1).T + 0.5) / count - 0.5


@pytest.mark.usefixtures("_local")
@pytest.mark.parametrize("block", [0.05, 0.15, 0.3, (0.9, 0.02), 0.7, 0.8 * midpoints(12)])
def test_a_local_block_is_nearly_the_global_one(block):
    local, whole = (
        lw.krige(HOT_SPOT, MODEL, CENTRE, block=block, neighbors=k) for k in (None, 500)
    )
    assert local.neighbors == 30
    assert abs(local.mean - whole.mean) < 0.3 * whole.std
    assert local.variance == pytest.approx(whole.variance, rel=0.03)


@pytest.mark.usefixtures("_local")
@pytest.mark.parametrize("block", [0.9, midpoints(20)])
def test_a_block_with_too_many_values_is_kriged_in_pieces(block, monkeypatch):
    monkeypatch.setattr(blocks, "WHOLE", 350)
    monkeypatch.setattr(blocks, "PIECE", 350)
    with pytest.warns(lw.FitWarning, match="in pieces"):
        pieces = lw.krige(HOT_SPOT, MODEL, CENTRE, block=block)
    whole = lw.krige(HOT_SPOT, MODEL, CENTRE, block=block, neighbors=500)
    assert pieces.mean == pytest.approx(whole.mean, abs=0.005)
    assert pieces.variance == pytest.approx(whole.variance, rel=0.15)


def test_given_neighbours_that_a_block_outgrows_are_flagged():
    with pytest.warns(lw.FitWarning, match="Leave out neighbors="):
        lw.krige(HOT_SPOT, MODEL, CENTRE, block=0.5, neighbors=20)
    assert not lw.krige(HOT_SPOT, MODEL, CENTRE, block=0.05, neighbors=20).notes


def test_a_block_wider_than_the_range():
    model, fine = lw.Exponential(1, 0.1), midpoints(40)
    exact = np.exp(-cdist(fine, fine) / 0.1).mean()
    data = lw.Data([[1.0, 1.0], [-1, -1]], [0.0, 0.0])
    assert lw.krige(data, model, [[0, 0]], block=1, trend=0).variance == pytest.approx(exact, 0.05)
    with pytest.warns(lw.FitWarning, match="Leave out block_points="):
        coarse = lw.krige(data, model, [[0, 0]], block=1, trend=0, block_points=4)
    assert coarse.variance > 1.5 * exact


def test_a_large_panel_of_the_meuse():
    model, centre = lw.Nugget(0.05) + lw.Spherical(0.59, 900), [[179700, 331000]]
    panel = lw.krige(meuse_zinc(), model, centre, block=900)
    fine = lw.krige(meuse_zinc(), model, centre, block=900 * midpoints(40))
    assert panel.variance == pytest.approx(fine.variance, rel=0.06)


@pytest.mark.parametrize("options", [{"signal": True}, {"block": 0.2}, {"block": midpoints(2) / 9}])
def test_conditional_fields_vary_as_kriging_says(options):
    data = lw.Data(*scattered(20))
    places = np.r_[data.coords[:2], CENTRE]
    fields = lw.simulate(MODEL, places, given=data, size=6000, seed=1, **options)
    kriged = lw.krige(data, MODEL, places, **options)
    assert fields.var(axis=0) == pytest.approx(kriged.variance, rel=0.1)
    assert np.abs((fields.mean(axis=0) - kriged.mean) / kriged.std).max() < 0.1


def test_the_signal_of_several_variables():
    xy, z = scattered(15)
    data = lw.Data(xy, np.c_[z, z + scattered(15, seed=1)[1]])
    sills = [[[0.3, 0.2], [0.2, 0.5]], [[1, 0.8], [0.8, 2]]]
    lmc = lw.Coregionalization(lw.Nugget() + lw.Exponential(range=0.2), sills)
    fields = lw.simulate(lmc, xy[:2], given=data, size=6000, seed=1, signal=True)
    expected = lw.krige(data, lmc, xy[:2], signal=True).variance
    assert fields.var(axis=0) == pytest.approx(expected, rel=0.1)


def test_free_fields_of_the_signal_and_of_blocks():
    fine, fit = midpoints(30) / 2, lw.fit(lw.Data(*scattered(30)), MODEL)
    average = np.exp(-cdist(fine, fine) / 0.1).mean()
    for draw in (fit.simulate, lambda *places, **more: lw.simulate(MODEL, *places, **more)):
        assert draw(CENTRE, size=8000, seed=0, signal=True).var() == pytest.approx(1, rel=0.05)
        assert draw(CENTRE, size=8000, seed=0, block=0.5).var() == pytest.approx(average, rel=0.1)


def test_the_signal_keeps_what_a_site_shares():
    model = lw.Nugget(5) + lw.Separable(lw.Nugget(1) + lw.Exponential(1, 1), lw.Exponential(1, 1))
    fields = lw.simulate(model, CENTRE, time=[0], size=8000, seed=0, signal=True)
    assert fields.var() == pytest.approx(2, rel=0.05)


def test_a_simulated_block_is_the_mean_of_the_values():
    fields = lw.simulate(MODEL, CENTRE, size=4000, seed=0, block=0.3, transform="log")
    assert fields.mean() == pytest.approx(np.exp(1.1 / 2), rel=0.03)
