"""`Varying`, against Paciorek and Schervish's formula in dense NumPy."""

import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import lagwise as lw
from lagwise._cli import main
from lagwise._cli.grammar import parse_model
from models.paciorek import (
    FLAT,
    FREE,
    KNOWN,
    SMOOTH,
    TARGETS,
    dense,
    fitted,
    height,
    sample,
    slopes_of,
)


def objective(data, method, values):
    matrix, z = fitted(data, values), data.values
    if isinstance(method, lw.Pairwise):
        i, j = method.pairs(data).T
        gamma = (matrix[i, i] + matrix[j, j]) / 2 - matrix[i, j]
        return method.weights(data) @ (np.log(gamma) + (z[i] - z[j]) ** 2 / 2 / gamma)
    weights = np.linalg.solve(matrix, np.ones(len(z)))
    full = -2 * stats.multivariate_normal(cov=matrix).logpdf(z - weights @ z / weights.sum())
    return full + isinstance(method, lw.REML) * np.log(weights.sum() / (2 * np.pi))


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.ML(), lw.REML(), lw.Vecchia(149)])
@pytest.mark.parametrize("errors", [None, np.linspace(0, 0.02, 150)])
def test_a_fit_is_the_minimum_of_the_dense_criterion(method, errors):
    data = sample(error_variance=errors)
    fit = lw.fit(data, FREE, method, trend="1")
    values = [*fit.params.values()]
    assert fit.objective == pytest.approx(objective(data, fit.method, values), rel=1e-10)
    bounds = [(0, None), (0, None), (1e-3, None), (None, None), (None, None)]
    better = optimize.minimize(lambda x: objective(data, fit.method, x), values, bounds=bounds)
    assert fit.converged
    assert better.fun > fit.objective - 1e-4


def test_errors_are_the_dense_information_and_sandwich():
    data = sample()
    fit = lw.fit(data, FREE, lw.ML(), trend="1")
    values = np.array([*fit.params.values()])
    whitened = np.linalg.solve(fitted(data, values), slopes_of(data, values))
    information = np.einsum("aij,bji->ab", whitened, whitened) / 2
    np.testing.assert_allclose(fit.cov_params(), np.linalg.inv(information), rtol=1e-5)

    fit = lw.fit(data, FREE, trend="1")
    values = np.array([*fit.params.values()])
    steps = np.subtract(*np.eye(len(data))[fit.method.pairs(data).T])
    between = steps @ fitted(data, values) @ steps.T
    slopes = (steps @ slopes_of(data, values) * steps).sum(axis=2) / between.diagonal()
    weighted, squares = slopes * fit.method.weights(data), between**2 / between.diagonal()
    inverse = np.linalg.inv(weighted @ slopes.T)
    exact = 2 * inverse @ weighted @ (squares / between.diagonal()[:, None]) @ weighted.T @ inverse
    np.testing.assert_allclose(fit.uncertainty("exact").cov_params(), exact, rtol=1e-5)
    drawn = fit.uncertainty("simulation", replicates=3000).cov_params()
    np.testing.assert_allclose(drawn.diagonal(), exact.diagonal(), rtol=0.15)


def test_a_given_penalty_is_a_gaussian_prior():
    data, model = sample(), lw.Varying(lw.Exponential(), sill=["z"], range=["x"], penalty=30)
    fit = lw.fit(data, lw.Nugget() + model, lw.ML(), trend="1")
    values, sizes = [*fit.params.values()], [data.covariates.var(), data.coords[:, 0].var()]

    def penalised(x):
        return objective(data, lw.ML(), x) + 30 * np.dot(sizes, np.square(x[3:]))

    np.testing.assert_allclose(optimize.approx_fprime(values, penalised)[3:], 0, atol=0.02)
    assert fit.objective == pytest.approx(objective(data, lw.ML(), values))
    assert 2 * 4 < fit.aic - fit.objective < 2 * 6


def kriged(data, targets, noise):
    matrix, n = dense(np.vstack([data.coords, targets])), len(data)
    system = np.block([[matrix[:n, :n], np.ones((n, 1))], [np.ones(n), 0]])
    right = np.vstack([matrix[:n, n:], np.ones(len(targets))])
    weights = np.linalg.solve(system, right)
    own = matrix[n:, n:] - (0.05 - noise) * np.eye(len(targets))
    return weights[:n].T @ data.values, own - weights.T @ right


@pytest.mark.parametrize("signal", [False, True])
def test_kriging_is_the_dense_system(signal):
    data, options = sample(), {"covariates": {"z": height(TARGETS)}, "trend": "1", "signal": signal}
    found = lw.krige(data, KNOWN, TARGETS, **options)
    mean, covariance = kriged(data, TARGETS, 0.05 * (not signal))
    np.testing.assert_allclose([found.mean, found.variance], [mean, covariance.diagonal()], 1e-9)
    np.testing.assert_allclose(found.covariance(), covariance, atol=1e-10)
    local = lw.krige(data, KNOWN, TARGETS, neighbors=12, **options)
    for k, target in enumerate(TARGETS):
        near = data._take(np.argsort(np.linalg.norm(data.coords - target, axis=1))[:12])
        mean, covariance = kriged(near, target[None], 0.05 * (not signal))
        assert (local.mean[k], local.variance[k]) == pytest.approx((mean[0], covariance[0, 0]))


@pytest.mark.parametrize("neighbors", [None, 39])
def test_validation_and_a_target_on_a_site(neighbors):
    data = sample(40)
    found = lw.cross_validate(data, KNOWN, trend="1", neighbors=neighbors)
    mean, covariance = kriged(data._take(slice(1, None)), data.coords[:1], 0.05)
    assert (found.mean[0], found.variance[0]) == pytest.approx((mean[0], covariance[0, 0]))
    again = lw.krige(data, KNOWN, data.coords, covariates=data.covariates, neighbors=neighbors)
    np.testing.assert_allclose([again.mean, again.variance], [data.values, [0] * 40], atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "sequential"])
def test_fields_have_the_covariance(method):
    options = {"covariates": {"z": height(TARGETS)}, "size": 20_000, "seed": 0, "method": method}
    free = lw.simulate(KNOWN, TARGETS, **options)
    np.testing.assert_allclose(
        np.cov(np.linalg.solve(np.linalg.cholesky(dense(TARGETS)), free.T)), np.eye(6), atol=0.04
    )
    inside, data = lw.Varying(lw.Nugget(0.5) + lw.Exponential(1, 0.2), sill={"z": 2}), sample(25)
    for signal in (False, True):
        fields = lw.simulate(inside, TARGETS, given=data, signal=signal, **options)
        exact = lw.krige(data, inside, TARGETS, covariates=height(TARGETS), signal=signal)
        np.testing.assert_allclose(fields.var(axis=0), exact.variance, rtol=0.04)
        np.testing.assert_allclose((fields.mean(axis=0) - exact.mean) / exact.std, 0, atol=0.03)


def test_a_forecast_is_kriging_from_the_window():
    model = lw.Varying(lw.Nugget(0.1) + lw.Gneiting(1, 0.5, 2, 0.7, 0.5, 0.5), sill={"x": 2})
    data = lw.Data.from_network(TARGETS, np.random.default_rng(0).normal(size=(5, 6)))
    found, exact = (
        lw.forecast(data, model, history=2),
        lw.krige(data._take(slice(12, 24)), model, TARGETS, time=4),
    )
    np.testing.assert_allclose([found.mean[4], found.variance[4]], [exact.mean, exact.variance])


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(10)])
def test_smooth_surfaces_follow_the_truth_and_stay_flat_without_one(method):
    sites = np.random.default_rng(0).random((4000, 2))
    flat = lw.Nugget(0.05) + lw.Exponential(1, 0.05)
    data = lw.Data(sites, lw.simulate(lw.Varying(flat, sill={"x": 2.5}), sites, seed=1))
    fit = lw.fit(data, SMOOTH, method)
    found = fit.surfaces()
    assert fit.converged
    assert np.std(np.log(found["sill"] / found["range"]) - 2.5 * sites[:, 0]) < 0.15
    np.testing.assert_allclose(fit.surfaces(sites[:3])["nugget"], found["nugget"][:3])
    test = lw.ratio_test(lw.fit(data, FLAT, method), fit)
    assert (test.pvalue < 1e-6, test.df, test.null) == (True, 32, "the field is stationary")
    calm = lw.fit(lw.Data(sites, lw.simulate(flat, sites, seed=1)), SMOOTH, method)
    assert max(np.log(x).std() for x in calm.surfaces().values()) < 0.06


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(10)])
def test_the_test_of_stationarity_holds_its_size(method):
    sites, model = np.random.default_rng(0).random((200, 2)), lw.Varying(FLAT, sill=["x", "y"])
    fields = lw.simulate(lw.Nugget(0.2) + lw.Exponential(1, 0.1), sites, size=60, seed=0)
    fits = ([lw.fit(lw.Data(sites, z), x, method) for x in (FLAT, model)] for z in fields)
    assert stats.kstest([lw.ratio_test(*both).pvalue for both in fits], "uniform").pvalue > 0.01


def test_a_factor_on_the_sphere_with_a_transform():
    rng = np.random.default_rng(0)
    sites, soil = rng.random((500, 2)) * 10 + [175, 40], rng.choice(["clay", "sand"], 500)
    sites[:, 0] -= 360 * (sites[:, 0] > 180)
    z = lw.simulate(lw.Nugget(0.01) + lw.Exponential(0.1, 150), sites, lonlat=True, seed=0)
    z *= np.where(soil == "sand", 2, 1)
    data = lw.Data(sites, np.exp(z), covariates={"soil": soil}, lonlat=True)
    model = lw.Varying(FLAT, sill=["soil"], range="smooth")
    fit = lw.fit(data, model, lw.Vecchia(10), transform="boxcox")
    assert fit.converged
    assert abs(fit.params["sill[soil=sand]"] - np.log(4)) < 3 * fit.stderr["sill[soil=sand]"] < 0.5
    assert abs(fit.params["power"]) < 3 * fit.stderr["power"] < 0.3


@pytest.mark.parametrize("model", [FREE, SMOOTH])
def test_files_pickles_plots_and_text(model, tmp_path):
    fit, there = lw.fit(sample(), model), {"z": height(TARGETS)}
    fit.save(tmp_path / "fit.lw")
    for again in (lw.load(tmp_path / "fit.lw"), pickle.loads(pickle.dumps(fit))):
        assert (again.model, again.stderr, again.clic) == (fit.model, fit.stderr, fit.clic)
        found, first = (x.predict(TARGETS, covariates=there).variance for x in (again, fit))
        np.testing.assert_array_equal(found, first)
    model.save(tmp_path / "model.lw")
    assert lw.load(tmp_path / "model.lw") == model == parse_model(repr(model))
    panels = fit.plot()
    assert [panel.get_title() for panel in panels] == list(fit.surfaces())
    np.testing.assert_allclose(panels[-1].collections[0].get_array(), fit.surfaces()["range"])


def test_the_command_line_reads_the_covariates(tmp_path, capsys):
    data, path = sample(), str(tmp_path / "soil.csv")
    data.to_frame().to_csv(path)
    given = [path, "--coords", "x,y", "--value", "value", "--trend", "1", "--json"]
    given += ["--model", "nugget + varying(exponential, sill=[z], range=smooth)"]
    model = lw.Nugget() + lw.Varying(lw.Exponential(), sill=["z"], range="smooth")
    main(["predict", *given, "--at", path, "--signal"])
    exact = lw.fit(data, model, trend="1").predict(data.to_frame(), signal=True)
    assert json.loads(capsys.readouterr().out)["variance"] == pytest.approx(
        exact.variance, rel=1e-4
    )


THERE = {"covariates": height(TARGETS)}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lw.Varying(FLAT), "needs sill= or range="),
        (lambda: lw.Varying(FLAT, sill=2), "list of different covariates"),
        (lambda: lw.Varying(FLAT, sill="smooth", penalty=-1), "penalty"),
        (lambda: lw.Varying(lw.Power(), sill="smooth"), "Power has none"),
        (lambda: lw.Varying(lw.Spherical(), range="smooth"), "may not be positive definite"),
        (lambda: lw.Anisotropic(SMOOTH), "Put Anisotropic inside"),
        (lambda: KNOWN.variogram([1.0]), "not on their lag"),
        (lambda: lw.fit(sample(), lw.Varying(FLAT, sill=["slope"])), "needs 'slope'"),
        (lambda: lw.fit_lmc(sample(), FREE), "stationary"),
        (lambda: lw.krige(sample(), KNOWN, TARGETS, trend="1"), "z"),
        (lambda: lw.simulate(KNOWN, TARGETS), "needs 'z'"),
        (lambda: lw.simulate(SMOOTH, TARGETS), "takes its shape from data"),
        (lambda: lw.variogram(sample()).plot(model=KNOWN), "stationary"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises((lw.ModelError, lw.DataError), match=cause):
        call()


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(10)])
def test_the_shortcuts_of_a_large_fit_end_at_the_minimum(method):
    sites = np.random.default_rng(0).random((35_000, 2))
    data = lw.Data(
        sites,
        lw.simulate(
            lw.Varying(lw.Nugget(0.1) + lw.Exponential(1, 0.03), sill={"x": 2}), sites, seed=0
        ),
    )
    fit = lw.fit(data, lw.Varying(FLAT, sill=["x"], range=["y"], penalty=0), method)
    values = fit._optimum.values
    value, gradient, information = fit.method.stages(fit._problem, fit._optimum, values)[-1](
        np.array(values)
    )
    step = np.linalg.solve(information, gradient)
    assert value == pytest.approx(fit.objective, rel=1e-12)
    assert (
        np.abs(
            step / [*fit.uncertainty("exact" if fit.loglik else "simulation").stderr.values()]
        ).max()
        < 0.2
    )
