"""Names, immutability, and the models that are refused."""

import pickle

import numpy as np
import pytest

import lagwise as lw


def test_a_repeated_name_is_numbered_from_the_left():
    model = lw.Nugget(1) + lw.Spherical(2, 3) + lw.Matern(range=4, smoothness=5)
    expected = {"nugget": 1, "sill_1": 2, "range_1": 3, "range_2": 4, "smoothness": 5}
    assert model.params == expected


def test_the_redundant_sill_of_a_separable_model_is_no_parameter():
    model = lw.Separable(lw.Exponential(2, 3), lw.Exponential(range=4))
    assert model.params == {"sill": 2, "range_1": 3, "range_2": 4}
    assert model.covariance(0) == 2


def test_models_are_values():
    model = lw.Nugget(1) + lw.Anisotropic(lw.Exponential(2), ratio=0.5)
    assert pickle.loads(pickle.dumps(model)) == model == eval(repr(model), vars(lw))
    assert hash(model) == hash(sum(model.parts))
    with pytest.raises(AttributeError):
        model.parts[0].nugget = 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lw.Exponential(-1), "sill of Exponential"),
        (lambda: lw.Exponential(1, 0), "range of Exponential"),
        (lambda: lw.Exponential(1, np.nan), "finite"),
        (lambda: lw.Exponential("1"), "must be a number"),
        (lambda: lw.Power(1, 2), "exponent"),
        (lambda: lw.Anisotropic(lw.Exponential(), ratio=2), "ratio"),
        (lambda: lw.Anisotropic(lw.Exponential), "takes models"),
        (lambda: lw.Anisotropic(lw.Nugget() + lw.Advected(lw.Gneiting())), "Advected outside"),
        (lambda: lw.Sum(lw.Nugget()), "a list of models"),
        (lambda: lw.Separable(lw.Exponential(), lw.Exponential(sill=0)), "no variance"),
        (lambda: lw.Gneiting(margin="coupled"), "dimension"),
        (lambda: lw.Separable(lw.Power(), lw.Exponential()), "needs a sill"),
        (lambda: lw.Metric(lw.Gneiting()), "model of distance"),
        (lambda: sum(lw.Exponential() for _ in range(33)), "64 parameters"),
        (lambda: lw.Exponential(1).variogram(1), "value for range"),
        (lambda: lw.Anisotropic(lw.Exponential(1, 1), 0, 0.5).variogram([1, 2]), "lag vectors"),
    ],
)
def test_bad_models_are_refused_by_name(make, message):
    with pytest.raises(lw.ModelError, match=message):
        make()


def test_the_usual_form_of_the_angles_leaves_an_inner_anisotropy_as_it_was():
    inner = lw.Anisotropic(lw.Exponential(1, 1), 30, 0.5, 20, 10, 0.3)
    lags = np.random.default_rng(0).normal(size=(20, 3))
    before, after = (lw.Anisotropic(inner, 180 + step, 0.7, 0, 0, 0.9) for step in (-1e-7, 1e-7))
    np.testing.assert_allclose(before.variogram(lags), after.variogram(lags), atol=1e-6)


def test_a_date_is_no_time_lag():
    with pytest.raises(lw.DataError, match="holds dates"):
        lw.Metric(lw.Exponential(1, 1), 1).variogram(1, np.datetime64("2020-01-01"))


def test_nesting_has_a_limit():
    model = lw.Exponential()
    for _ in range(15):
        model = lw.SiteNugget(model)
    with pytest.raises(lw.ModelError, match="nested 16 deep"):
        lw.SiteNugget(model)


@pytest.mark.parametrize(
    ("model", "d", "lonlat"),
    [
        (lw.Gneiting(beta=0.9), 3, False),
        (lw.Gneiting(beta=0.9), 2, True),
        (lw.Gneiting(margin="coupled", dimension=2), 2, True),
        (lw.Metric(lw.Spherical()), 3, False),
        (lw.DoublyGeometric(), 3, False),
        (lw.Anisotropic(lw.Exponential(), dip=10), 2, False),
        (lw.Advected(lw.Exponential(), velocity_y=1), 1, False),
    ],
)
def test_a_model_invalid_in_the_dimension_is_refused(model, d, lonlat):
    rng = np.random.default_rng(0)
    data = lw.Data(rng.random((20, d)), rng.random(20), time=rng.random(20), lonlat=lonlat)
    with pytest.raises(lw.ModelError, match=r"dimensions|coordinates"):
        lw.fit(data, model)
