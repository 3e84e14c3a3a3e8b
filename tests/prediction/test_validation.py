"""Cross-validation against kriging with the fold really removed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import lagwise as lw
from prediction.reference import check

RNG = np.random.default_rng(0)
XY, Z, ERRORS = RNG.random((120, 2)), RNG.normal(size=120), RNG.random(120)
MODEL = lw.Nugget(0.2) + lw.Exponential(1.5, 0.3)
UNEVEN = np.r_[np.zeros(85), np.arange(35) ** 0.6 // 1 + 1]


@pytest.mark.parametrize("model", [MODEL, lw.Power(1, 1.2)])
@pytest.mark.parametrize("options", [{}, {"trend": "linear"}, {"neighbors": 6}])
@pytest.mark.parametrize("folds", [None, 4, UNEVEN])
def test_each_fold_is_kriged_from_the_rest(model, options, folds):
    cv = lw.cross_validate(lw.Data(XY, Z, error_variance=ERRORS), model, folds=folds, **options)
    for fold in np.unique(cv.folds)[:12]:
        out = cv.folds == fold
        rest = lw.Data(XY[~out], Z[~out], error_variance=ERRORS[~out])
        result = lw.krige(rest, model, XY[out], **options)
        check(result, cv.mean[out], cv.variance[out] - ERRORS[out])


@pytest.mark.parametrize("neighbors", [None, 8])
@pytest.mark.parametrize("folds", [None, "values"])
def test_several_variables(folds, neighbors):
    sills = [[[0.3, 0.2], [0.2, 0.2]], [[1.0, -0.7], [-0.7, 2.0]]]
    model = lw.Coregionalization(lw.Nugget() + lw.Exponential(range=0.3), sills)
    values = np.where(np.arange(120)[:, None] % 4 == [0, 1], np.nan, np.c_[Z, ERRORS])
    options = {"trend": [0.1, 0.5], "neighbors": neighbors}
    cv = lw.cross_validate(lw.Data(XY, values), model, folds=folds, **options)
    assert_array_equal(np.isnan(cv.zscores), np.isnan(values))
    assert_allclose(cv.rmse, np.nanmean((values - cv.mean) ** 2, axis=0) ** 0.5)
    for row, j in np.argwhere(~np.isnan(values))[:8]:
        rest = values.copy()
        rest[row, j if folds else slice(None)] = np.nan
        result = lw.krige(lw.Data(XY, rest), model, XY[row], **options)
        assert_allclose(
            [result.mean[0, j], result.variance[0, j]], [cv.mean[row, j], cv.variance[row, j]]
        )


def test_a_replicate_keeps_its_own_nugget():
    data = lw.Data([[0, 0], [0, 0], [50, 0], [90, 0]], [1.0, 2, 3, 4])
    for neighbors in (None, 2):
        cv = lw.cross_validate(data, MODEL, trend=0, neighbors=neighbors)
        assert_allclose([cv.mean[0], cv.variance[0]], [2 * 1.5 / 1.7, 1.7 - 1.5**2 / 1.7])


def test_scores_follow_their_definitions():
    cv = lw.cross_validate(lw.Data(XY, Z), MODEL, level=0.8)
    x = np.linspace(0, 12, 2401)[:, None]
    squares = norm.cdf(Z - x, cv.mean, cv.std) ** 2 + norm.sf(Z + x, cv.mean, cv.std) ** 2
    assert cv.crps == pytest.approx(
        ((squares[1:] + squares[:-1]).sum(axis=0) / 400).mean(), rel=1e-4
    )
    low, high = norm.interval(0.8, cv.mean, cv.std)
    assert cv.coverage == np.mean((low < Z) & (high > Z))
    assert_allclose(cv.interval(0.8), (low, high))


def test_random_folds_are_even_and_ignore_the_order_of_the_rows():
    order = np.random.default_rng(1).permutation(120)
    first, second = (
        lw.cross_validate(lw.Data(XY[k], Z[k]), MODEL, folds=5) for k in (slice(None), order)
    )
    assert_array_equal(np.bincount(first.folds), 24)
    assert_array_equal(first.mean[order], second.mean)
    assert np.any(first.folds != lw.cross_validate(lw.Data(XY, Z), MODEL, folds=5, seed=1).folds)


def test_labels_follow_the_callers_rows():
    values = np.where(np.arange(120) % 7 == 3, np.nan, Z).reshape(20, 6)
    data, model = lw.Data.from_network(XY[:6], values), lw.Metric(MODEL, 0.1)
    names = np.array(list("abcdef"))
    expected = lw.cross_validate(data, model, folds="sites")
    assert expected.folds.max() == 5
    for labels in (names, np.tile(names, (20, 1)), np.tile(names, 20), names[data.rows % 6]):
        check(lw.cross_validate(data, model, folds=labels), expected.mean, expected.variance)
    assert_array_equal(lw.cross_validate(data, model, folds="times").folds, data.time)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "from 2 to the 120 rows"),
        ({"folds": 2.5}, "from 2 to the 120 rows"),
        ({"folds": np.zeros(120)}, "no value of a variable is left"),
        ({"folds": np.arange(7)}, "each of the 120 rows"),
        ({"folds": np.r_[np.nan, np.arange(119)]}, "no label for row 0"),
        ({"folds": "times"}, "needs data with times"),
        ({"folds": np.arange(120) < 2, "trend": "linear"}, "without rows 2, 3.*trend"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.cross_validate(lw.Data(XY, Z), MODEL, **options)
