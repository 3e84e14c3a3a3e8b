from functools import partial

import numpy as np
import pytest

import lagwise as lw

GRID = np.indices((20, 20)).reshape(2, -1).T.astype(float)
isotropy = partial(lw.isotropy_test, method="variogram")


def test_mardias_statistics_follow_their_formulas():
    z = lw.simulate(lw.DoublyGeometric(1, 0.3, 0.3), GRID, seed=0).reshape(20, 20)
    v1, v2 = (np.array([np.mean((x[k:] - x[:-k]) ** 2) for k in range(1, 6)]) for x in (z, z.T))
    b, u, scale = v1 - v2, np.log(v1 / v2), 400 / 8 / z.var() ** 2
    rho = 1 - (v1[0] + v2[0]) / 4 / z.var()

    def chain(x):
        beta = x[1:] @ x[:-1] / (x[:-1] @ x[:-1])
        return np.sum((x[1:] - np.clip(beta, -0.95, 0.95) * x[:-1]) ** 2) / max(1 - beta**2, 0.0975)

    for name, (value, df) in {
        "differences": (scale * b @ b, 5),
        "log-ratios": (200 * u @ u, 5),
        "small-correlation": (scale * (b @ b - 4 * rho * b[1:] @ b[:-1]), 5),
        "markov": (scale * (b[0] ** 2 + chain(b)), 4),
        "log-markov": (200 * (u[0] ** 2 + chain(u)), 4),
        "log-innovations": (200 * chain(u), 3),
        "innovations": (scale * chain(b), 3),
        "first-lag": (scale * b[0] ** 2, 1),
    }.items():
        with pytest.warns(lw.FitWarning, match="too often"):
            test = isotropy(lw.Data.from_grid(z), statistic=name, reference="chi2")
        assert (test.statistic, test.df) == (pytest.approx(value), df)


def test_the_omnibus_statistic_has_its_mean_under_the_null():
    model = lw.DoublyGeometric(1, 0.6, 0.6)
    test = isotropy(lw.Data(GRID, lw.simulate(model, GRID, seed=0)), replicates=999)
    assert test.null_statistics.mean() == pytest.approx(6, abs=0.5)
    assert "DoublyGeometric" in repr(test.null_fit.model)


def test_only_the_omnibus_test_sees_a_diagonal_axis():
    z = lw.simulate(lw.Anisotropic(lw.Exponential(1, 3), 45, 0.4), GRID, seed=0)
    assert isotropy(lw.Data(GRID, z)).pvalue == 0.005
    assert isotropy(lw.Data(GRID, z), statistic="axes", azimuth=45).pvalue == 0.005
    assert isotropy(lw.Data(GRID, z), statistic="axes").pvalue > 0.01


def test_refusals(zinc):
    with pytest.raises(lw.DataError, match="two coordinates"):
        isotropy(lw.Data(np.arange(30.0), np.sin(np.arange(30))))
    with pytest.raises(lw.DataError, match="share no bin"):
        isotropy(lw.Data(zinc.coords[:8], zinc.values[:8]))
    with pytest.raises(lw.ModelError, match="direction"):
        isotropy(zinc, lw.Anisotropic(lw.Exponential()))
