"""`Varying` by each kind of pairs, by blocks, bins and quadratic forms, and for lists of data."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, stats

import lagwise as lw
from lagwise._descriptions.margins import IDENTITY
from lagwise._descriptions.models import Layout
from lagwise._estimation.likelihood.latent import Latent
from lagwise._estimation.problem import Problem
from models.paciorek import (
    FLAT,
    FREE,
    KNOWN,
    TARGETS,
    TRUE,
    dense,
    fitted,
    height,
    sample,
    slopes_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
AT = np.array(TRUE)
INSIDE = lw.Varying(FLAT, sill=["z"], range=["x"], penalty=0)


def criterion_of(data, method, model=FREE, margin=None):
    """With all its parameters, at a first guess."""
    problem = Problem.of(data, Layout.for_data(model, data), "1", margin or IDENTITY)
    first = lw.fit(data, FLAT, method, trend="1", family=margin)._optimum
    found = method.stages(problem, first, TRUE)[-1]
    return found, np.r_[AT, [x.start for x in found.extra]]


def check_gradient(criterion, at, rtol=1e-5):
    steps = 1e-5 * np.diag(np.maximum(np.abs(at), 0.1))
    slopes = [(criterion(at + x)[0] - criterion(at - x)[0]) / (2 * x.sum()) for x in steps]
    np.testing.assert_allclose(criterion(at)[1], slopes, rtol, rtol * np.abs(slopes).max())


def as_they_are(data):
    return data


def limited(data, low=-0.3, high=1.5):
    z, more = data.values, {"covariates": {"z": data.covariates[:, 0]}}
    return lw.Data(data.coords, z.clip(low, high), below=z < low, above=z > high, **more)


def counts(data, seed=0):
    values = np.random.default_rng(seed).poisson(np.exp(1 + data.values / 2))
    return lw.Data(data.coords, values, covariates={"z": data.covariates[:, 0]})


def pair_forms(data, method, values):
    """The criterion as a constant and a matrix A, for which the rest is z'Az."""
    matrix, pairs, weights = fitted(data, values), method.pairs(data), method.weights(data)
    blocks, times = matrix[pairs[:, :, None], pairs[:, None, :]], 1 + (method.kind != "marginal")
    own = np.einsum("mii->mi", blocks)
    constant = times * np.linalg.slogdet(blocks)[1] - (times - 1) * np.log(own).sum(axis=1)
    forms = times * np.linalg.inv(blocks) - (times - 1) * np.eye(2) / own[:, None]
    total = np.zeros(matrix.shape)
    np.add.at(total, (pairs[:, :, None], pairs[:, None, :]), forms * weights[:, None, None])
    return weights @ constant, total


@pytest.mark.parametrize("kind", ["marginal", "conditional"])
def test_pairs_of_values_have_the_dense_criterion_and_sandwich(kind):
    data = sample(100, error_variance=np.linspace(0, 0.02, 100))
    fit, z = lw.fit(data, FREE, lw.Pairwise(kind=kind), trend="0"), data.values
    values = np.array([*fit.params.values()])
    constant, form = pair_forms(data, fit.method, values)
    assert fit.objective == pytest.approx(constant + z @ form @ z, rel=1e-10)
    check_gradient(fit.method.criterion(fit._problem), AT)
    ends = (
        [pair_forms(data, fit.method, values + s * x)[1] for s in (1, -1)] for x in 1e-6 * np.eye(5)
    )
    forms = np.array([up - down for up, down in ends]) / 2e-6
    inverse = np.linalg.inv(-np.einsum("aij,bij->ab", forms, slopes_of(data, values)))
    products = forms @ fitted(data, values)
    exact = 2 * inverse @ np.einsum("aij,bji->ab", products, products) @ inverse
    np.testing.assert_allclose(fit.uncertainty("exact").cov_params(), exact, rtol=1e-4)
    drawn = fit.uncertainty("simulation", replicates=3000).cov_params()
    np.testing.assert_allclose(drawn.diagonal(), exact.diagonal(), rtol=0.15)


def test_pairs_of_limits_and_counts_are_the_integrals():
    whole, method = sample(14), lw.Pairwise(max_distance=0.4, kind="marginal")
    matrix, pairs = dense(whole.coords), method.pairs(whole)
    data, total = limited(whole, *np.quantile(whole.values, [0.35, 0.75])), 0.0
    signs = np.where(data.above, -1, 1)
    for pair in pairs:
        pair = pair[np.argsort(data._limited[pair], kind="stable")]
        own, z = (
            matrix[np.ix_(pair, pair)] * np.outer(*[signs[pair]] * 2),
            (signs * data.values)[pair],
        )
        if data._limited[pair].all():
            total += np.log(stats.multivariate_normal(cov=own, abseps=1e-9, releps=0).cdf(z))
        else:
            slope = own[0, 1] / own[0, 0]
            given = stats.norm(slope * z[0], np.sqrt(own[1, 1] - slope * own[0, 1]))
            total += stats.norm(0, own[0, 0] ** 0.5).logpdf(z[0])
            total += (given.logcdf if data._limited[pair[1]] else given.logpdf)(z[1])
    assert lw.fit(data, KNOWN, method, trend="0").objective == pytest.approx(-2 * total, rel=1e-7)

    data, total, (nodes, weights) = counts(whole), 0.0, np.polynomial.hermite_e.hermegauss(150)
    grid, weights = np.reshape(np.meshgrid(nodes, nodes), (2, -1)), np.outer(weights, weights)
    for pair in pairs:
        rates = np.exp(np.linalg.cholesky(matrix[np.ix_(pair, pair)]) @ grid)
        chances = stats.poisson.pmf(data.values[pair, None], rates).prod(axis=0)
        total += np.log(np.average(chances, weights=weights.ravel()))
    found = lw.fit(data, KNOWN, method, trend="0", family="poisson").objective
    assert found == pytest.approx(-2 * total, rel=1e-3)


@pytest.mark.parametrize("model", [FREE, INSIDE])
@pytest.mark.parametrize(
    ("made", "method", "family", "error"),
    [
        (limited, lw.Pairwise(), None, 1e-5),
        (limited, lw.Pairwise(kind="marginal"), None, 1e-5),
        (counts, lw.Pairwise(), lw.NegativeBinomial(), 2e-3),  # of the quadrature
        (as_they_are, lw.Pairwise(robust=True), None, 1e-5),
        (limited, lw.REML(), None, 1e-4),
        (counts, lw.ML(), lw.Poisson(), 1e-4),
        (counts, lw.Vecchia(58), lw.Poisson(), 1e-4),
    ],
)
def test_the_gradients_of_limits_families_and_bounded_pairs(made, method, family, error, model):
    data = made(sample(60))
    criterion, at = criterion_of(data, method, model, family)
    if isinstance(criterion, Latent):
        criterion.shrink = 1e-14
    check_gradient(criterion, at, error)


@pytest.mark.parametrize("method", [lw.ML(), lw.Vecchia(38)])
def test_laplace_with_a_nugget_that_varies_and_covariates_that_differ_at_one_site(method):
    rng = np.random.default_rng(0)
    sites, z, y = rng.random((20, 2)).repeat(2, axis=0), rng.normal(size=40), rng.poisson(3, 40)
    apart = np.linalg.norm(sites[:, None] - sites, axis=2)
    matrix = (np.exp(-apart / 0.2) + 0.3 * np.eye(40)) * np.exp(0.4 * np.add.outer(z, z))
    mode, precision = np.log(y + 0.5), np.linalg.inv(matrix)
    for _ in range(30):
        curvature = precision + np.diag(np.exp(mode))
        mode += np.linalg.solve(curvature, y - np.exp(mode) - precision @ mode)
    exact = stats.poisson.logpmf(y, np.exp(mode)).sum() - mode @ precision @ mode / 2
    exact -= np.linalg.slogdet(matrix @ curvature)[1] / 2
    model = lw.Varying(lw.Nugget(0.3) + lw.Exponential(1, 0.2), sill={"z": 0.8})
    fit = lw.fit(lw.Data(sites, y, covariates={"z": z}), model, method, trend="0", family="poisson")
    assert fit.loglik == pytest.approx(exact, abs=1e-3)


def test_a_prediction_from_limits_agrees_with_rejection():
    sites, rng = TARGETS[:4] / 4 + 0.2, np.random.default_rng(0)
    options = {"trend": "0", "covariates": {"z": height(sites[3:])}}
    data = lw.Data(sites[:3], [0.0] * 3, below=[True] * 3, covariates={"z": height(sites[:3])})
    fields = rng.multivariate_normal(np.zeros(4), dense(sites), 400_000)
    kept, found = (
        fields[(fields[:, :3] < 0).all(axis=1), 3],
        lw.krige(data, KNOWN, sites[3:], **options),
    )
    assert (found.mean[0], found.variance[0]) == pytest.approx((kept.mean(), kept.var()), rel=0.03)


def network(model, times=12, seed=0):
    """With a gap, and a covariate that changes halfway."""
    sites, days = np.tile(TARGETS, (times, 1))[1:], np.arange(times).repeat(6)[1:]
    named = {"z": height(sites) + (days >= times // 2)}
    values = lw.simulate(model, sites, time=days, covariates=named, seed=seed)
    return lw.Data(sites, values, time=days, covariates=named)


def test_time_blocks_add_up_the_dense_likelihoods():
    inner = lw.Nugget(0.1) + lw.Separable(lw.Exponential(1, 0.3), lw.Exponential(1, 2))
    model = lw.Varying(inner, sill={"z": 0.7})
    data, total = network(model), 0.0
    lags = np.linalg.norm(data.coords[:, None] - data.coords, axis=2) / 0.3
    matrix = np.exp(-lags - np.abs(data.time[:, None] - data.time) / 2) + 0.1 * np.eye(len(data))
    matrix *= np.exp(0.35 * (data.covariates + data.covariates.T))
    for first in range(10):
        own = (first <= data.time) & (data.time < first + 3)
        total += stats.multivariate_normal(cov=matrix[own][:, own]).logpdf(data.values[own])
    assert lw.fit(data, model, lw.TimeBlocks(3), trend="0").objective == pytest.approx(-2 * total)
    free = lw.Varying(
        lw.Nugget() + lw.Separable(lw.Exponential(), inner.parts[1].time), sill=["z"], range=["x"]
    )
    fit = lw.fit(network(model, 200), free, lw.TimeBlocks(3), trend="0")
    check_gradient(fit.method.criterion(fit._problem), AT)
    assert abs(fit.params["sill[z]"] - 0.7) < 3 * fit.stderr["sill[z]"] < 0.3


def test_mivq_solves_its_equations():
    data = sample(100)
    values = np.array([*lw.fit(data, FREE, lw.MIVQ(KNOWN), trend="0").params.values()])
    precision = np.linalg.inv(dense(data.coords))
    forms, z = precision @ slopes_of(data, values) @ precision, data.values
    expected = np.einsum("aij,ij->a", forms, fitted(data, values))
    sizes = np.linalg.norm(forms @ fitted(data, values), axis=(1, 2))
    np.testing.assert_allclose(((expected - forms @ z @ z) / sizes)[values != 0], 0, atol=2e-3)


@pytest.mark.parametrize("weights", ["pairs", "cressie"])
def test_least_squares_compares_each_part_of_a_bin_with_its_own_pairs(weights):
    errors = np.linspace(0, 0.05, 150)
    data = sample(error_variance=errors)
    fit = lw.fit(data, FREE, lw.LeastSquares(weights, bins=5), trend="1")
    values, split = np.array([*fit.params.values()]), fit.method._variogram(fit._problem)
    (pairs, parts), whole = split._pairs(), lw.variogram(data, bins=5, trend="1")
    assert len(split) > 4 * len(whole)
    pooled = np.bincount(split._cells, split.gamma * split.cross_count.ravel())[whole._cells]
    np.testing.assert_allclose(pooled / whole.cross_count.ravel(), whole.gamma)
    (i, j), shares = pairs.T, split._values.pair_weights(pairs)
    count = np.bincount(parts, shares)

    def curve(at):
        matrix = fitted(data, at) - np.diag(errors)
        return (
            np.bincount(parts, shares * (matrix[i, i] + matrix[j, j] - 2 * matrix[i, j]))
            / count
            / 2
        )

    def squares(at):
        sizes = curve(values) if weights == "cressie" else 1
        return count @ ((curve(at) - split.gamma) / sizes) ** 2

    assert fit.objective == pytest.approx(squares(values), rel=1e-3)
    better = optimize.minimize(squares, values, bounds=[(0, None)] * 3 + [(None, None)] * 2)
    assert better.fun > squares(values) * (1 - 1e-5)
    exact, drawn = fit.uncertainty("exact"), fit.uncertainty("simulation", replicates=1000)
    assert drawn.stderr == pytest.approx(exact.stderr, rel=0.12)


def test_the_robust_variogram_has_the_derivatives_of_its_mean():
    check_gradient(*criterion_of(sample(60), lw.LeastSquares(estimator="cressie")))


@pytest.mark.parametrize(
    ("made", "method", "family"),
    [
        (as_they_are, lw.Pairwise(kind="conditional"), None),
        (as_they_are, lw.Pairwise(robust=True), None),
        (as_they_are, lw.MIVQ(), None),
        (limited, lw.Pairwise(), None),
        (limited, lw.Vecchia(10), None),
        (counts, lw.Pairwise(), "poisson"),
        (counts, lw.ML(), "negative-binomial"),
    ],
)
def test_with_slopes_of_zero_it_is_the_stationary_fit(made, method, family):
    data = made(sample(100, 3))
    models = (lw.Varying(FLAT, sill={"z": 0}, range={"x": 0}), FLAT)
    level, flat = (lw.fit(data, x, method, trend="1", family=family) for x in models)
    assert level.objective == pytest.approx(flat.objective, abs=2e-3)
    for name, error in flat.stderr.items():
        assert abs(level.params[name] - flat.params[name]) <= 0.05 * error


def clustered(n=700, seed=0):
    """Tight clusters far from the origin, with repeated sites and a factor."""
    rng = np.random.default_rng(seed)
    sites = rng.random((n // 7, 2)).repeat(7, axis=0) + rng.normal(0, 0.004, (n, 2))
    sites[::20] = sites[1::20]
    soil = rng.choice(["clay", "sand"], n)
    field = lw.simulate(lw.Nugget(0.1) + lw.Exponential(0.4, 0.02), sites, seed=seed)
    return sites * 1e4 + 5e6, field * np.where(soil == "sand", 2, 1), {"covariates": {"soil": soil}}


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        ("values", lw.Pairwise(kind="marginal")),
        ("values", lw.LeastSquares("cressie")),
        ("outliers", lw.Pairwise(robust=True)),
        ("limits", lw.Pairwise()),
        ("limits", lw.Vecchia(10)),
        ("counts", lw.Pairwise()),
        ("counts", lw.Vecchia(10)),
    ],
)
def test_a_slope_is_found_on_an_awkward_design(kind, method):
    (sites, z, more), family = clustered(), "poisson" if kind == "counts" else None
    if kind == "outliers":
        z[[5, 305]] += 20
    elif kind == "limits":
        z, more["below"] = z.clip(-0.3), z < -0.3
    elif family:
        z = np.random.default_rng(0).poisson(np.exp(2 + z))
    model = lw.Varying(FLAT, sill=["soil"])
    fit = lw.fit(lw.Data(sites, z, **more), model, method, trend="1", family=family)
    assert fit.converged
    assert abs(fit.params["sill[soil=sand]"] - np.log(4)) < 3 * fit.stderr["sill[soil=sand]"] < 0.7
    assert ({5, 305} <= set(fit.outliers)) == (kind == "outliers")


def test_a_robust_fit_does_not_doubt_rows_for_lying_where_the_field_is_rough():
    sets = [lw.Data(sites, z, **more) for sites, z, more in (clustered(seed=k) for k in range(8))]
    own, flat = (
        sum(len(lw.fit(data, model, lw.Pairwise(robust=True), trend="1").outliers) for data in sets)
        for model in (lw.Varying(FLAT, sill=["soil"]), FLAT)
    )
    assert own <= stats.poisson.isf(0.01, 0.2 * 8) < flat


@pytest.mark.parametrize(
    "model", [lw.Varying(FLAT, sill=["x"], range=["y"]), lw.Varying(FLAT, sill="smooth")]
)
def test_sampled_and_subsampled_errors_are_near_the_exact_ones(model):
    sites = np.random.default_rng(0).random((1500, 2))
    truth = lw.Varying(lw.Nugget(0.2) + lw.Exponential(1, 0.03), sill={"x": 2})
    fits = [lw.fit(lw.Data(sites, z), model) for z in lw.simulate(truth, sites, size=4, seed=0)]

    def variances(way, fits):
        return np.mean([fit.uncertainty(way).cov_params().diagonal() for fit in fits], axis=0)

    np.testing.assert_allclose(variances("sampled", fits[:1]), variances("exact", fits[:1]), 0.2)
    ratios = np.sqrt(variances("subsample", fits) / variances("sampled", fits))
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_list_shares_its_surfaces_and_minimises_the_sum(tmp_path):
    sets = [sample(60 + 20 * k, k) for k in range(3)]
    centres = np.vstack([np.c_[x.covariates, x.coords[:, 0]] for x in sets]).mean(axis=0)

    def total(values):
        laws = (stats.multivariate_normal(cov=dense(x.coords, values, centres)) for x in sets)
        return -2 * sum(law.logpdf(x.values) for law, x in zip(laws, sets, strict=True))

    fit = lw.fit(sets, FREE, lw.ML(), trend="0")
    values = [*fit.params.values()]
    assert fit.objective == pytest.approx(total(values))
    np.testing.assert_allclose(optimize.approx_fprime(values, total)[1:], 0, atol=0.05)
    with ThreadPoolExecutor(2) as pool:
        assert lw.fit(sets, FREE, lw.ML(), trend="0", executor=pool).params == fit.params
    fit.save(tmp_path / "fit.lw")
    again, there = lw.load(tmp_path / "fit.lw"), {"covariates": {"z": height(TARGETS)}}
    sills = values[1] * np.exp(values[3] * (height(TARGETS) - centres[0]))
    np.testing.assert_allclose(again.surfaces(TARGETS, **there)["sill"], sills)
    exact = lw.krige(sets[1], fit.model, TARGETS, trend="0", **there)
    np.testing.assert_allclose(again.predict(TARGETS, given=1, **there).mean, exact.mean)
    assert len(fit.plot()[0].collections[0].get_array()) == 240


@pytest.mark.parametrize(
    "method", [lw.Pairwise(), lw.Vecchia(5), lw.LeastSquares("cressie", bins=4)]
)
def test_a_factor_that_only_differs_between_data_sets(method):
    sites, flat = (
        np.random.default_rng(0).random((200, 2)),
        lw.Nugget(0.2) + lw.Exponential(1, 0.05),
    )
    fields = zip(
        lw.simulate(flat, sites, size=4, seed=0), ["dry", "wet"] * 2, [1, 2] * 2, strict=True
    )
    sets = [lw.Data(sites, k * z, covariates={"year": [name] * 200}) for z, name, k in fields]
    fit = lw.fit(sets, lw.Varying(FLAT, sill=["year"]), method, trend="1")
    assert fit.converged
    assert abs(fit.params["sill[year=wet]"] - np.log(4)) < 3 * fit.stderr["sill[year=wet]"] < 0.6
    sills = fit.surfaces(sites[:2], covariates={"year": ["dry", "wet"]})["sill"]
    assert np.log(sills[1] / sills[0]) == pytest.approx(fit.params["sill[year=wet]"])
    if method.is_likelihood:
        assert lw.ratio_test(lw.fit(sets, FLAT, method, trend="1"), fit).pvalue < 1e-6


def test_a_batch_gives_each_data_set_its_own_surfaces():
    sets, options = [sample(80, 0), sample(90, 1)], {"trend": "1", "bounds": {"sill[z]": (0, 5)}}
    fits = lw.fit_many([*sets, lw.Data(TARGETS, np.arange(6))], FREE, errors=True, **options)
    for fit, data in zip(fits, sets, strict=False):
        alone = lw.fit(data, FREE, **options)
        assert (fit.model, fit.stderr) == (alone.model, alone.stderr)
    assert "Varying needs 'z'" in fits[2].notes[0]
    assert np.isnan(fits.to_frame()["sill[z]"]).tolist() == [False, False, True]
