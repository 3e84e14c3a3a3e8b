"""Data from arrays, networks and grids."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lagwise as lw
from lagwise._data.checks import as_coords
from lagwise._data.targets import targets_of

nan = np.nan
XY = np.array([[0.0, 0], [1, 0], [0, 2], [3, 3]])
Z = np.array([1.0, 2, 3, 4])


def test_shapes_and_defaults():
    data = lw.Data([3, 1, 2], [[5], [6], [7]])
    assert data.coords.tolist() == [[3], [1], [2]]
    assert data.values.tolist() == [5, 6, 7]
    assert (len(data), data.dimension, data.n_missing, data.time_unit) == (3, 1, 0, None)
    assert data.time is data.covariates is data.error_variance is data._network is None
    assert lw.Data(np.asfortranarray(XY), Z).coords.flags.c_contiguous
    assert lw.Data(XY, Z, lonlat=True).dimension == 3
    assert len(lw.Data([[1, 2]], [3])) == 1


@pytest.mark.parametrize("revive", [lambda d: d, lambda d: pickle.loads(pickle.dumps(d))])
def test_data_own_read_only_copies(revive):
    xy, z = XY.copy(), Z.copy()
    data = revive(lw.Data(xy, z, time=z, covariates=xy, error_variance=z))
    xy[:], z[:] = 9, 9
    for array in (data.coords, data.values, data.time, data.covariates, data.error_variance):
        assert array.max() < 9
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        data.values = z


def test_a_row_with_no_value_is_not_judged():
    data = lw.Data(
        [[0, 0], ["lost", None], [1, 1]],
        [1, None, 3],
        time=["2020-01-01", "never", "2020-01-02"],
        covariates={"depth": [1, np.inf, 2]},
        error_variance=[1, -1, 2],
    )
    assert (data.rows.tolist(), data.n_missing) == ([0, 2], 1)
    assert data.error_variance.tolist() == [1, 2]


def test_masked_cells_are_missing():
    data = lw.Data(XY, np.ma.masked_equal([1, -999, 3, 4], -999))
    assert data.values.tolist() == [1, 3, 4]


def test_several_variables_lose_cells_one_by_one():
    data = lw.Data(XY, {"a": [1, nan, nan, 4], "b": [5, 6, nan, nan]}, error_variance=Z)
    assert (data.rows.tolist(), data.n_missing) == ([0, 1, 3], 4)
    assert data.error_variance.tolist() == [[1, 1], [0, 2], [4, 0]]
    a = data.variable("a")
    assert (a.values.tolist(), a.rows.tolist(), a.n_missing) == ([1, 4], [0, 3], 2)
    assert (a.error_variance.tolist(), a.variables) == ([1, 4], ("a",))
    assert data.variable(1).coords.tolist() == [[0, 0], [1, 0]]
    with pytest.raises(lw.DataError, match="no variable 'c'"):
        data.variable("c")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [1, np.inf, 3, 4]}, "infinite in row 1"),
        ({"values": [nan] * 4}, "every value"),
        ({"values": [], "coords": []}, "no values"),
        ({"values": Z + 1j}, "complex"),
        ({"values": [1, 2, "<0.5", 4]}, "row 2 has '<0.5'"),
        ({"values": [nan, 2, 3, 4], "coords": [0, 1, nan, 3]}, "coordinate .* row 2"),
        ({"coords": XY.T}, "Transpose"),
        ({"coords": np.zeros((4, 4))}, "1, 2 or 3 columns"),
        ({"coords": [[0, 1], [2], [3, 4], [5, 6]]}, "one length"),
        ({"coords": np.arange(4).astype("datetime64[D]")}, "not dates"),
        ({"coords": XY * 40, "lonlat": True}, "row 3. Are the columns swapped"),
        ({"coords": XY * 1e5, "lonlat": True}, "not degrees"),
        ({"coords": Z, "lonlat": True}, "two columns"),
        ({"time": [0, 1, nan, 3]}, "time .* row 2"),
        ({"time": [0, 1]}, "4 of them"),
        ({"covariates": {"depth": [1, 2, 3, nan]}}, "'depth' .* row 3"),
        ({"error_variance": [0, -1, 0, 0]}, "negative in row 1"),
        ({"error_variance": XY}, "one for each"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(lw.DataError, match=message):
        lw.Data(**{"coords": XY, "values": Z} | change)


def test_network_is_its_long_format():
    values = np.array([[1, nan, 3, nan], [nan] * 4, [7, 8, nan, nan]])
    sites = np.vstack([XY[:3], [nan, nan]])
    covariates = {"height": Z, "tide": [5, 6, 7], "rain": 2 * values}
    data = lw.Data.from_network(
        sites, values, time=[0, 2, 5], covariates=covariates, error_variance=Z
    )
    assert (data.rows.tolist(), data.n_missing) == ([0, 2, 8, 9], 8)
    assert_array_equal(data.coords, XY[[0, 2, 0, 1]])
    assert (data.time.tolist(), data.values.tolist()) == ([0, 0, 5, 5], [1, 3, 7, 8])
    assert data.covariates.tolist() == [[1, 5, 2], [3, 5, 6], [1, 7, 14], [2, 7, 16]]
    assert data.error_variance.tolist() == [1, 3, 1, 2]
    assert_array_equal(data._network[0], sites)
    assert data._network[1].tolist() == [0, 2, 5]
    assert lw.Data.from_network(sites, values).time.tolist() == [0, 0, 2, 2]
    with pytest.raises(lw.DataError, match="Transpose"):
        lw.Data.from_network(sites, values.T)


def test_network_needs_little_more_memory_than_its_result():
    values = np.ones((1000, 200))
    values[3, 3] = nan
    tracemalloc.start()
    lw.Data.from_network(np.zeros((200, 2)), values)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 44 * values.size  # five arrays of eight bytes, and masks


def test_grid_has_x_along_its_last_axis():
    data = lw.Data.from_grid([[1, nan, 3], [4, 5, 6]], spacing=(10, 2))
    assert data.coords.tolist() == [[0, 0], [20, 0], [0, 2], [10, 2], [20, 2]]
    assert (data.rows.tolist(), data._grid_shape) == ([0, 2, 3, 4, 5], (2, 3))
    cube = lw.Data.from_grid(np.arange(24).reshape(2, 3, 4))
    assert_array_equal(cube.coords @ [1, 4, 12], cube.values)
    for spacing in (0, nan, (1, 2, 3)):
        with pytest.raises(lw.DataError, match="spacing"):
            lw.Data.from_grid(XY, spacing=spacing)


def test_subsets_and_new_values():
    data = lw.Data(XY, [nan, 2, 3, 4], time=Z)
    part = data._take([2, 0])
    assert (part.rows.tolist(), part.time.tolist()) == ([3, 1], [4, 2])
    values = np.zeros(3)
    other = data._with_values(values)
    assert other.coords is data.coords
    assert np.shares_memory(other.values, values)
    assert values.flags.writeable
    assert repr(data) == "<Data: 3 rows of value at (x, y); times 2 to 4; 1 missing>"


def test_targets_match_by_name():
    frame = {"e": XY[:, 0], "n": XY[:, 1], "z": Z, "t": Z, "a": Z**2, "b": Z**3}
    data = lw.Data.from_frame(frame, coords=["e", "n"], value="z", time="t", covariates=["a", "b"])
    for found, own in zip(targets_of(data, frame)[:3], (XY, Z, data.covariates), strict=True):
        assert_array_equal(found, own)
    found = targets_of(data, {"n": [1, 2], "e": [3, 4]}, 7, {"b": [5, 6], "a": 0})
    assert [a.tolist() for a in found[:3]] == [[[3, 1], [4, 2]], [7, 7], [[0, 5], [0, 6]]]
    assert targets_of(data, [1, 2], 0, [3, 4]).covariates.tolist() == [[3, 4]]
    for arguments, message in [
        ((XY, None, XY), "give time="),
        ((XY, "2020-01-01", XY), "are numbers, but the targets' are dates"),
        ((XY, 0, None), "'a' and 'b'"),
        ((XY, 0, {"a": Z}), "column 'b'"),
        ((XY, 0, {"a": Z, "b": Z * nan}), "'b' is missing"),
        ((Z, 0, XY), "2 coordinates"),
        ((XY * nan, 0, XY), "coordinate is missing"),
    ]:
        with pytest.raises(lw.DataError, match=message):
            targets_of(data, *arguments)


def test_targets_cannot_have_what_the_data_lack():
    data = lw.Data(XY, Z)
    with pytest.raises(lw.DataError, match="no times"):
        targets_of(data, XY, time=0)
    with pytest.raises(lw.DataError, match="no covariates"):
        targets_of(data, XY, covariates=Z)
    with pytest.raises(lw.DataError, match="in doubt"):
        targets_of(data, {"y": Z, "x": Z})


def test_coordinates_without_data():
    assert as_coords([1, 2]).tolist() == [[1], [2]]
    with pytest.raises(lw.DataError, match="swapped"):
        as_coords([[10, 100]], lonlat=True)


@pytest.mark.parametrize("names", [("lat", "lon"), ("decimalLatitude", "decimalLongitude")])
def test_latitude_named_first_is_refused(names):
    swapped = dict(zip(names, XY.T, strict=True))
    for call in (
        lambda: lw.Data(swapped, Z, lonlat=True),
        lambda: lw.Data.from_network(swapped, [Z], lonlat=True),
        lambda: targets_of(lw.Data({"a": Z, "b": Z}, Z, lonlat=True), swapped),
        lambda: lw.simulate(lw.Exponential(1, 1), swapped, lonlat=True),
    ):
        with pytest.raises(lw.DataError, match=f"Put '{names[1]}' before '{names[0]}'"):
            call()
    assert lw.Data(swapped, Z).coord_names == names


@pytest.mark.parametrize("gaps", [False, True])
def test_many_rows_in_any_form_are_copied_alike(gaps):
    table = np.random.default_rng(0).random((40_000, 3))
    table[:: 7 if gaps else len(table) + 1, 2] = nan if gaps else 0
    kept, (x, y, z) = table[~np.isnan(table[:, 2])], table.T
    for coords in (table[:, :2], np.asfortranarray(table[:, :2]), {"x": x, "y": y.astype(object)}):
        data = lw.Data(coords, {"z": z})
        assert_array_equal(np.column_stack([data.coords, data.values]), kept)
        assert data.coords.flags.c_contiguous
        assert not np.shares_memory(data.values, table)
