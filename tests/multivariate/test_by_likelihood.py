"""`fit` for a `Coregionalization`, against dense NumPy and simulation."""

import json
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import lagwise as lw
from lagwise._cli import main

SILLS = np.array(
    [
        [[0.3, 0.1, 0], [0.1, 0.2, -0.1], [0, -0.1, 0.4]],
        [[1, 0.7, 0.3], [0.7, 1, 0.5], [0.3, 0.5, 0.8]],
    ]
)
UNITS = np.array([1, 30, 0.01])
TRUE = lw.Coregionalization(
    lw.Nugget() + lw.Exponential(range=0.15), SILLS * np.outer(UNITS, UNITS)
)
FREE = lw.Coregionalization(lw.Nugget() + lw.Exponential())
UPPER = np.triu_indices(3)


def sample(n=60, seed=0, missing=0.1, **more):
    rng = np.random.default_rng(seed)
    sites = rng.random((n, 2))
    values = lw.simulate(TRUE, sites, seed=seed) + 5 * UNITS
    values[:, 1:][rng.random((n, 2)) < missing] = np.nan
    return lw.Data(sites, values, **more)


def dense(data, sills, reach):
    """Of every cell, as n x p x n x p."""
    n, p = data.values.shape
    near = np.exp(-np.linalg.norm(data.coords[:, None] - data.coords, axis=2) / reach)
    matrix = np.kron(np.eye(n), sills[0]) + np.kron(near, sills[1])
    if data.error_variance is not None:
        matrix += np.diag(np.nan_to_num(data.error_variance).ravel())
    return matrix.reshape(n, p, n, p)


def objective(data, method, sills, reach):
    matrix, z = dense(data, sills, reach), data.values
    if isinstance(method, lw.Pairwise):  # over all pairs, up to a constant
        i, j = np.triu_indices(len(z), 1)
        gamma = (matrix[i, :, i] + matrix[j, :, j]) / 2 - matrix[i, :, j]
        gaps, steps = np.isnan(z[i] - z[j]), np.nan_to_num(z[i] - z[j])
        gamma = np.where(gaps[:, None] | gaps[:, :, None], np.eye(3), gamma)
        squares = np.sum(steps * np.linalg.solve(gamma, steps[..., None])[..., 0])
        return np.linalg.slogdet(gamma)[1].sum() + squares / 2
    known = ~np.isnan(z).ravel()
    root = np.linalg.cholesky(matrix.reshape(z.size, -1)[known][:, known])
    white = np.linalg.solve(root, np.c_[np.tile(np.eye(3), (len(z), 1)), z.ravel()][known])
    left = white[:, 3] - white[:, :3] @ np.linalg.lstsq(white[:, :3], white[:, 3], rcond=None)[0]
    return 2 * np.log(root.diagonal()).sum() - 2 * stats.norm.logpdf(left).sum()


@pytest.mark.parametrize("method", [lw.Pairwise(max_distance=np.inf), lw.ML(), lw.Vecchia(200)])
@pytest.mark.parametrize(("seed", "errors"), [(0, None), (1, None), (2, 0.2 * UNITS**2)])
def test_a_fit_is_the_minimum_of_the_dense_criterion(method, seed, errors):
    errors = None if errors is None else errors * np.linspace(0, 2, 50)[:, None]
    data = sample(50, seed, 0.05, error_variance=errors)
    fit = lw.fit(data, FREE, method)
    found, true = (
        objective(data, method, fit.sills, fit.params["range"]),
        lw.fit(data, TRUE, method),
    )
    assert fit.converged
    assert fit.objective - true.objective == pytest.approx(
        found - objective(data, method, TRUE.sills, 0.15)
    )
    if fit.loglik is not None:
        assert (fit.objective, fit.aic) == pytest.approx((found, found + 2 * 16))

    def by_roots(x):
        roots = UNITS[:, None] * x[1:].reshape(2, 3, 3)
        return objective(data, method, roots @ roots.swapaxes(1, 2), np.exp(x[0]))

    start = np.linalg.cholesky(fit.sills / np.outer(UNITS, UNITS) + 1e-3 * np.eye(3))
    better = optimize.minimize(
        by_roots, np.r_[np.log(fit.params["range"]), start.ravel()], options={"maxiter": 25}
    )
    assert better.fun > found - 1e-4


def test_errors_are_the_dense_information():
    data = sample(80)
    fit, known = lw.fit(data, FREE, lw.ML()), ~np.isnan(data.values).ravel()
    x = np.r_[fit.sills[:, *UPPER].ravel(), fit.params["range"]]

    def matrix(x):
        sills = np.zeros((2, 3, 3))
        sills[:, *UPPER] = sills[:, *UPPER[::-1]] = x[:-1].reshape(2, -1)
        return dense(data, sills, x[-1]).reshape(240, 240)[known][:, known]

    slopes = [(matrix(x + step) - matrix(x - step)) / 2e-5 for step in np.diag(1e-5 * x)]
    whitened = np.linalg.solve(matrix(x), slopes)
    exact = np.linalg.inv(np.einsum("aij,bji->ab", whitened, whitened) / 2) * np.outer(x, x)
    np.testing.assert_allclose(fit.cov_params(), exact, rtol=1e-4)
    every = lw.fit(data, FREE, lw.Vecchia(240))
    np.testing.assert_allclose(every.stderr, fit.stderr, rtol=1e-3)


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia()])
def test_errors_match_the_spread_of_the_estimates(method):
    """The third variable is at a third of the sites."""
    sites = np.random.default_rng(0).random((600, 2)) * 3
    fields = lw.simulate(TRUE, sites, size=60, seed=1)
    fields[:, 200:, 2] = np.nan
    fits = [lw.fit(lw.Data(sites, z), FREE, method) for z in fields]
    sills, errors = (
        np.array([fit.sills for fit in fits]),
        np.mean([x.stderr for x in fits[:8]], axis=0),
    )
    assert all(fit.converged for fit in fits)
    np.testing.assert_allclose(sills.std(axis=0), errors, rtol=0.35)
    np.testing.assert_allclose((sills.mean(axis=0) - TRUE.sills) / errors, 0, atol=0.5)


def test_vecchia_is_close_to_the_likelihood_and_needs_no_shared_site():
    whole = sample(600, missing=0)
    data = lw.Data(
        whole.coords, np.where(np.arange(600)[:, None] % 2 == [0, 1], whole.values[:, :2], np.nan)
    )
    structure = lw.Coregionalization(lw.Exponential())
    near, exact = (lw.fit(data, structure, method) for method in (lw.Vecchia(), lw.ML()))
    np.testing.assert_allclose((near.sills - exact.sills) / exact.stderr, 0, atol=0.3)
    with pytest.raises(lw.DataError, match="share 0 sites"):
        lw.fit(data, structure)


def test_one_variable_gives_the_usual_fit_and_clic():
    data, method = sample(200).variable(1), lw.Pairwise(neighbors=8)
    model = lw.Nugget() + lw.Exponential()
    own, usual = (
        lw.fit(data, FREE, method, trend="linear"),
        lw.fit(data, model, method, trend="linear"),
    )
    np.testing.assert_allclose(
        [*own.sills.ravel(), own.params["range"]], [*usual.params.values()], 1e-3
    )
    exact = usual.uncertainty("exact")
    np.testing.assert_allclose(own.cov_params().diagonal(), exact.cov_params().diagonal(), 0.2)
    assert own.clic - own.objective == pytest.approx(exact.clic - usual.objective, rel=0.15)


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia()])
def test_compare_prefers_the_true_structures(method):
    data = sample(300)
    fits = [
        lw.fit(data, lw.Coregionalization(x), method) for x in (lw.Exponential(), FREE.structures)
    ]
    ranking = lw.compare(*fits)
    assert (ranking.best, ranking.values[0]) == (fits[1], fits[1].clic or fits[1].aic)
    assert "Nugget() + Exponential()" in str(ranking)
    with pytest.raises(lw.DataError, match="different data"):
        lw.compare(fits[0], lw.fit(sample(), FREE, method))


@pytest.mark.parametrize("trend", ["constant", 0.0, "linear"])
def test_a_forecast_is_cokriging_from_the_window(trend):
    rng, moving = (
        np.random.default_rng(0),
        lw.Separable(lw.Exponential(range=0.5), lw.Exponential(range=2)),
    )
    sites, time = np.tile(rng.random((6, 2)), (40, 1)), np.arange(40.0).repeat(6)
    values = lw.simulate(
        lw.Coregionalization([lw.Nugget(), moving], SILLS), sites, time=time, seed=0
    )
    values[:, 1:][rng.random((240, 2)) < 0.1] = np.nan
    values[60:72, 2] = np.nan
    data = lw.Data(sites, values, time=time)
    fit = lw.fit(
        data,
        lw.Coregionalization([lw.Nugget(), lw.Separable(lw.Exponential(), lw.Exponential())]),
        trend=trend,
    )
    found = fit.forecast(history=2, ahead=1)
    assert found.mean.shape == (41, 6, 3) == found.to_xarray()["mean"].shape
    assert np.isnan(found.mean[12, :, 2]).all() == (trend != 0)
    assert np.nanmean(found.residuals**2 / found.variance) == pytest.approx(1, abs=0.15)
    assert len(found.to_frame()) == 41 * 6
    assert data.variables[2] in str(found)
    assert found.plot(variable=2).lines
    for t in [5, 40] * (trend != "linear"):  # slopes come from all the data
        exact = lw.krige(
            data._take(slice(6 * t - 12, 6 * t)), fit.model, sites[:6], time=t, trend=trend
        )
        np.testing.assert_allclose([found.mean[t], found.variance[t]], [exact.mean, exact.variance])


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.Vecchia(10)])
def test_files_tables_and_the_command_line(method, tmp_path, capsys):
    data, path = sample(100), str(tmp_path / "metals.csv")
    fit = lw.fit(data, FREE, method)
    for _ in ("without errors", "with them"):
        lw.save(fit, tmp_path / "fit.lw")
        for again in (lw.load(tmp_path / "fit.lw"), pickle.loads(pickle.dumps(fit))):
            assert (again.model, str(again)) == (fit.model, str(fit))
    FREE.save(tmp_path / "model.lw")
    assert lw.load(tmp_path / "model.lw") == FREE
    assert fit.plot().shape == (3, 3)
    assert fit.predict(data.coords[:1]).mean[0, 0] == pytest.approx(data.values[0, 0])
    data.to_frame().to_csv(path)
    given = ["--coords", "x,y", "--value", ",".join(data.variables), "--json", "--no-errors"]
    main(["lmc", path, *given, "--method", name := type(method).__name__.lower()])
    usual = lw.fit(data, FREE, lw.Vecchia() if name == "vecchia" else method)
    np.testing.assert_allclose(json.loads(capsys.readouterr().out)["sills"], usual.sills, rtol=1e-3)


def changed(column):
    data = sample(missing=0)
    return lw.Data(data.coords, np.c_[data.values[:, :2], column(data.values[:, 0])])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lw.fit(sample(), FREE, lw.REML()), "cannot fit a Coregionalization"),
        (lambda: lw.fit(sample(), FREE, lw.Pairwise(kind="marginal")), "cannot fit"),
        (lambda: lw.fit(sample(), FREE, lw.Pairwise(max_distance=1e-9)), "selects no pair"),
        (lambda: lw.fit(sample(), FREE, transform="log"), "no transform"),
        (lambda: lw.fit([sample()], FREE), "one lw.Data"),
        (lambda: lw.fit(sample(), lw.Coregionalization(lw.Power()), lw.ML()), "Power has none"),
        (lambda: lw.fit(sample().variable(0), TRUE), "the model 3"),
        (lambda: lw.fit(changed(lambda z: 2 * z), FREE), "perfectly correlated"),
        (lambda: lw.fit(changed(lambda z: 0 * z + 1), FREE), "no variance"),
        (lambda: lw.krige(sample(), FREE, [0.5, 0.5]), "has no sills"),
        (lambda: FREE.variogram(1), "has no sills"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises((lw.ModelError, lw.DataError), match=cause):
        call()
