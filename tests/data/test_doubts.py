"""Data that are possible but probably a mistake get a warning, whose advice ends it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import lagwise as lw
from lagwise._data.copies import copies_doubt
from lagwise._data.degrees import continuous

pytestmark = pytest.mark.filterwarnings("error::lagwise.FitWarning")

RNG = np.random.default_rng(0)
XY, Z = (RNG.random((40, 2)) * 100).round(1), RNG.normal(10, 2, 40).round(2)
TABLE = pd.DataFrame({"x": XY[:, 0], "y": XY[:, 1], "z": Z})
NAMES = {"coords": ["x", "y"], "value": "z"}


def doubted(words):
    return pytest.warns(lw.FitWarning, match=words)


def changed(array, at, value):
    array = np.array(array, dtype=float)
    array[at] = value
    return array


@pytest.mark.parametrize("code", [-9999, -999.25, -99, -32768, 65535, -9966699, -3.4028235e38])
def test_codes_in_arrays_grids_and_networks(code):
    coded = changed(Z, 7, np.float32(code))
    for build in (
        lambda z: lw.Data(XY, z),
        lambda z: lw.Data.from_grid(z.reshape(5, 8)),
        lambda z: lw.Data.from_network(XY[:8], z.reshape(5, 8)),
    ):
        with doubted("in row 7, which looks like a code.*make it NaN"):
            assert len(build(coded)) == 40
        assert len(build(changed(coded, 7, np.nan))) == 39
    with doubted("covariate 'height'.*row 7"):
        lw.Data(XY, Z, covariates={"height": coded})


def test_codes_in_places_and_times_and_numbers_that_are_none():
    with doubted("coordinate of row 3 is -9999"):
        lw.Data(changed(np.c_[XY * 100, Z], (3, 2), -9999), Z)
    with doubted("time is -999 in row 3"):
        lw.Data(XY, Z, time=changed(range(40), 3, -999))
    lw.Data(np.arange(-1020, -980), np.arange(-999, -959), time=np.arange(960, 1000))


@pytest.mark.parametrize(
    ("sites", "stray", "lonlat"),
    [
        (XY + np.array([180_000, 330_000]), (0, 0), False),
        (XY + np.array([180_000, 330_000]), (330_050, 180_050), False),
        (XY / 2 + np.array([-120, 10]), (0, 0), True),
        (np.c_[(XY[:, 0] / 12 + 356) % 360 - 180, XY[:, 1] / 20 - 20], (0, 0), True),
    ],
)
def test_a_site_far_from_the_others(sites, stray, lonlat):
    lw.Data(sites, Z, lonlat=lonlat)
    with doubted("place of row 5 .* far from all the others"):
        lw.Data(changed(sites, 5, stray), Z, lonlat=lonlat)
    with doubted("place of site 5 "):
        lw.Data.from_network(changed(sites, 5, stray), [Z, -Z], lonlat=lonlat)


def test_degrees_taken_as_lengths():
    lon, lat = XY.T / 10
    with doubted("'Long' and 'Lat' seem to be degrees.*give lonlat=True"):
        lw.Data({"Long": lon, "Lat": lat}, Z)
    with doubted("put 'lon' first"):
        lw.Data({"lat": lat, "lon": lon}, Z)
    with doubted("project them"):
        lw.Data({"lon": lon, "lat": lat, "depth": Z}, Z)
    lw.Data({"lon": lon, "lat": lat}, Z, lonlat=True)
    lw.Data({"lon": lon * 1e4, "lat": lat * 1e4}, Z)
    lw.Data({"along": lon, "lateral": lat}, Z)


def test_longitudes_in_their_shortest_span():
    assert continuous(np.array([176.0, -176, 180])).tolist() == [176, 184, 180]
    assert continuous(np.array([355.0, 5])).tolist() in ([-5, 5], [355, 365])
    for same in (np.arange(-180.0, 180, 10), np.arange(0.0, 360, 10), np.array([-10.0, 160])):
        assert continuous(same).tolist() == same.tolist()


@pytest.mark.parametrize("statistic", ["mean", "sum", "median", "min", "max", "std"])
def test_a_summary_row_at_either_end(statistic):
    warnings.filterwarnings("ignore", "The place of")  # totals also lie far away
    summary = TABLE.agg([statistic]).round(2)
    with doubted("numbers in row 40 are"):
        lw.Data.from_frame(pd.concat([TABLE, summary]), **NAMES)
    with doubted("numbers in row 0 are"):
        lw.Data.from_frame(pd.concat([summary, TABLE]), **NAMES)


def test_blocks_of_summaries_subtotals_and_gaps():
    with doubted("rows 40, 41, 42, 43, 44 and 3 more"):
        lw.Data.from_frame(pd.concat([TABLE, TABLE.describe()]), **NAMES)
    parts = [pd.concat([part, part.agg(["mean"]).round(3)]) for part in (TABLE[:15], TABLE[15:])]
    with doubted("rows 15 and 41 "):
        lw.Data.from_frame(pd.concat(parts), **NAMES)
    gappy = TABLE.assign(z=changed(Z, [2, 9], np.nan))
    with doubted("row 40 "):
        lw.Data.from_frame(pd.concat([gappy, gappy.agg(["mean"]).round(3)]), **NAMES)


def test_ordinary_designs_raise_no_doubt():
    rng = np.random.default_rng(1)
    for side in list(range(2, 14)) * 15:
        lattice = np.indices((side, side)).reshape(2, -1).T
        clusters = rng.random((4, 2))[rng.integers(4, size=side**2)] * 30 + rng.random(
            lattice.shape
        )
        lw.Data(lattice, rng.poisson(2, side**2))
        lw.Data(lattice, lattice.sum(axis=1))
        lw.Data(rng.integers(100, size=lattice.shape), rng.lognormal(0, 2, side**2).round(1))
        if side > 6:
            lw.Data(clusters, rng.normal(size=side**2))
    for table, coords in [
        (lw.datasets.meuse(), ["x", "y"]),
        (lw.datasets.jura(), ["Xloc", "Yloc"]),
    ]:
        for name in (name for name in table if table[name].dtype.kind in "fi"):
            lw.Data.from_frame(table, coords=coords, value=name)


def test_a_saved_fit_does_not_warn_again(tmp_path):
    with doubted("degrees"):
        data = lw.Data({"lon": XY[:, 0] / 9, "lat": XY[:, 1] / 9}, Z + XY[:, 0] / 50)
    lw.fit(data, lw.Nugget() + lw.Exponential(1, 2)).save(tmp_path / "a.lagwise")
    assert len(lw.load(tmp_path / "a.lagwise").data) == 40


@pytest.mark.filterwarnings("default::lagwise.FitWarning")
@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia()])
@pytest.mark.parametrize(
    ("place", "value"),
    [
        (np.asarray, lambda z: z.round(3)),
        (np.asarray, lambda z: np.nextafter(z, 9)),
        (np.float32, np.asarray),
        (lambda xy: xy.round(4), np.float32),
    ],
)
def test_rows_copied_with_rounding(method, place, value):
    xy, free = np.random.default_rng(0).random((200, 2)), lw.Nugget() + lw.Exponential()
    z = lw.simulate(lw.Nugget(0.5) + lw.Exponential(1, 0.2), xy, seed=1)
    twice = lw.Data(np.r_[xy, place(xy[:5])], np.r_[z, value(z[:5])])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = lw.fit(twice, free, method)
    named = any("rows 0 and 200 agree but for rounding" in str(x.message) for x in caught)
    assert named == (fit.params["nugget"] < 0.1)
    assert named or not isinstance(method, lw.Pairwise)


def test_close_sites_in_a_field_without_a_nugget_are_no_copies():
    xy = np.random.default_rng(0).random((2000, 2))
    z = lw.simulate(lw.Exponential(1, 0.2), xy, seed=1)
    assert copies_doubt(lw.Data(xy, z), 0) is None
    assert copies_doubt(lw.Data(xy.round(1), z > 0), 0) is None
