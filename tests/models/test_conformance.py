"""What every model must satisfy. A new model needs one line in `CASES`."""

import numpy as np
import pytest

import lagwise as lw
from lagwise._base.geometry import Sites
from lagwise._core import runtime
from lagwise._descriptions.models.layout import Layout
from lagwise._gaussian.dense import covariance
from support import covariance_matrix

NUGGET, EXPONENTIAL = lw.Nugget(0.2), lw.Exponential(1.3, 0.7)
GNEITING = lw.Gneiting(1.2, 0.8, 1.5, 0.7, 0.6, 0.5)
TURNED = lw.Anisotropic(lw.Matern(1.1, 0.5, 1.3), 35, 0.4)
TILTED = lw.Anisotropic(NUGGET + EXPONENTIAL, 125, 0.6, -20, 40, 0.3)
CUSTOM = lw.Custom(lambda r, power, decay: (1 + r**power) ** -decay, power=(1, 2), decay=(0.5, 2))

# Each model, with the dimension in which it is tried.
CASES = [
    (NUGGET, 2),
    (EXPONENTIAL, 3),
    (lw.Gaussian(1.3, 0.4), 3),
    (lw.Spherical(1.3, 0.9), 3),
    (lw.Wendland(1.3, 1.1), 3),
    (lw.Wave(1.3, 0.6), 3),
    (lw.Matern(1.3, 0.3, 0.2), 3),
    (lw.Matern(1.3, 0.05, 7.5), 3),
    (lw.Stable(1.3, 0.6, 1.4), 3),
    (lw.Cauchy(1.3, 0.4, 0.8), 3),
    (lw.Power(0.7, 1.5), 3),
    (lw.DoublyGeometric(1.3, 0.3, 0.6), 2),
    (NUGGET + lw.Spherical(0.5, 0.4) + EXPONENTIAL, 1),
    (TURNED, 2),
    (TILTED, 3),
    (lw.Anisotropic(lw.Power(0.7, 0.8), 100, 0.5), 2),
    (lw.Anisotropic(lw.DoublyGeometric(1.3, 0.3, 0.6), 20, 0.7), 2),
    (GNEITING, 3),
    (lw.Gneiting(1.2, 0.8, 1.5, 0.7, 0.6, 0.9, margin="coupled", dimension=3), 3),
    (lw.Anisotropic(GNEITING, 60, 0.5), 2),
    (lw.Separable(NUGGET + TURNED, lw.Nugget(0.3) + lw.Gaussian(0.7, 2)), 2),
    (lw.Separable(EXPONENTIAL, lw.Spherical(range=3)), 2),
    (lw.ProductSum(NUGGET + EXPONENTIAL, lw.Spherical(0.7, 3), 0.4), 2),
    (lw.Metric(NUGGET + lw.Spherical(1, 2), 0.4), 2),
    (lw.Metric(TILTED, 0.4), 3),
    (lw.SumMetric(NUGGET + EXPONENTIAL, lw.Power(0.2, 1.2), TURNED, 0.3), 2),
    (lw.Advected(EXPONENTIAL, 0.3), 1),
    (lw.Advected(lw.Metric(TURNED, 0.2), 0.3, -0.2), 2),
    (lw.Advected(lw.ProductSum(TILTED, EXPONENTIAL, 0.5), 0.3, -0.2, 0.1), 3),
    (lw.Advected(lw.Advected(lw.Anisotropic(GNEITING, 10, 0.5), 0.3, -0.2), 0.1, 0.4), 2),
    (lw.SiteNugget(lw.Advected(GNEITING, 0.3, -0.2), 0.15) + NUGGET, 2),
    (lw.Anisotropic(lw.SiteNugget(GNEITING + NUGGET, 0.15), 10, 0.5), 2),
    (lw.Gneiting(1.2, 0.4, 1.5, 0.7, beta=0.6, smoothness=1.3), 3),
    (lw.Advected(lw.Gneiting(1.2, 0.4, 1.5, 0.7, beta=0.9, smoothness=0.8), 0.3, -0.2), 2),
    (lw.Advected(EXPONENTIAL, 0.3, spread=0.4), 1),
    (lw.Advected(NUGGET + GNEITING, 0.3, -0.2, spread=0.25), 2),
    (lw.Advected(lw.Metric(lw.Matern(1, 0.4, 1.5), 0.2), 0.3, -0.2, 0.1, spread=0.6), 3),
    (lw.Periodic(0.7, 1.3, 0.4, 0.2), 1),
    (lw.Advected(lw.Periodic(3.1, 1.3, 0.4, 0.2), 0.3), 1),
    (lw.Separable(EXPONENTIAL, lw.Exponential(1, 2) + lw.Periodic(2.1, 0.5, 0.3, 0.05)), 2),
    (lw.Custom(CUSTOM.correlation, 1.3, 0.4, power=1.4, decay=0.8), 3),
    (lw.Anisotropic(lw.Custom(lambda r: 1 / np.cosh(r), 1.3, 0.4), 35, 0.4), 2),
    (lw.Varying(NUGGET + EXPONENTIAL, sill={"x": 0.7}, range={"x": -0.4}), 1),
    (NUGGET + lw.Varying(TURNED, sill={"x": 0.7}, range={"x": -0.4, "y": 0.9}), 2),
    (lw.Varying(lw.Separable(EXPONENTIAL, lw.Cauchy(None, 2, 1)), range={"z": 0.6}), 3),
    (
        lw.Varying(lw.Advected(GNEITING, 0.3, -0.2), sill={"y": 0.5})
        + lw.Varying(NUGGET, sill={"x": 1}),
        2,
    ),
]
every_model = pytest.mark.parametrize(("model", "d"), CASES, ids=lambda x: repr(x)[:60])
both_forms = pytest.mark.parametrize("covariance", [False, True])


def lags(d, n=301):
    """More than a block of lags, some at one site, some at one time and some at both."""
    rng = np.random.default_rng(1)
    h, u = rng.normal(size=(n, d)) * rng.uniform(0.02, 1, (n, 1)), rng.normal(size=n)
    h[:20], u[10:30] = 0, 0
    return Sites(h, u)


def evaluated(model, d, values, covariance, gradient=False):
    """The model at `lags`. One that varies is taken between sites that lie so far apart."""
    native, (h, u, _) = freed(model, d)[0], lags(d)
    if not model._varies:
        return native.at_lags(values, lags(d), covariance=covariance, gradient=gradient)
    first = np.random.default_rng(2).random(h.shape)
    sites = marked(model, np.vstack([first, first + h]), np.r_[0 * u, u])
    pairs = np.arange(2 * len(h), dtype=np.uint32).reshape(2, -1).T.copy()
    return native.at_pairs(values, sites, pairs, covariance=covariance, gradient=gradient)


def marked(model, coords, time):
    return model._marked(Sites(coords, time), lw.Data._of({"coords": coords}), coords, None)


def freed(model, d):
    """The model in the core with every parameter free, and the values that it had."""
    slots = zip(model._names, model._slots, strict=True)
    blank = model._filled(None if name else value for name, (_, _, value) in slots)
    layout = Layout.of(blank, d)
    return layout.native, np.array([model.params[name] for name in layout.free_names])


def test_every_model_has_a_case():
    public = {x for x in vars(lw).values() if isinstance(x, type) and issubclass(x, lw.Model)}
    assert public - {lw.Model} == {type(part) for model, _ in CASES for part in model._walk()}


@every_model
def test_the_variogram_is_zero_at_the_origin_and_even(model, d):
    h, u, _ = lags(d)
    if model._varies:
        sites, (native, values) = marked(model, h, u), freed(model, d)
        table = native.between(values, sites, sites)[0]
        return np.testing.assert_allclose(table, table.T, rtol=1e-12, atol=1e-15)
    assert model.variogram(np.zeros((1, d)))[0] == 0
    np.testing.assert_allclose(model.variogram(-h, -u), model.variogram(h, u), rtol=1e-13)


@every_model
def test_it_is_positive_definite(model, d):
    rng = np.random.default_rng(2)
    coords = np.tile(rng.random((25, d)) * 2, (6, 1))
    time = np.repeat(np.arange(6.0), 25) * 0.7
    if model._varies:
        matrix = covariance(Layout.of(model, d), marked(model, coords, time))
    elif model._bounded:
        matrix = covariance_matrix(model, coords, time)
    else:
        pairs = (
            (coords[None] - coords[:, None]).reshape(-1, d),
            np.subtract.outer(time, time).ravel(),
        )
        contrasts = np.eye(150) - 1 / 150
        matrix = -contrasts @ model.variogram(*pairs).reshape(150, 150) @ contrasts
    sizes = np.linalg.eigvalsh(matrix)
    assert sizes[0] > -1e-12 * sizes[-1]


@every_model
def test_the_two_forms_add_up_to_the_sill(model, d):
    native, values = freed(model, d)
    total = sum(evaluated(model, d, values, c, gradient=True) for c in (False, True))
    if model._varies:  # to the mean of the two sites' variances
        (h, u, _), first = lags(d), np.random.default_rng(2).random((301, d))
        ends = (
            native.variances(values, marked(model, x, u), gradient=True) for x in (first, first + h)
        )
        return np.testing.assert_allclose(total, sum(ends) / 2, atol=1e-12)
    variance, gradient = native.variance(values)
    np.testing.assert_allclose(total.T, np.tile([variance, *gradient], (301, 1)), atol=1e-13)


@every_model
@both_forms
def test_derivatives_match_finite_differences(model, d, covariance):
    values = freed(model, d)[1]
    found = evaluated(model, d, values, covariance, gradient=True)
    alone = evaluated(model, d, values, covariance)
    np.testing.assert_allclose(found[0], alone[0], rtol=1e-14)
    for k, step in enumerate(np.diag(1e-6 * np.abs(values))):
        up, down = (evaluated(model, d, values + s, covariance) for s in (step, -step))
        np.testing.assert_allclose(
            found[1 + k], (up - down)[0] / (2 * step[k]), rtol=1e-6, atol=2e-8
        )


@every_model
@both_forms
def test_every_instruction_set_agrees_with_the_scalar_one(model, d, covariance):
    values, found = freed(model, d)[1], {}
    for level in reversed(runtime.levels()):  # ends on the fastest, which is the default
        assert runtime.set_level(level)
        found[level] = evaluated(model, d, values, covariance, gradient=True)
    for result in found.values():
        np.testing.assert_allclose(result, found["scalar"], rtol=1e-12, atol=1e-14)
