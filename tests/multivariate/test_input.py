"""The model, bad input, and the ways on from a fit."""

import pickle

import numpy as np
import pytest

import lagwise as lw
from multivariate.dense import EXACT, GRID, TWO, draw, truth

VALUES = draw(truth(), GRID, 0)[0]


def data_of(xy=GRID, **columns):
    return lw.Data(xy, {"zinc": VALUES[:, 0], "lead": VALUES[:, 1]} | columns)


def test_the_model():
    model = lw.Coregionalization(TWO, [np.eye(2), [[1, 2], [2, 4]]])
    gamma = lw.Spherical(1, 3.5).variogram(1.0)
    np.testing.assert_allclose(model.variogram([0, 1])[1], np.eye(2) + gamma * model.sills[1])
    np.testing.assert_allclose(model.covariance(0), [[2, 2], [2, 5]])
    assert model.marginal(1) == lw.Nugget(1) + lw.Spherical(4, 3.5)
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert not copy.sills.flags.writeable


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([[1, 0, 0], [0, -1, 0], [0, 0, 1]], "variable 1 has the sill -1"),
        ([[1e-20, 0, 2e-10], [0, 1, 0], [2e-10, 0, 1]], "variables 0 and 2"),
        (1.9 * np.eye(3) - 0.9, "eigenvalue -0.8"),
        (np.eye(3) + 0.5 * np.eye(3, k=1), "not symmetric"),
        (np.full((3, 3), np.nan), "finite"),
    ],
)
def test_a_bad_sill_matrix_names_its_structure(second, message):
    with pytest.raises(lw.ModelError, match=rf"structure 1, Spherical\(range=3.5\).*{message}"):
        lw.Coregionalization(TWO, [np.eye(3), second])


@pytest.mark.parametrize(
    ("structures", "sills", "message"),
    [
        (TWO, np.eye(2), "must be 2 x p x p"),
        (lw.Spherical(), np.eye(2), "needs a value for range"),
        (lw.Spherical(2, 1), np.eye(2), "has a sill of its own"),
        ("spherical", np.eye(2), "must be a sum"),
    ],
)
def test_bad_structures(structures, sills, message):
    with pytest.raises(lw.ModelError, match=message):
        lw.Coregionalization(structures, sills)


WEST = np.where(np.arange(144) < 72, 1, np.nan)


@pytest.mark.parametrize(
    ("data", "structures", "options", "message"),
    [
        (data_of(tin=np.full(144, 0.1)), TWO, {}, "tin is constant"),
        (data_of(tin=GRID[:, 0]), TWO, {"trend": "linear"}, "tin is fitted exactly"),
        (
            data_of(zinc=WEST * VALUES[:, 0], lead=WEST[::-1] * VALUES[:, 1]),
            TWO,
            {},
            "zinc and lead share no sites",
        ),
        (
            data_of(),
            TWO + lw.Spherical(range=0.9),
            {},
            r"0, Nugget.*2, Spherical\(range=0.9.*apart",
        ),
        (data_of(), TWO + lw.Spherical(range=3.5), {}, "structure 1, .* structure 2, .*apart"),
        (data_of(), TWO, {"bins": 1}, "too few for 2 structures"),
        (data_of(GRID[[0, *range(143)]]), lw.Spherical(range=3), {}, "rows 0 and 1 share a site"),
        (data_of(), TWO, {"weights": "wls"}, "must be 'equal'"),
        (data_of(), TWO, {"weights": truth(TWO, 3)}, "has 3 variables"),
        (data_of(), TWO, {"cutoff": 3}, "'cutoff' is not an option"),
        (VALUES, TWO, {}, "needs lw.Data"),
    ],
)
def test_refusals(data, structures, options, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.fit_lmc(data, structures, **options)


def test_beyond_the_limit_it_names_the_weights_to_use():
    rng = np.random.default_rng(0)
    data = lw.Data(1000 * rng.random((20_001, 2)), rng.normal(size=(20_001, 2)))
    with pytest.raises(lw.DataError, match=r"limit is 20,000. Use weights='pairs/distance2'"):
        lw.fit_lmc(data, TWO)
    fit = lw.fit_lmc(data, TWO, weights="cressie", max_distance=6)
    np.testing.assert_allclose(fit.sills.sum(axis=0), np.eye(2), atol=0.05)
    assert "standard errors are out of reach" in fit.summary()


@pytest.mark.parametrize("weights", ["pairs", "cressie", "gls"])
def test_perfectly_correlated_variables(weights):
    alone = lw.fit_lmc(data_of().variable("zinc"), TWO, weights=weights, **EXACT)
    with pytest.warns(lw.FitWarning, match="zinc and lead are perfectly correlated"):
        fit = lw.fit_lmc(data_of(lead=5 - 3 * VALUES[:, 0]), TWO, weights=weights, **EXACT)
    np.testing.assert_allclose(fit.sills, alone.sills * [[1, -3], [-3, 9]], atol=1e-7)
    np.testing.assert_allclose(fit.correlations[:, 0, 1], -1)
    assert np.isfinite(fit.stderr).all()


@pytest.mark.parametrize("weights", ["pairs/distance2", "cressie", "gls", "genton"])
def test_replicates_inform_the_nugget(weights):
    xy = np.repeat(GRID, 2, axis=0)
    fit = lw.fit_lmc(lw.Data(xy, lw.simulate(truth(), xy, seed=0)), TWO, weights=weights, **EXACT)
    assert fit.variogram.distance[0] == 0
    assert (np.abs(fit.sills - truth().sills) < 3 * fit.stderr).all()


def test_an_absent_structure_has_a_note():
    checkered = (-1.0) ** GRID.sum(axis=1) * VALUES.T
    fit = lw.fit_lmc(
        lw.Data(GRID, checkered.T),
        lw.Nugget() + lw.Spherical(range=2),
        weights="pairs/distance2",
        **EXACT,
    )
    assert not fit.sills[1].any()
    assert np.isnan(fit.correlations[1]).all()
    assert any("no part in structure 1" in note for note in fit.notes)
    assert "nan" not in fit.summary()


def test_the_ways_on_from_a_fit():
    fit = lw.fit_lmc(data_of(lead=VALUES[:, 1] + 50 + 2 * GRID[:, 0]), TWO, trend="linear")
    fit, targets = pickle.loads(pickle.dumps(fit)), GRID[:5] + 0.5
    expected = lw.krige(fit.data, fit.model, targets, trend="linear")
    assert np.array_equal(fit.predict(targets).mean, expected.mean)
    assert fit.cross_validate().residuals.shape == (144, 2)
    around = fit.simulate(size=200, seed=0).mean(axis=0)
    np.testing.assert_allclose(around[:, 1], 50 + 2 * GRID[:, 0], atol=1.2)
    np.testing.assert_allclose(
        fit.simulate(GRID[:3], given=fit.data), fit.data.values[:3], atol=1e-6
    )
    frame = fit.to_frame()
    assert frame.stderr.tolist() == pytest.approx(np.sqrt(fit.cov_params().diagonal()))
    assert frame.loc[4, ["first", "second", "sill"]].tolist() == [
        "zinc",
        "lead",
        fit.sills[1, 0, 1],
    ]


def test_the_plot_has_each_variogram_and_its_curve():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    fit = lw.fit_lmc(data_of(), TWO)
    points, curve = fit.plot(figure.subplots(2, 2))[1, 0].lines[:2]
    np.testing.assert_allclose(points.get_ydata(), fit.variogram.gamma[:, 0, 1])
    np.testing.assert_allclose(curve.get_ydata(), fit.model.variogram(curve.get_xdata())[:, 0, 1])
