"""Repeats, singular systems, units, sizes and wrong options, in global and local kriging alike."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lagwise as lw
from prediction.reference import check

RNG = np.random.default_rng(0)
XY, NEW, Z = RNG.random((60, 2)), RNG.random((15, 2)), RNG.normal(size=60)
DATA, MODEL = lw.Data(XY, Z), lw.Nugget(0.2) + lw.Exponential(1.5, 0.3)
both = pytest.mark.parametrize("neighbors", [None, 10])


@both
def test_a_repeated_site(neighbors):
    data = lw.Data(np.r_[NEW[:1], XY, XY[4:5]], np.r_[np.nan, Z, 3.0])
    with pytest.raises(lw.DataError, match=r"rows 5 and 61 share a site.*Nugget"):
        lw.krige(data, lw.Exponential(1, 0.3), NEW, neighbors=neighbors)
    at, beside = (lw.krige(data, MODEL, XY[4] + shift, neighbors=neighbors) for shift in (0, 1e-12))
    check(at, beside.mean, beside.variance)
    assert at.variance[0] > 0.2


@both
@pytest.mark.parametrize("model", [MODEL, lw.Spherical(1, 0.5), lw.Power(1, 1.5)])
def test_at_a_site_and_beside_it(model, neighbors):
    check(lw.krige(DATA, model, XY, neighbors=neighbors, trend="linear"), Z, 0, tolerance=1e-11)
    variance = lw.krige(DATA, model, XY + 1e-12, neighbors=neighbors).variance
    assert np.all((variance >= 0) & (variance < 0.4))


@both
def test_equal_values_are_returned(neighbors):
    result = lw.krige(
        lw.Data(XY, np.full(60, 0.1)), MODEL, NEW, neighbors=neighbors, trend="linear"
    )
    assert_array_equal(result.mean, 0.1)


def test_one_row():
    check(lw.krige(lw.Data([[0, 0]], [5.0]), MODEL, [[900, 0]]), [5], [3.4])


@pytest.mark.parametrize(("side", "neighbors"), [(9, None), (9, 6), (60, None)])
@pytest.mark.parametrize(("scale", "shift", "unit", "level"), [(1e6, 0, 1e-9, 0), (1, 5e6, 1, 1e9)])
def test_units_and_order_do_not_matter_even_with_ties(side, neighbors, scale, shift, unit, level):
    rng = np.random.default_rng(1)
    grid = np.indices((side, side)).reshape(2, -1).T / 10
    targets = np.r_[grid[:40] + 0.05, grid[:9] - [0.4, 0]]
    values, order = rng.normal(size=len(grid)), rng.permutation(len(grid))
    plain = lw.krige(lw.Data(grid, values), MODEL, targets, neighbors=neighbors)
    data = lw.Data(grid[order] * scale + shift, values[order] * unit + level)
    model = lw.Nugget(0.2 * unit**2) + lw.Exponential(1.5 * unit**2, 0.3 * scale)
    other = lw.krige(data, model, targets * scale + shift, neighbors=neighbors)
    check(plain, (other.mean - level) / unit, other.variance / unit**2, tolerance=1e-6)


@both
def test_a_gaussian_model_with_close_sites_reports_its_jitter(neighbors):
    sites = np.r_[XY, XY + 1e-9]
    data = lw.Data(sites, np.sin(sites.sum(axis=1)))
    with pytest.warns(lw.FitWarning, match="jitter"):
        result = lw.krige(data, lw.Gaussian(1, 1), NEW, neighbors=neighbors)
    assert_allclose(result.mean, np.sin(NEW.sum(axis=1)), atol=0.02)
    assert "Nugget" in result.notes[0]


def test_wild_predictions_get_a_note():
    with pytest.warns(lw.FitWarning, match="too smooth"):
        lw.krige(DATA, lw.Gaussian(1, 0.4), NEW)


@pytest.mark.parametrize("error", [1e6, 1e30])
@pytest.mark.parametrize("sizes", [(None, None), (11, 10)])
def test_a_huge_error_variance_is_like_leaving_the_row_out(error, sizes):
    noisy = lw.Data(XY, Z, error_variance=np.r_[error, np.zeros(59)])
    without = lw.krige(lw.Data(XY[1:], Z[1:]), MODEL, XY[0], neighbors=sizes[1])
    check(lw.krige(noisy, MODEL, XY[0], neighbors=sizes[0]), without.mean, without.variance, 1e-5)


@both
def test_sills_of_rank_one(neighbors):
    model = lw.Coregionalization(
        lw.Nugget() + lw.Exponential(range=0.3), np.multiply.outer([0.2, 1.5], [[1, 2], [2, 4]])
    )
    with pytest.warns(lw.FitWarning, match="jitter"):
        result = lw.krige(lw.Data(XY, np.c_[Z, 2 * Z]), model, NEW, neighbors=neighbors)
    alone = lw.krige(DATA, MODEL, NEW, neighbors=neighbors)
    check(result, np.outer(alone.mean, [1, 2]), np.outer(alone.variance, [1, 4]), 1e-5)


@both
def test_longitudes_across_the_date_line(neighbors):
    model = lw.Nugget(0.1) + lw.Exponential(1, 500)

    def around(lon):
        sites, targets = (
            np.c_[(lon + 20 * x[:, 0] + 180) % 360 - 180, 20 * x[:, 1]] for x in (XY, NEW)
        )
        return lw.krige(lw.Data(sites, Z, lonlat=True), model, targets, neighbors=neighbors)

    plain = around(0)
    check(around(170), plain.mean, plain.variance)


@pytest.mark.parametrize("neighbors", [None, 2])
def test_many_targets_need_little_beyond_their_results(neighbors):
    targets = np.random.default_rng(2).random((300_000, 2))
    lw.krige(DATA, MODEL, NEW)
    tracemalloc.start()
    lw.krige(DATA, MODEL, targets, neighbors=neighbors)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * targets.nbytes + 30e6


def test_sizes_that_are_refused():
    rng = np.random.default_rng(3)
    data = lw.Data(rng.random((35_000, 2)), rng.normal(size=35_000))
    assert lw.krige(data, MODEL, NEW).neighbors == 30
    with pytest.raises(lw.DataError, match=r"35,000 values would need .* GB.*neighbors="):
        lw.krige(data, MODEL, NEW, neighbors=35_000)
    with pytest.raises(lw.ModelError, match="20,000 equations"):
        lw.krige(data, MODEL, NEW, neighbors=20_000)


@pytest.mark.parametrize(
    ("data", "model", "options", "message"),
    [
        (XY, MODEL, {}, "needs lw.Data"),
        (DATA, lw.Exponential(1), {}, "needs a value for range"),
        (DATA, lw.Nugget(0), {}, "no variance"),
        (DATA, lw.Power(1, 1), {"trend": 0}, "mean cannot be known"),
        (DATA, lw.Power(1, 1), {"structure": 0}, "cannot be predicted alone"),
        (DATA, MODEL, {"structure": 2}, "from 0 to 1"),
        (DATA, MODEL, {"neighbors": 0}, "neighbors must be"),
        (DATA, MODEL, {"neighbors": 2.5}, "neighbors must be"),
        (DATA, MODEL, {"block": [1, 2, 3]}, "2 sides"),
        (DATA, MODEL, {"block": -1}, "below zero"),
        (DATA, MODEL, {"block": 1, "block_points": 0}, "block_points"),
        (DATA, MODEL, {"trend": [0, 1]}, "2 entries, for 1 variable"),
        (lw.Data(XY, Z, lonlat=True), MODEL, {"block": 1}, "planar"),
        (lw.Data(XY, XY), MODEL, {}, "data have 2 variables"),
        (lw.Data(XY, Z, covariates={"depth": Z}), MODEL, {}, "'depth' at the targets"),
        (lw.Data(XY, Z, covariates={"a": Z, "b": 2 * Z}), MODEL, {}, "'b' is collinear"),
    ],
)
def test_refusals(data, model, options, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.krige(data, model, NEW, **options)


def test_a_warning_points_at_the_callers_line_through_a_fit():
    line = np.linspace(0, 1, 60)
    fit = lw.fit(lw.Data(line, np.sin(line)), lw.Gaussian(1, 1))
    with pytest.warns(lw.FitWarning, match="jitter") as caught:
        fit.predict([0.5])
    assert caught[0].filename == __file__
