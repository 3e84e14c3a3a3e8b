import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw

GRID = np.indices((12, 12)).reshape(2, -1).T.astype(float)


def table(v):
    return np.column_stack([v.count, v.distance, v.gamma])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("default", {}),
        ("hundreds", {"bins": range(0, 1501, 100)}),
        ("robust", {"estimator": "cressie"}),
        ("directions", {"azimuths": [0, 45, 90, 135], "bins": 4, "max_distance": 1200}),
    ],
)
def test_matches_gstat(gstat, zinc, name, options):
    assert_allclose(table(lw.variogram(zinc, **options)), gstat[name], rtol=1e-9)


def test_residuals_and_cross_variograms_match_gstat(gstat, zinc):
    meuse = lw.datasets.meuse()
    data = lw.Data(zinc.coords, zinc.values, covariates=np.sqrt(meuse["dist"]))
    assert_allclose(table(lw.variogram(data, trend="linear")), gstat["residuals"], rtol=1e-9)
    both = lw.variogram(lw.Data(zinc.coords, np.log(np.c_[meuse["zinc"], meuse["lead"]])))
    assert_allclose(both.gamma[:, 0, 1], gstat["cross"][:, 2], rtol=1e-9)


def test_network_matches_variogram_st(gstat):
    s, k = np.arange(7), np.arange(1, 211)
    values = np.where(k % 17, np.sin(k**2 / 7), np.nan).reshape(30, 7)
    data = lw.Data.from_network(np.c_[s * 37 % 11, s * s * 5 % 13], values)
    v = lw.variogram(data, bins=[0, 4, 8, 12], time_lags=range(4))
    assert_allclose(np.c_[table(v), v.time_lag], gstat["network"], rtol=1e-9)


@pytest.mark.parametrize("bins", [7, 300])
@pytest.mark.parametrize("layout", ["line", "plane", "space", "grid", "replicates", "time"])
@pytest.mark.parametrize("variables", [1, 2])
def test_matches_a_loop_over_pairs(layout, bins, variables):
    rng = np.random.default_rng(1)
    coords = rng.uniform(0, 11, (333, {"line": 1, "space": 3}.get(layout, 2)))
    coords = {"grid": GRID[7:], "replicates": coords.round()}.get(layout, coords)
    z = rng.normal(size=(len(coords), variables))
    z[::5, 1:] = np.nan
    time = rng.uniform(0, 5, len(z)) if layout == "time" else None
    lags = None if time is None else [0, 1, 2]
    v = lw.variogram(lw.Data(coords, z, time=time), bins=bins, max_distance=6.283, time_lags=lags)
    i, j = np.triu_indices(len(z), 1)
    h = np.linalg.norm(coords[i] - coords[j], axis=1)
    window = 0 if time is None else np.round(abs(time[i] - time[j]))
    cell = 1000 * window + np.ceil(h / 6.283 * bins)
    cell[(h > 6.283) | (window > 2)] = np.nan
    members = [cell == c for c in np.unique(cell[~np.isnan(cell)])]
    terms = (z[i, 0] - z[j, 0]) * (z[i, -1] - z[j, -1]) / 2
    assert_array_equal(v.count, [m.sum() for m in members])
    assert_allclose(v.distance, [h[m].mean() for m in members])
    expected = [np.nanmean(terms[m]) if (terms[m] ** 2 >= 0).any() else np.nan for m in members]
    assert_allclose(v.gamma if variables == 1 else v.gamma[:, 0, 1], expected)
    assert_array_equal(v.pairs(2), np.c_[i, j][members[2]])


def test_threads_units_and_pickles_change_nothing(zinc):
    rng, before = np.random.default_rng(0), lw.get_threads()
    data, found = lw.Data(rng.random((3000, 2)), rng.normal(size=3000)), []
    for count in (1, 3):
        lw.set_threads(count)
        found.append(table(lw.variogram(data)))
    lw.set_threads(before)
    assert_array_equal(*found)
    v = pickle.loads(pickle.dumps(lw.variogram(zinc)))
    moved = lw.variogram(lw.Data(zinc.coords[::-1] * 1e6, zinc.values[::-1] * 1e-9))
    assert_allclose(table(moved), table(v) * [1, 1e6, 1e-18])
    assert len(v.pairs(0)) == v.count[0]


def test_exact_lags_and_their_covariance():
    data = lw.Data(0.1 * GRID + 5e6, np.arange(144.0) % 7)
    v = lw.variogram(data, bins="exact", max_distance=0.6)
    assert (len(v), *v.count[:2]) == (18, 264, 242)
    sigma = v.covariance(lw.Nugget(1 / 3) + lw.Spherical(2 / 3, 0.35))
    assert_allclose(sigma[[0, 0, 17], [0, 1, 17]], [0.005644, 0.006084, 0.041039], atol=6e-7)


def test_covariance_of_residuals_matches_dense_algebra(zinc):
    model, n = lw.Nugget(0.05) + lw.Exponential(0.6, 400), len(zinc)
    v = lw.variogram(zinc, bins=3, trend="linear")
    basis = np.linalg.qr(np.c_[np.ones(n), zinc.coords - zinc.coords[0]])[0]
    keep = np.eye(n) - basis @ basis.T
    c = keep @ model.covariance(zinc.coords[:, None] - zinc.coords) @ keep
    steps = [np.subtract(*np.eye(n)[v.pairs(k).T]) for k in range(3)]
    forms = [d.T @ d @ c / (2 * len(d)) for d in steps]
    expected = [[2 * np.sum(a * b.T) for b in forms] for a in forms]
    assert_allclose(v.covariance(model), expected, rtol=1e-8)
    assert_allclose(v.covariance(model, replicates=1500).diagonal(), np.diag(expected), rtol=0.2)


def test_covariance_with_a_trend_and_unequal_errors_matches_dense_algebra(zinc):
    model, n = lw.Nugget(0.05) + lw.Exponential(0.6, 400), len(zinc)
    errors = np.random.default_rng(0).exponential(0.5, n)
    v = lw.variogram(
        lw.Data(zinc.coords, zinc.values, error_variance=errors), bins=3, trend="linear"
    )
    precise = errors <= np.median(errors)
    design = np.c_[np.ones(n), zinc.coords - zinc.coords[0]]
    weighted = design.T / (zinc.values[precise].var() + errors)
    keep = np.eye(n) - design @ np.linalg.solve(weighted @ design, weighted)
    c = keep @ (model.covariance(zinc.coords[:, None] - zinc.coords) + np.diag(errors)) @ keep.T
    residuals, forms = keep @ zinc.values, []
    for k in range(3):
        d = np.subtract(*np.eye(n)[v.pairs(k).T])
        weights = (residuals[precise].var() + abs(d) @ errors / 2) ** -2
        form = d.T * weights @ d / (2 * weights.sum())
        assert residuals @ form @ residuals - form.diagonal() @ errors == pytest.approx(v.gamma[k])
        forms.append(form @ c)
    expected = [[2 * np.sum(a * b.T) for b in forms] for a in forms]
    assert_allclose(v.covariance(model), expected, rtol=1e-8)


def test_a_very_noisy_row_hardly_counts(zinc):
    values, errors, model = zinc.values.copy(), np.zeros(155), lw.Exponential(0.6, 400)
    values[0], errors[0], options = 1000, 1e6, {"bins": 5, "max_distance": 1500}
    noisy = lw.variogram(lw.Data(zinc.coords, values, error_variance=errors), **options)
    without = lw.variogram(lw.Data(zinc.coords[1:], values[1:]), **options)
    assert_allclose(noisy.gamma, without.gamma, rtol=1e-4)
    assert_allclose(noisy.covariance(model), without.covariance(model), rtol=1e-4)


def test_median_polish_takes_out_rows_and_columns():
    rng = np.random.default_rng(0)
    values = 10 * rng.normal(size=(9, 1)) + 10 * rng.normal(size=11)
    values[4, 5] += 3
    v = lw.variogram(lw.Data.from_grid(values), bins=[0, 1], trend="median polish")
    assert_allclose(v.gamma, 4 * 3**2 / 2 / v.count)


def test_deformed_space_cloud_and_map(zinc):
    v = lw.variogram(zinc, anisotropy=(90, 0.5))
    assert_allclose(table(v), table(lw.variogram(lw.Data(zinc.coords * [1, 2], zinc.values))))
    cloud = v.cloud()
    assert_allclose(np.bincount(cloud.bin, cloud.gamma) / v.count, v.gamma)
    z = np.random.default_rng(0).normal(size=(9, 9))
    found = lw.variogram(lw.Data.from_grid(z), max_distance=3).map()
    assert (found.x[5], found.y[4]) == (2, 1)
    assert_allclose(found.gamma[[4, 2], [5, 1]], np.mean((z[1:, 2:] - z[:-1, :-2]) ** 2) / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_distance": 10}, "smallest distance between two sites is 43.93"),
        ({"bins": 0}, "bins must be"),
        ({"bins": [3, 2]}, "must rise"),
        ({"time_lags": [0, 1]}, "need data with times"),
        ({"trend": "median polish"}, "grid"),
        ({"estimator": "median"}, "matheron"),
        ({"azimuths": "north"}, "finite numbers"),
    ],
)
def test_bad_options(zinc, options, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.variogram(zinc, **options)


def test_empty_bins_and_unshared_sites_are_reported(zinc):
    assert "1 of the 2 bins are empty" in lw.variogram(zinc, bins=[0, 10, 100]).notes[0]
    apart = np.where(np.arange(155)[:, None] % 2 == [0, 1], zinc.values[:, None], np.nan)
    assert "no cross variogram" in str(lw.variogram(lw.Data(zinc.coords, apart)))


@pytest.mark.parametrize("bins", [6, 90])
@pytest.mark.parametrize("dimension", [2, 3])
def test_directions_summed_by_blocks_equal_those_summed_pair_by_pair(dimension, bins):
    rng = np.random.default_rng(0)
    sites, z = rng.random((300, dimension))[rng.integers(0, 300, 400)], rng.normal(size=400)
    options = {"azimuths": [0, 40, 100], "tolerance": 30, "bins": bins, "max_distance": 0.8}
    by_blocks = lw.variogram(lw.Data(sites, z), **options)
    by_pairs = lw.variogram(lw.Data(sites, z, error_variance=0.0), **options)
    assert by_blocks.distance[0] == 0
    assert_allclose(table(by_blocks), table(by_pairs), rtol=1e-10)
    assert_allclose(by_blocks._table.moments, by_pairs._table.moments, atol=1e-12)
