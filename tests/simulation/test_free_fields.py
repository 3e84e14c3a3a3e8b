"""Each method is a linear map of noise, so the covariance of its fields can be found exactly."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._descriptions.models.layout import Layout
from lagwise._gaussian.circulant import Circulant
from lagwise._gaussian.sampler import Dense, Sampler, Sequential

EXPONENTIAL = lw.Nugget(0.1) + lw.Exponential(1, 0.2)
TILTED = lw.Anisotropic(lw.Spherical(2, 0.6), 30, 0.3)
WIND = lw.SiteNugget(lw.Advected(lw.Gneiting(1, 0.5, 0.7, 0.8, 0.5, 0.6), 0.2, -0.1), 0.1)
SEPARABLE = lw.Separable(lw.Exponential(1, 0.3), lw.Exponential(range=2))


def scattered(n, d=2, seed=0):
    return np.random.default_rng(seed).random((n, d))


def grid(*sides):
    axes = np.meshgrid(*(np.linspace(0, 1, side) for side in sides))
    return np.column_stack([axis.ravel() for axis in axes])


def network(places, times):
    return np.tile(places, (len(times), 1)), np.repeat(np.asarray(times, float), len(places))


def sampler(model, coords, time=None, **options):
    return Sampler(Layout.of(model, coords.shape[1]), Sites(coords, time), **options)


def semivariances(model, coords, time=None):
    """Between all rows, which must be distinct."""
    lags = 0 if time is None else time[:, None] - time
    return model.variogram(coords[:, None] - coords, lags)


def implied(model, coords, time=None, **options):
    """The semivariances and the variances that the fields really have."""
    colouring = sampler(model, coords, time, **options).colouring
    root = colouring.colour(np.eye(colouring.inputs))
    matrix = root.T @ root
    variances = matrix.diagonal()
    return (variances + variances[:, None]) / 2 - matrix, variances


@pytest.mark.parametrize(
    "model",
    [EXPONENTIAL, TILTED, lw.Gaussian(1, 2), lw.Power(2, 1.5), lw.Power(1, 1) + EXPONENTIAL],
)
@pytest.mark.parametrize("options", [{}, {"method": "sequential", "neighbors": 100}])
def test_dense_and_all_neighbours_are_exact(model, options):
    coords = scattered(43)
    smooth = options and isinstance(model, lw.Gaussian)  # it leaves out redundant neighbours
    found = implied(model, coords, **options)[0]
    np.testing.assert_allclose(found, semivariances(model, coords), atol=1e-6 if smooth else 1e-9)


@pytest.mark.parametrize(
    ("model", "coords", "time"),
    [
        (EXPONENTIAL, grid(40), None),
        (EXPONENTIAL, grid(9, 14), None),
        (TILTED, grid(11, 8)[::-1][5:].copy(), None),
        (lw.Spherical(1, 0.7), grid(4, 5, 3), None),
        (WIND, *network(scattered(5), [0, 1, 2, 3, 5, 6, 7, 8, 9, 12])),
        (lw.Separable(TILTED, lw.Spherical(range=2.5)), *network(grid(9, 8), range(3))),
    ],
)
def test_circulant_embedding_is_exact(model, coords, time):
    found, variances = implied(model, coords, time, method="circulant")
    np.testing.assert_allclose(found, semivariances(model, coords, time), atol=1e-12)
    np.testing.assert_allclose(variances, model.covariance(np.zeros((1, len(coords.T))))[0])


def test_a_torus_grows_until_it_is_within_its_bound():
    model, coords = lw.Matern(1, 0.4, 1.5), grid(7, 7)
    assert min(sampler(model, coords, method="circulant").colouring.torus) > 15
    found = implied(model, coords, method="circulant")[0]
    np.testing.assert_allclose(found, semivariances(model, coords), rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize(
    ("model", "coords", "time"),
    [
        (EXPONENTIAL, scattered(700), None),
        (lw.Anisotropic(lw.Exponential(1, 0.5), 60, 0.05), scattered(700), None),
        (lw.Matern(1, 0.05, 2.5), scattered(700), None),
        (lw.Power(1, 1.2), scattered(700), None),
        (lw.Power(1, 1.95), scattered(700, 1), None),
        (SEPARABLE, scattered(700), 20 * scattered(700, 1, seed=1)[:, 0]),
        (WIND, *network(scattered(10), range(70))),
    ],
)
def test_the_default_neighbours_come_close(model, coords, time):
    found = implied(model, coords, time, method="sequential")[0]
    wanted = semivariances(model, coords, time)
    apart = wanted > 0
    errors = np.abs(found[apart] / wanted[apart] - 1)
    assert errors.mean() < 0.01
    assert errors.max() < 0.1


def test_smooth_models_stay_stable_and_a_jitter_is_reported():
    on_grid = lw.simulate(lw.Wave(1, 0.02), grid(90, 90), size=8, seed=0, method="sequential")
    assert on_grid.var() == pytest.approx(1, rel=0.1)
    with pytest.warns(lw.FitWarning, match="jitter of 1e-08"):
        on_line = lw.simulate(lw.Gaussian(1, 0.03), scattered(12_000, 1), size=64, seed=0)
    assert on_line.var() == pytest.approx(1, rel=0.15)


def test_the_method_follows_the_sites():
    def kind(*arguments):
        return type(sampler(*arguments).colouring)

    assert kind(EXPONENTIAL, scattered(600)) is Dense
    assert kind(EXPONENTIAL, scattered(2600)) is Sequential
    assert kind(EXPONENTIAL, grid(60, 60)) is Circulant
    assert kind(WIND, *network(scattered(6), range(500))) is Circulant
    assert kind(lw.Exponential(1, 30), grid(60, 60)) is Sequential


@pytest.mark.parametrize("coords", [scattered(4000), grid(64, 64)])
@pytest.mark.parametrize("model", [EXPONENTIAL, lw.Gaussian(1, 0.1), lw.Power(1, 1)])
def test_fields_have_the_models_variogram(model, coords):
    fields = lw.simulate(model, coords, size=120, seed=1)
    i, j = np.random.default_rng(0).integers(len(coords), size=(2, 60_000))
    distance = np.linalg.norm(coords[i] - coords[j], axis=1)
    for low, high in [(0, 0.03), (0.03, 0.08), (0.15, 0.17), (0.5, 0.51)]:
        pairs = (low < distance) & (distance <= high)
        gamma = np.mean((fields[:, i[pairs]] - fields[:, j[pairs]]) ** 2, axis=1) / 2
        wanted = model.variogram(distance[pairs]).mean()
        assert abs(gamma.mean() - wanted) < 4 * gamma.std() / len(gamma) ** 0.5


@pytest.mark.parametrize("method", ["exact", "sequential"])
def test_repeated_sites_differ_by_the_nugget_alone(method):
    coords = np.tile(scattered(50), (3, 1))
    same = lw.simulate(lw.Exponential(1, 0.2), coords, seed=0, method=method).reshape(3, 50)
    assert np.ptp(same, axis=0).max() < 1e-9 < same.std()
    noisy = lw.simulate(EXPONENTIAL, coords, size=300, seed=0, method=method).reshape(-1, 3, 50)
    assert noisy.var(axis=1, ddof=1).mean() == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("coords", [scattered(3000), grid(60, 60)])
def test_a_seed_fixes_the_bits_on_any_threads_and_in_any_batches(coords):
    before, fields = lw.get_threads(), []
    for threads in (1, 3):
        lw.set_threads(threads)
        fields.append(lw.simulate(EXPONENTIAL, coords, size=19, seed=5))
    lw.set_threads(before)
    np.testing.assert_array_equal(*fields)
    np.testing.assert_array_equal(lw.simulate(EXPONENTIAL, coords, seed=5), fields[0][0])
    assert not np.allclose(lw.simulate(EXPONENTIAL, coords, seed=6), fields[0][0])


def test_lonlat_uses_chords():
    fields = lw.simulate(
        lw.Exponential(1, 200), [[179.5, 0], [-179.5, 0]], lonlat=True, size=20_000, seed=0
    )
    assert np.corrcoef(fields.T)[0, 1] == pytest.approx(np.exp(-111.19 / 200), abs=0.015)


def test_several_variables_even_of_rank_one():
    sills = [[[0.2, 0], [0, 0]], [[1, -2], [-2, 4]]]
    model = lw.Coregionalization(lw.Nugget() + lw.Exponential(range=1), sills)
    fields = lw.simulate(model, [[0.0], [0.5]], size=40_000, seed=0, trend=[3, 5])
    wanted = np.block([[model.covariance(abs(a - b)) for a in (0, 0.5)] for b in (0, 0.5)])
    np.testing.assert_allclose(np.cov(fields.reshape(-1, 4).T), wanted, rtol=0.04)
    np.testing.assert_allclose(fields.mean(axis=(0, 1)), [3, 5], atol=0.03)
    assert lw.simulate(model, scattered(7)).shape == (7, 2)


@pytest.mark.parametrize("method", ["auto", "sequential"])
def test_one_site_and_no_variance(method):
    assert np.isfinite(lw.simulate(EXPONENTIAL, [[0, 0]], method=method)).all()
    assert lw.simulate(lw.Power(1, 1), [[0, 0]], method=method) == 0
    assert not lw.simulate(lw.Nugget(0), scattered(9), method=method).any()


@pytest.mark.parametrize(
    ("model", "coords", "options", "message"),
    [
        (lw.Exponential(1), grid(5), {}, "needs a value for range"),
        (WIND, grid(3, 3), {}, "needs time="),
        (EXPONENTIAL, [[0, 0], [np.nan, 1]], {}, "row 1"),
        (EXPONENTIAL, grid(5), {"size": 0}, "size must be"),
        (EXPONENTIAL, grid(5), {"size": 10**12}, "GB"),
        (EXPONENTIAL, grid(5), {"seed": -1}, "seed must be"),
        (EXPONENTIAL, grid(5), {"trend": "linear"}, "known mean"),
        (EXPONENTIAL, grid(5), {"given": grid(5)}, "given must be"),
        (EXPONENTIAL, scattered(9), {"method": "circulant"}, "grid"),
        (EXPONENTIAL, scattered(50_000), {"method": "exact"}, "GB"),
        (EXPONENTIAL, scattered(5000), {"neighbors": 4000}, "too many"),
    ],
)
def test_bad_input(model, coords, options, message):
    with pytest.raises((lw.DataError, lw.ModelError), match=message):
        lw.simulate(model, coords, **options)
