"""Conversions, judged by what R's own functions make of them."""

import warnings

import numpy as np
import pytest

import lagwise as lw
import lagwise_r as lr
from lagwise_r._session import _to_r

RNG = np.random.default_rng(0)
LAGS, TIMES = RNG.normal(size=(12, 3)), RNG.random(12) * 3
DISTANCES = np.linalg.norm(LAGS, axis=1)
SPACE, TIME = lw.Nugget(0.2) + lw.Exponential(1.5, 2), lw.Nugget(0.1) + lw.Gaussian(0.7, 1.3)
JOINT = lw.Spherical(0.6, 4)


@pytest.fixture(scope="module")
def gstat(run_r):
    """gstat's semivariances at lag vectors, or at distances and times."""
    run_r("suppressMessages(library(gstat))")
    line = run_r("""function(m, h) apply(h, 1, function(x) {
        size <- sqrt(sum(x^2)); variogramLine(m, dist_vector = size, dir = x / size)$gamma })""")
    surface = run_r(
        "function(m, h, u) variogramSurface(m, data.frame(spacelag=h, timelag=u))$gamma"
    )

    def at(model, h, u=None):
        if u is None:
            return np.array(line(model, _to_r(np.pad(h, [(0, 0), (0, 3 - h.shape[1])]))))
        return np.array(surface(model, _to_r(h), _to_r(u)))

    return at


@pytest.mark.parametrize(
    ("model", "d"),
    [
        (SPACE + JOINT + lw.Gaussian(2, 0.7), 3),
        (lw.Matern(2, 0.8, 1.7) + lw.Stable(1, 2, 1.4) + lw.Wave(0.3, 0.4) + lw.Power(2, 0.6), 2),
        (lw.Nugget(0.1) + lw.Anisotropic(JOINT, 125, 0.3), 2),
        (lw.Anisotropic(lw.Power(2, 1.3), 20, 0.3) + lw.Anisotropic(JOINT, 100, 0.6), 2),
        (lw.Anisotropic(JOINT, 35, 0.5, -20, 30, 0.2), 3),
        (lw.Anisotropic(JOINT, 160, 0.3, 50, -40, 0.7), 3),
        (lw.Anisotropic(SPACE + JOINT, 70, 0.4), 2),
        (lw.SiteNugget(JOINT, 0.3), 2),
    ],
    ids=repr,
)
def test_a_vgm_has_our_semivariances_and_comes_back(gstat, model, d):
    converted, expected = lr.to_gstat(model), model.variogram(LAGS[:, :d])
    assert gstat(converted, LAGS[:, :d]) == pytest.approx(expected, rel=1e-9)
    assert lr.from_gstat(converted).variogram(LAGS[:, :d]) == pytest.approx(expected, rel=1e-12)


def test_a_vgm_is_the_one_that_gstat_makes(run_r):
    theirs = run_r('gstat::vgm(1.5, "Exp", 2, 0.2)')
    assert run_r["identical"](lr.to_gstat(SPACE), theirs)[0]
    assert lr.from_gstat(theirs) == SPACE


@pytest.mark.parametrize(
    "source",
    [
        'vgm(2, "Ste", 1.5, 0.1, kappa = 2.5)',
        'vgm(2, "Wav", 1.5)',
        'vgm(2, "Lin", 0)',
        'vgm(2, "Bes", 1.5)',
        'vgm(2, "Exp", 1.5, anis = c(300, 0.4))',
        'suppressWarnings(vgm(2, "Gau", 3, anis = c(250, 320, 100, 0.4, 0.7)))',
        'suppressWarnings(vgm(2, "Gau", 3, anis = c(200, 130, 25, 0.4, 0.7)))',
    ],
)
def test_gstats_own_models(gstat, run_r, source):
    theirs = run_r(source)
    tolerance = 1e-5 if "Bes" in source else 1e-9  # gstat's Bessel function is a short polynomial
    assert lr.from_gstat(theirs).variogram(LAGS) == pytest.approx(
        gstat(theirs, LAGS), rel=tolerance
    )


@pytest.mark.parametrize(
    "model",
    [
        lw.Separable(SPACE, TIME),
        lw.SiteNugget(lw.Separable(JOINT, TIME), 0.2),
        lw.ProductSum(SPACE, TIME, 0.4),
        lw.ProductSum(SPACE, TIME, 0),
        lw.Nugget(0.3) + lw.Metric(JOINT, 1.7),
        lw.SumMetric(SPACE, TIME, JOINT, 1.7),
    ],
    ids=repr,
)
def test_a_vgmst_has_our_semivariances_and_comes_back(gstat, model):
    h, u = np.append(DISTANCES, [0, 1]), np.append(TIMES, [1, 0])
    converted, expected = lr.to_gstat(model), model.variogram(h, u)
    assert gstat(converted, h, u) == pytest.approx(expected, rel=1e-10)
    assert lr.from_gstat(converted).variogram(h, u) == pytest.approx(expected, rel=1e-10)


def test_hours_become_days(gstat, run_r):
    theirs = run_r("""vgmST("simpleSumMetric", space = vgm(1, "Exp", 2), nugget = 0.2, stAni = 0.1,
        time = vgm(0.1, "Pow", 0.7, add.to = vgm(1, "Sph", 40)), joint = vgm(2, "Gau", 5),
        temporalUnit = "hours")""")
    ours = lr.from_gstat(theirs).variogram(DISTANCES, TIMES)
    assert ours == pytest.approx(gstat(theirs, DISTANCES, 24 * TIMES), rel=1e-10)


def test_two_angles_serve_in_two_dimensions_and_in_three(gstat, run_r):
    theirs = run_r('vgm(2, "Exp", 1.5, 0.1, anis = c(30, 0.4))')
    model = lr.from_gstat(theirs)
    for lags in (LAGS, LAGS[:, :2]):
        assert model.variogram(lags) == pytest.approx(gstat(theirs, lags), rel=1e-9)
        assert not lw.fit(lw.Data(lags, TIMES), model).free
    planar = lw.Anisotropic(JOINT, 30, 0.4)
    assert lr.from_gstat(lr.to_gstat(planar)) == planar


def test_a_vgmst_with_no_unit_asks_for_one(gstat, run_r):
    theirs = run_r('vgmST("metric", joint = vgm(2, "Exp", 5), stAni = 0.1)')
    with pytest.warns(lw.FitWarning, match="time_unit='hours'"):
        assert lr.from_gstat(theirs).speed == 0.1
    with warnings.catch_warnings(action="error"):
        ours = lr.from_gstat(theirs, time_unit="hours")
    assert ours.variogram(DISTANCES, TIMES) == pytest.approx(gstat(theirs, DISTANCES, 24 * TIMES))
    with pytest.raises(lw.ModelError, match="in days, not hours"):
        lr.from_gstat(lr.to_gstat(ours), time_unit="hours")


def test_na_is_left_to_be_estimated(run_r):
    assert lr.from_gstat(run_r('gstat::vgm("Sph")')) == lw.Nugget() + lw.Spherical()


def test_a_coregionalization_both_ways(gstat, run_r):
    roots = RNG.normal(size=(2, 3, 3))
    model = lw.Coregionalization(
        lw.Nugget() + lw.Anisotropic(lw.Spherical(range=3), 30, 0.5), roots @ roots.swapaxes(1, 2)
    )
    converted = lr.to_gstat(model, names=["log.Cd", "a b", 'stop("x")'])
    theirs = gstat(converted.rx2('log.Cd.stop("x")'), LAGS[:, :2])
    assert theirs == pytest.approx(model.variogram(LAGS[:, :2])[:, 0, 2], rel=1e-10)
    assert lr.from_gstat(converted) == model
    fitted = run_r("""local({ data(meuse, package = "sp", envir = environment())
        g <- gstat(NULL, "zn", log(zinc) ~ 1, meuse, locations = ~ x + y)
        g <- gstat(g, "pb", log(lead) ~ 1, meuse, locations = ~ x + y)
        fit.lmc(variogram(g), g, vgm(1, "Sph", 900, 1)) })""")
    theirs = gstat(fitted.rx2("model").rx2("zn.pb"), 300 * LAGS)
    assert lr.from_gstat(fitted).variogram(300 * LAGS)[:, 1, 0] == pytest.approx(theirs, rel=1e-10)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (lw.Nugget(1) + lw.Cauchy(1, 1, 1), "Cauchy"),
        (lw.Wendland(1, 1), "Wendland"),
        (lw.DoublyGeometric(1, 0.5, 0.5), "DoublyGeometric"),
        (lw.Gneiting(1, 1, 1, 0.5, 0.5, 0.5), "Gneiting"),
        (lw.Advected(JOINT, 1, 0), "Advected"),
        (lw.Nugget(1) + lw.Separable(SPACE, TIME), "Nugget to Separable"),
        (lw.Metric(lw.Anisotropic(JOINT, 30, 0.5), 1), "Anisotropic"),
        (lw.Exponential(1), "range has no value"),
    ],
)
def test_what_gstat_lacks_is_refused_by_name(model, name):
    with pytest.raises(lw.ModelError, match=name):
        lr.to_gstat(model)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ('vgm(1, "Cir", 2)', "Cir"),
        ('vgm(1, "Lin", 2)', "Lin"),
        ('vgm(1, "Exp", 2, Err = 0.1)', "Err"),
        (
            'vgmST("separable", space = vgm(2, "Exp", 1), time = vgm(1, "Exp", 1), sill = 1)',
            "sill 2",
        ),
        ('list(a = vgm(1, "Exp", 2), b = vgm(1, "Exp", 2))', "a.b"),
        ("1:3", "integer"),
    ],
)
@pytest.mark.usefixtures("gstat")
@pytest.mark.filterwarnings("ignore:This vgmST has no temporal unit")
def test_what_we_lack_is_refused_by_name(run_r, source, name):
    with pytest.raises(lw.ModelError, match=name):
        lr.from_gstat(run_r(source))


@pytest.mark.parametrize(
    "structure",
    [
        lw.Exponential(2, 1.5),
        lw.Gaussian(2, 1.5),
        lw.Stable(2, 1.5, 1.3),
        lw.Wendland(2, 2.5),
        lw.Anisotropic(lw.Matern(2, 1.5, 1.2), 35, 0.4),
    ],
    ids=repr,
)
def test_the_parameters_for_fields(run_r, structure):
    covariance = run_r("""function(p, h) { suppressMessages(library(fields))
        p$sigma2 * do.call(p$cov.function, c(list(h, cbind(0, 0)), p$cov.args)) }""")
    found = covariance(_to_r(lr.to_fields(structure)), _to_r(LAGS[:, :2]))
    assert list(found) == pytest.approx(structure.covariance(LAGS[:, :2]), rel=1e-9)


@pytest.mark.parametrize(
    "structure",
    [lw.Exponential(2, 1.5), lw.Gaussian(2, 1.5), JOINT, lw.Cauchy(2, 1.5, 1)],
    ids=repr,
)
def test_the_parameters_for_nlme(run_r, structure):
    covariance = run_r("""function(p, h) {
        shape <- getExportedValue("nlme", p$correlation)(p$value, ~ x, nugget = p$nugget)
        p$sigma^2 * nlme::corMatrix(nlme::Initialize(shape, data.frame(x = c(0, h))))[1, -1] }""")
    found = covariance(_to_r(lr.to_nlme(lw.Nugget(0.3) + structure)), _to_r(DISTANCES))
    assert list(found) == pytest.approx(structure.covariance(DISTANCES), rel=1e-9)
