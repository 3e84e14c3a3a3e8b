import numpy as np
import pytest

import lagwise as lw
from batch.samples import GNEITING, MODEL, network, scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


def test_labels_follow_the_callers_rows_when_values_are_missing():
    whole = scattered(0, n=30)
    values = np.where(np.arange(30) % 7 == 0, np.nan, whole.values)
    labels = np.array(["wet", "dry", "mild"] * 10)
    parts = lw.split(lw.Data(whole.coords, values), by=labels.tolist())
    assert parts.keys["label"].tolist() == ["dry", "mild", "wet"]
    for label, part in zip(parts.keys["label"], parts, strict=True):
        assert part.rows.tolist() == np.flatnonzero((labels == label) & ~np.isnan(values)).tolist()
        assert (part.values == values[part.rows]).all()


def test_a_network_takes_labels_for_times_and_for_sites():
    data = network(0, gaps=True)
    parts = lw.split(data, by={"season": np.arange(60) // 20, "coast": np.arange(8) < 3})
    assert len(parts) == 6
    assert sum(map(len, parts)) == len(data)
    for season, coast, part in zip(*parts.keys.values(), parts, strict=True):
        assert (part.time // 20 == season).all()
        assert ((part.rows % 8 < 3) == coast).all()


def test_tiles_hold_their_rows_and_the_frame_has_their_centres():
    data = scattered(0, n=400)
    frame = lw.fit_many(lw.split(data, tile=0.5), MODEL).to_frame()
    assert frame[["x", "y"]].values.tolist() == [[x, y] for x in (0.25, 0.75) for y in (0.25, 0.75)]
    for row in frame.itertuples():
        inside = (np.abs(data.coords - [row.x, row.y]) < 0.25).all(axis=1)
        single = lw.fit(lw.Data(data.coords[inside], data.values[inside]), MODEL)
        assert row.range == single.params["range"]


def test_rounding_moves_no_row_across_an_edge():
    grid = lw.Data.from_grid(np.zeros((30, 30)), spacing=0.1)
    assert {len(part) for part in lw.split(grid, tile=0.3)} == {9}
    assert {len(part) for part in lw.split(grid, tile=(None, 0.6))} == {180}
    hours = np.datetime64("2021-03-01T00") + np.arange(240)
    hourly = lw.Data.from_network([[0, 0]], np.zeros((240, 1)), time=hours)
    parts = lw.split(hourly, window=np.timedelta64(7, "h"), step=np.timedelta64(1, "h"))
    assert [len(part) for part in parts] == [7] * 234
    assert (parts.keys["start"] == hours[:234]).all()


def test_moving_windows_cover_the_last_time_and_are_fitted_as_they_stand():
    data, method = network(0, times=65), lw.Pairwise(max_time=2)
    frame = lw.fit_many(lw.split(data, window=30, step=10), GNEITING, method).to_frame()
    assert frame[["start", "end"]].values.tolist() == [[t, t + 30] for t in range(0, 41, 10)]
    inside = (data.time >= 20) & (data.time < 50)
    window = lw.Data(data.coords[inside], data.values[inside], time=data.time[inside])
    assert frame["sill"][2] == lw.fit(window, GNEITING, method).params["sill"]


def test_ways_combine_and_small_parts_can_be_left_out():
    data = network(0)
    parts = lw.split(data, tile=0.5, window=20)
    large = lw.split(data, tile=0.5, window=20, min_rows=41)
    assert list(parts.keys) == ["x", "y", "start", "end"]
    assert sorted(row for part in parts for row in part.rows) == list(range(len(data)))
    assert 0 < len(large) < len(parts)
    assert [len(part) for part in large] == [len(part) for part in parts if len(part) > 40]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "say how"),
        ({"tile": 0}, "above zero"),
        ({"tile": (1, 1, 1)}, "one for each"),
        ({"window": 3}, "needs data with times"),
        ({"by": "season"}, "labels themselves"),
        ({"by": [1] * 11}, "each of the 10 rows"),
        ({"by": ["a"] * 9 + [np.nan]}, "missing in row 9"),
        ({"tile": 0.5, "min_rows": 11}, "the largest has"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(lw.DataError, match=words):
        lw.split(scattered(0, n=10), **options)


def test_plots_show_the_estimates():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    tiles = lw.fit_many(lw.split(scattered(0, n=300), tile=0.5), MODEL)
    drawn = tiles.plot(figure.add_subplot(121)).collections[0].get_array()
    assert drawn.tolist() == tiles.params["range"].tolist()
    windows = lw.fit_many(lw.split(network(0), window=30, step=15), GNEITING)
    line = windows.plot(figure.add_subplot(122), parameter="sill").lines[0]
    assert line.get_xdata().tolist() == [15, 30, 45]
    assert line.get_ydata().tolist() == windows.params["sill"].tolist()
