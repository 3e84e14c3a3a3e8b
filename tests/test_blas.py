"""BLAS's threads are held during a call, freed for a large matrix, and always put back."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
from threadpoolctl import ThreadpoolController

import lagwise as lw
from lagwise._base import blas

LIBRARIES = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not LIBRARIES.lib_controllers, reason="this BLAS has no setting")
SITES = np.random.default_rng(0).random((60, 2))
MODEL = lw.Nugget(0.1) + lw.Exponential(1, 0.2)
DATA = lw.Data(SITES, lw.simulate(MODEL, SITES, seed=0))


def counts():
    return {library.num_threads for library in LIBRARIES.lib_controllers}


@pytest.fixture
def seen(monkeypatch):
    """The numbers of threads at each Cholesky factor, in a process that has two."""
    found, factor = set(), scipy.linalg.lapack.dpotrf

    def watched(*arguments, **options):
        found.update(counts())
        return factor(*arguments, **options)

    monkeypatch.setattr(scipy.linalg.lapack, "dpotrf", watched)
    with LIBRARIES.limit(limits=2):
        yield found
        assert counts() == {2}


@pytest.mark.parametrize(
    "call",
    [
        lambda: lw.fit(DATA, lw.Nugget() + lw.Exponential(1), lw.REML(), trend="linear").summary(),
        lambda: lw.fit_many([DATA], lw.Nugget() + lw.Exponential(), lw.ML()),
        lambda: lw.fit(DATA, MODEL).simulate(SITES[:5] / 2, given=DATA),
        lambda: lw.krige(DATA, MODEL, SITES[:5] / 2),
        lambda: lw.cross_validate(DATA, MODEL),
        lambda: lw.simulate(MODEL, SITES),
    ],
)
@pytest.mark.parametrize(("large", "threads"), [(100, 1), (60, 2)])
def test_only_a_large_matrix_gets_threads(seen, monkeypatch, call, large, threads):
    monkeypatch.setattr(blas, "LARGE", large)
    call()
    assert seen == {threads}


def test_the_setting_is_put_back_after_an_error_and_after_overlapping_calls(seen):
    with pytest.raises(lw.ModelError):
        lw.fit(DATA, lw.Power(), lw.ML())
    assert counts() == {2}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: lw.fit(DATA, MODEL, lw.ML()), range(16)))


def test_an_executors_task_keeps_to_one_thread_at_any_size(seen, monkeypatch):
    monkeypatch.setattr(blas, "LARGE", 10)
    with ThreadPoolExecutor(2) as pool:
        lw.fit_many([DATA, DATA], MODEL, lw.ML(), executor=pool)
    assert seen == {1}
