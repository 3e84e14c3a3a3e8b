import numpy as np
import pytest

import lagwise as lw
from lagwise._base.blas import few_threads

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
    found = lw.Pairwise().refit(singles[0]._problem, values)
    assert found.estimates.tolist() == [list(fit.params.values()) for fit in singles]
    assert found.objectives.tolist() == [fit.objective for fit in singles]
    assert found.converged.all()


@pytest.mark.parametrize("method", [lw.Pairwise(), lw.REML()], ids=repr)
def test_a_flat_field_fails_alone(method):
    xy = np.random.default_rng(0).random((150, 2))
    values = fields(xy, 4)
    values[2] = 1.0
    fit = lw.fit(lw.Data(xy, values[0]), MODEL, method)
    found = few_threads(method.refit)(fit._problem, values)
    assert found.converged.tolist() == [True, True, False, True]
    assert np.isnan(found.estimates[2]).all()
    assert found.estimates[0].tolist() == list(fit.params.values())
