"""Threads, forks, pickles and Ctrl-C."""

import multiprocessing
import os
import pickle
import signal
import threading

import numpy as np
import pytest

import lagwise as lw


def large_fit(method=None):
    rng = np.random.default_rng(0)
    xy = rng.random((30_000, 2))
    values = np.sin(20 * xy[:, 0]) * np.cos(17 * xy[:, 1]) + rng.normal(0, 0.3, len(xy))
    return lw.fit(lw.Data(xy, values), lw.Nugget() + lw.Gaussian(), method or lw.Pairwise())


@pytest.fixture
def _restore_threads():
    before = lw.get_threads()
    yield
    lw.set_threads(before)


@pytest.mark.usefixtures("_restore_threads")
def test_any_number_of_threads_gives_the_same_bits():
    results = []
    for threads in (1, 2, 5):
        lw.set_threads(threads)
        fit = large_fit()
        results.append((fit.objective, fit.params))
    assert results[0] == results[1] == results[2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_fits_and_its_fit_pickles_back():
    here = large_fit()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        there = pool.apply_async(large_fit).get(timeout=120)
    assert there.params == here.params
    assert pickle.loads(pickle.dumps(there)).summary(errors=False) == here.summary(errors=False)


def test_ctrl_c_stops_a_fit_that_would_run_for_minutes():
    # A process started in the background ignores the signal unless it is told otherwise.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        large_fit(lw.Pairwise(np.inf))
    assert large_fit().converged
