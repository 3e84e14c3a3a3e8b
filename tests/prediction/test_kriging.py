"""Global and local kriging and cokriging against dense NumPy, and against simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

import lagwise as lw
from prediction.reference import bordered, check, distances, polynomial

RNG = np.random.default_rng(0)
XY, NEW, Z = RNG.random((70, 2)), RNG.random((21, 2)), RNG.normal(size=70)
ERRORS, DRIFT, NEW_DRIFT = RNG.random(70), RNG.normal(size=70), RNG.normal(size=21)
MODEL = lw.Nugget(0.2) + lw.Exponential(1.5, 0.3)


def smooth(first, second):
    return 1.5 * np.exp(-distances(first, second) / 0.3)


AMONG = smooth(XY, XY) + 0.2 * np.eye(70)


@pytest.mark.parametrize("signal", [False, True])
@pytest.mark.parametrize("trend", [0.4, "constant", "linear", "quadratic"])
def test_trends_with_a_drift_and_error_variances(trend, signal):
    data = lw.Data(XY, Z, covariates=DRIFT, error_variance=ERRORS)
    known = 0 if isinstance(trend, str) else trend
    design, wanted = np.c_[polynomial(XY, trend), DRIFT], np.c_[polynomial(NEW, trend), NEW_DRIFT]
    own = 1.5 if signal else 1.7
    mean, variance = bordered(
        AMONG + np.diag(ERRORS), smooth(XY, NEW), own, Z - known, design, wanted
    )
    result = lw.krige(data, MODEL, NEW, covariates=NEW_DRIFT, trend=trend, signal=signal)
    check(result, mean + known, variance)


@pytest.mark.parametrize("neighbors", [1, 9, 40])
@pytest.mark.parametrize("trend", [0.0, "constant"])
def test_a_local_set_is_the_nearest_rows(trend, neighbors):
    data = lw.Data(XY, Z, error_variance=ERRORS)
    result = lw.krige(data, MODEL, NEW, trend=trend, neighbors=neighbors)
    expected = []
    for target, near in zip(NEW[:, None], distances(NEW, XY).argsort()[:, :neighbors], strict=True):
        among = (AMONG + np.diag(ERRORS))[np.ix_(near, near)]
        trends = polynomial(XY[near], trend), polynomial(target, trend)
        expected.append(bordered(among, smooth(XY[near], target), 1.7, Z[near], *trends))
    check(result, *np.hstack(expected))


def test_local_slopes_come_from_all_the_data():
    design = np.c_[np.ones(70), DRIFT]
    covariance = np.linalg.inv(design.T @ np.linalg.solve(AMONG, design))
    slope = (covariance @ design.T @ np.linalg.solve(AMONG, Z))[1]
    z, x = (lw.krige(lw.Data(XY, v), MODEL, NEW, neighbors=8) for v in (Z, DRIFT))
    data, left = lw.Data(XY, Z, covariates=DRIFT), NEW_DRIFT - x.mean
    result = lw.krige(data, MODEL, NEW, covariates=NEW_DRIFT, neighbors=8)
    check(result, z.mean + slope * left, z.variance + covariance[1, 1] * left**2)


def test_power_with_a_linear_trend():
    among, between = (-2 * distances(XY, other) ** 1.7 for other in (XY, NEW))
    expected = bordered(among, between, 0, Z, polynomial(XY, "linear"), polynomial(NEW, "linear"))
    check(lw.krige(lw.Data(XY, Z), lw.Power(2, 1.7), NEW, trend="linear"), *expected)


def test_neighbours_follow_anisotropy():
    along, across = np.array([[np.sin(0.5), np.cos(0.5)], [np.cos(0.5), -np.sin(0.5)]])
    stretch = np.c_[along, across / 0.2]
    model = lw.Nugget(0.2) + lw.Anisotropic(lw.Exponential(1.5, 0.3), np.degrees(0.5), 0.2)
    plain = lw.krige(lw.Data(XY @ stretch, Z), MODEL, NEW @ stretch, neighbors=7)
    check(lw.krige(lw.Data(XY, Z), model, NEW, neighbors=7), plain.mean, plain.variance)


def test_neighbours_follow_time_and_advection():
    time, when, velocity = 5 * ERRORS, np.linspace(0, 5, 21), np.array([0.6, -0.2])
    metric = lw.Metric(lw.Exponential(1.5, 0.3), 0.1)
    model = lw.Nugget(0.2) + lw.Advected(metric, *velocity)
    data = lw.Data(XY + np.outer(time, velocity), Z, time=time)
    result = lw.krige(data, model, NEW + np.outer(when, velocity), time=when, neighbors=7)
    plain = lw.krige(lw.Data(np.c_[XY, time / 10], Z), MODEL, np.c_[NEW, when / 10], neighbors=7)
    assert np.isclose(result.mean, plain.mean).sum() >= 19  # the drift is found to three digits


def test_a_block_is_the_average_of_its_points():
    data, fine = lw.Data(XY, Z), (np.indices((30, 30)).reshape(2, -1).T - 14.5) / 30 * [0.2, 0.1]
    block = lw.krige(data, MODEL, NEW[:1], block=(0.2, 0.1), block_points=20, trend="quadratic")
    between = smooth(XY, NEW[0] + fine).mean(axis=1, keepdims=True)
    wanted = polynomial(NEW[0] + fine, "quadratic").mean(axis=0, keepdims=True)
    expected = bordered(
        AMONG, between, smooth(fine, fine).mean(), Z, polynomial(XY, "quadratic"), wanted
    )
    check(block, *expected, tolerance=1e-3)
    check(lw.krige(data, MODEL, NEW[:1], block=fine, trend="quadratic"), *expected)


SILLS = np.array([[[0.3, 0.1], [0.1, 0.2]], [[1.0, -0.7], [-0.7, 2.0]]])
LMC = lw.Coregionalization(lw.Nugget() + lw.Exponential(range=0.3), SILLS)
PAIRS = np.where(np.arange(70)[:, None] % 3 == [0, 1], np.nan, np.c_[Z, DRIFT])


def cokriged(targets, trend, used, structures=(0, 1), has_mean=True):
    """From the cells under the 70 x 2 mask `used`."""
    used, keep = used.T.ravel(), np.isin([0, 1], structures)[:, None, None]

    def table(sills, other):
        apart = distances(XY, other)
        return np.kron(sills[0], apart == 0) + np.kron(sills[1], np.exp(-apart / 0.3))

    design, wanted = (block_diag(*[polynomial(x, trend)] * 2) for x in (XY, targets))
    own = (SILLS * keep).sum(axis=0).diagonal().repeat(len(targets))
    among, between = table(SILLS, XY)[np.ix_(used, used)], table(SILLS * keep, targets)[used]
    found = bordered(among, between, own, PAIRS.T.ravel()[used], design[used], wanted * has_mean)
    return np.reshape(found, (2, 2, -1)).swapaxes(1, 2)


@pytest.mark.parametrize("structure", [None, 0, 1])
@pytest.mark.parametrize("trend", [0.0, "constant", "linear"])
def test_cokriging_with_variables_at_different_sites(trend, structure):
    targets, part = np.r_[NEW, XY[:3]], () if structure is None else ([structure], False)
    result = lw.krige(lw.Data(XY, PAIRS), LMC, targets, trend=trend, structure=structure)
    check(result, *cokriged(targets, trend, ~np.isnan(PAIRS), *part))


@pytest.mark.parametrize("structure", [None, 0, 1])
@pytest.mark.parametrize("trend", [0.0, "constant"])
def test_local_cokriging_takes_the_nearest_of_each_variable(trend, structure):
    targets, part = np.r_[NEW[:8], XY[:3]], () if structure is None else ([structure], False)
    result = lw.krige(
        lw.Data(XY, PAIRS), LMC, targets, trend=trend, structure=structure, neighbors=20
    )
    expected = []
    for target in targets[:, None]:
        apart = np.where(np.isnan(PAIRS), np.inf, distances(XY, target))
        expected.append(cokriged(target, trend, apart <= np.sort(apart, axis=0)[19], *part))
    check(result, *np.concatenate(expected, axis=1))


@pytest.mark.parametrize("neighbors", [None, 10])
def test_the_structures_of_one_variable_add_up(neighbors):
    model, targets = MODEL + lw.Spherical(0.5, 0.1), np.r_[NEW, XY[:3]]
    whole, *parts = (
        lw.krige(lw.Data(XY, Z), model, targets, trend=3.0, structure=k, neighbors=neighbors).mean
        for k in (None, 0, [1, -1])
    )
    assert_allclose(3 + sum(parts), whole, atol=1e-12)
    assert_array_equal(parts[0] != 0, np.arange(24) >= 21)


def test_the_default_set_reaches_across_a_gap():
    rng = np.random.default_rng(1)
    sites = rng.random((6000, 2))
    sites = sites[abs(sites[:, 0] - 0.5) > 0.15]
    data, model = lw.Data(sites, sites[:, 0]), lw.Nugget(0.001) + lw.Power(1, 1)
    targets = np.array([[0.47, 0.5], [0.475, 0.3], [0.53, 0.6], [0.2, 0.5]])
    default, nearest = (lw.krige(data, model, targets, neighbors=k) for k in (None, 30))
    assert (default.neighbors, nearest.neighbors) == (30, 30)
    errors = [abs(result.mean - targets[:, 0])[:3] for result in (default, nearest)]
    assert errors[0].max() < 0.3 * errors[1].min()
    assert np.all(default.variance[:3] < 0.9 * nearest.variance[:3])
    assert (default.mean[3], default.variance[3]) == (nearest.mean[3], nearest.variance[3])


@pytest.mark.parametrize("options", [{}, {"neighbors": 10}, {"neighbors": 10, "trend": "linear"}])
def test_intervals_cover_95_percent(options):
    rng = np.random.default_rng(2)
    sites = np.r_[XY, rng.random((60, 2))]
    root, inside = np.linalg.cholesky(smooth(sites, sites) + 0.2 * np.eye(130)), []
    for field in 7 + rng.normal(size=(200, 130)) @ root.T:
        low, high = lw.krige(lw.Data(XY, field[:70]), MODEL, sites[70:], **options).interval()
        inside.append(np.mean((low < field[70:]) & (field[70:] < high)))
    assert abs(np.mean(inside) - 0.95) < 3 * np.std(inside) / 200**0.5 < 0.01


def test_bits_depend_neither_on_threads_nor_on_the_other_targets():
    rng = np.random.default_rng(3)
    data, targets = (
        lw.Data(rng.random((4000, 2)), rng.normal(size=4000)),
        rng.normal(0.5, 0.4, (900, 2)),
    )
    before, results = lw.get_threads(), []
    for count, some in ((1, targets), (3, targets), (3, targets[:5])):
        lw.set_threads(count)
        results.append(lw.krige(data, MODEL, some))
    lw.set_threads(before)
    for other in results[1:]:
        check(other, results[0].mean[: len(other)], results[0].variance[: len(other)], tolerance=0)


@pytest.mark.parametrize("p", [1, 2])
def test_slopes_of_large_data_are_honoured(p):
    rng = np.random.default_rng(4)
    sites, drift, values = rng.random((3200, 2)), rng.normal(size=3200), rng.normal(size=(3200, p))
    slopes, model = np.array([40.0, -7.0])[:p], MODEL if p == 1 else LMC
    flat, steep = (
        lw.krige(lw.Data(sites, z, covariates=drift), model, NEW, covariates=NEW_DRIFT)
        for z in (values, values + np.outer(drift, slopes))
    )
    check(steep, flat.mean + np.outer(NEW_DRIFT, slopes).squeeze(), flat.variance)
    plain = lw.krige(lw.Data(sites, values), model, NEW)
    assert np.all((plain.variance < steep.variance) & (steep.variance < 1.01 * plain.variance))
