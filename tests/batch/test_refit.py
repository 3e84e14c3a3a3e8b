import numpy as np
import pytest

import lagwise as lw
from lagwise._estimation.batch.refit import refit

MODEL = lw.Nugget() + lw.Exponential()


def fields(xy, count):
    distance = np.linalg.norm(xy[:, None] - xy, axis=2)
    root = np.linalg.cholesky(np.exp(-distance / 0.2) + 0.2 * np.eye(len(xy)))
    return 3 + np.random.default_rng(1).normal(size=(count, len(xy))) @ root.T


@pytest.mark.filterwarnings("ignore::lagwise.FitWarning")
@pytest.mark.parametrize("trend", ["constant", "linear", 3.0])
@pytest.mark.parametrize("replicates", [0, 20])
def test_each_refit_has_the_bits_of_the_single_fit(trend, replicates):
    xy = np.random.default_rng(0).random((100, 2))
    xy = np.vstack([xy, xy[:replicates]])
    values = fields(xy, 4)
    singles = [lw.fit(lw.Data(xy, z), MODEL, trend=trend) for z in values]
    found = refit(singles[0]._problem, lw.Pairwise(), values)
    assert found.estimates.tolist() == [list(fit.params.values()) for fit in singles]
    assert found.objectives.tolist() == [fit.objective for fit in singles]
    assert found.converged.all()


def test_a_start_reaches_the_same_optimum_and_a_flat_field_fails_alone():
    xy = np.random.default_rng(0).random((150, 2))
    values = fields(xy, 4)
    values[2] = 1.0
    fit = lw.fit(lw.Data(xy, values[0]), MODEL)
    cold = refit(fit._problem, fit.method, values)
    warm = refit(fit._problem, fit.method, values, start=fit._optimum.values)
    assert warm.converged.tolist() == [True, True, False, True]
    assert np.isnan(warm.estimates[2]).all()
    np.testing.assert_allclose(warm.estimates, cold.estimates, rtol=1e-4)
