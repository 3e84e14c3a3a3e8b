"""`KrigingRegressor` is `lw.fit` and `predict` in scikit-learn's terms."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import lagwise as lw
from lagwise.sklearn import KrigingRegressor
from support import scattered

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")

USUAL = lw.Nugget() + lw.Exponential()
XY, FIELD = scattered(90)
DEPTH = np.random.default_rng(0).random(90)
X, Y = np.c_[XY, DEPTH], FIELD + 3 * DEPTH


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_checks():
    check_estimator(KrigingRegressor())


def test_the_columns_after_the_first_two_are_covariates():
    fit = lw.fit(lw.Data(XY[:80], Y[:80], covariates=DEPTH[:80]), USUAL)
    expected = fit.predict(XY[80:], covariates=DEPTH[80:])
    mean, std = KrigingRegressor().fit(X[:80], Y[:80]).predict(X[80:], return_std=True)
    np.testing.assert_array_equal([mean, std], [expected.mean, expected.std])


def test_columns_by_name_with_time():
    day = np.arange(90) % 3
    frame = pd.DataFrame({"unused": DEPTH, "day": day, "y": XY[:, 1], "x": XY[:, 0]})
    model = lw.Nugget(0.1) + lw.Metric(lw.Exponential(1, 0.2), 0.1)
    options = {"trend": "linear", "neighbors": 9, "signal": True}
    regressor = KrigingRegressor(model, coords=["x", "y"], time="day", covariates=[], **options)
    expected = lw.krige(lw.Data(XY, Y, time=day), model, XY, time=day, **options)
    np.testing.assert_array_equal(regressor.fit(frame, Y).predict(frame), expected.mean)


def test_redundant_covariates_are_left_out_with_a_warning():
    wet = DEPTH > 0.5
    with pytest.warns(lw.FitWarning, match="leaves out x3 and x4"):
        regressor = KrigingRegressor().fit(np.c_[XY, wet, ~wet, np.zeros(90), DEPTH], Y)
    assert regressor.covariates_ == [2, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coords": ["x", "y"]}, "no column 'x'"),
        ({"coords": [0, 3]}, "no column 3"),
        ({"coords": [0, 1], "time": -2}, "share no column"),
        ({"covariates": [0, 1, 2]}, "left for the coordinates"),
    ],
)
def test_wrong_columns(options, message):
    with pytest.raises(lw.DataError, match=message):
        KrigingRegressor(**options).fit(X, Y)


def test_a_grid_search_over_a_pipeline_prefers_the_spatial_model():
    grid = {
        "krigingregressor__model": [lw.Nugget(), USUAL],
        "krigingregressor__method": [lw.REML()],
    }
    search = GridSearchCV(make_pipeline(StandardScaler(), KrigingRegressor()), grid, cv=3).fit(X, Y)
    assert search.best_params_["krigingregressor__model"] == USUAL
    assert search.best_estimator_.predict(X[:4], return_std=True)[1].shape == (4,)
