import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress

import pytest

import lagwise as lw
from batch.samples import MODEL, Fatal, Logged, Poison, homebound, scattered, unreadable
from lagwise._api import fitting
from lagwise._estimation.shards.on_dask import OnDask

pytestmark = pytest.mark.filterwarnings("ignore::lagwise.FitWarning")


def outcomes(fits):
    return [(repr(fit.params), fit.converged, fit.notes) for fit in fits]


def with_a_bad_one(count):
    sets = [scattered(k, n=60) for k in range(count)]
    sets[3] = lw.Data(sets[3].coords, [1.0] * 60)
    return sets


def check_both_kinds_of_work(executor):
    sets = with_a_bad_one(30)
    expected = outcomes(lw.fit_many(sets, MODEL))
    assert "no variance" in expected[3][2][0]
    assert outcomes(lw.fit_many(sets, MODEL, executor=executor)) == expected
    assert outcomes(lw.fit_many(iter(sets), MODEL, executor=executor)) == expected
    shards = [scattered(k, n=200) for k in range(5)]
    assert lw.fit(shards, MODEL, executor=executor).params == lw.fit(shards, MODEL).params
    with pytest.raises(lw.DataError, match="in shard 3, every value"):
        lw.fit(sets, MODEL, executor=executor)


def test_threads():
    before = lw.get_threads()
    with ThreadPoolExecutor(2) as pool:
        check_both_kinds_of_work(pool)
        assert pool.submit(lw.get_threads).result() == before


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_processes_forked_after_the_threads_have_run():
    sets = with_a_bad_one(8)
    expected = outcomes(lw.fit_many(sets, MODEL))
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        check_both_kinds_of_work(pool)
        assert outcomes(pool.submit(lw.fit_many, sets, MODEL).result(60)) == expected


def test_dask_gives_the_bits_of_one_process(client):
    check_both_kinds_of_work(client)


def test_tasks_that_outlast_many_looks_at_the_workers_lose_nothing(client, monkeypatch):
    monkeypatch.setattr("lagwise._estimation.workers.PATIENCE", 1e-3)
    check_both_kinds_of_work(client)


def test_futures_in_a_batch_and_one_that_cannot_be_loaded(client):
    futures = [client.submit(scattered, 0), client.submit(unreadable), client.submit(scattered, 1)]
    fits = lw.fit_many(futures, MODEL)
    assert outcomes(fits[::2]) == outcomes(lw.fit(scattered(k), MODEL) for k in (0, 1))
    assert "the file is missing" in fits[1].notes[0]
    with pytest.raises(lw.DataError, match=r"shard 1 could not be loaded.*file is missing"):
        lw.fit(futures, MODEL, executor=client)


def test_a_cancelled_future_fails_alone_with_its_reason(client):
    kept, cancelled = client.map(scattered, [1, 2], pure=False)
    cancelled.cancel()
    fits = lw.fit_many((scattered(0), cancelled, kept), MODEL, keep_data=False)
    assert fits.converged.tolist() == [True, False, True]
    assert "cancelled, or lost with its worker" in fits[1].notes[0]


def test_a_shard_that_a_pool_cannot_load_is_named():
    with ThreadPoolExecutor(1) as pool, pytest.raises(lw.DataError, match="shard 1 could not be"):
        lw.fit([scattered(0), pool.submit(unreadable)], MODEL)


def test_a_fit_in_rounds_finds_its_errors_once_on_workers_with_two_cores(client, monkeypatch):
    monkeypatch.setattr(client, "nthreads", lambda real=client.nthreads: dict.fromkeys(real(), 2))
    ask, asked = fitting.ask_shards, []
    monkeypatch.setattr(fitting, "ask_shards", lambda *x: asked.append(x) or ask(*x))
    sizes = [40, 50, 60, 70, 210]
    fit = lw.fit(client.map(scattered, range(5), sizes), MODEL, lw.MIVQ())
    assert len(asked) == 1
    here = lw.fit(list(map(scattered, range(5), sizes)), MODEL, lw.MIVQ())
    assert fit.params == pytest.approx(here.params, rel=1e-6)
    assert fit.stderr == pytest.approx(here.stderr, rel=1e-6)


def test_shards_stay_on_their_workers_and_are_prepared_once_on_one_thread(client, tmp_path):
    homes, log = list(client.nthreads()), tmp_path / "log"
    futures = [client.submit(homebound, k, 200, workers=[homes[k % 2]]) for k in range(4)]
    fit = lw.fit(futures, MODEL, Logged(log=str(log)), executor=client)
    lines = [line.split() for line in log.read_text().splitlines()]
    assert [threads for _, threads in lines] == ["1"] * 4
    assert len({process for process, _ in lines} - {str(os.getpid())}) == 2
    here = lw.fit([scattered(k, 200) for k in range(4)], MODEL)
    assert fit.params == here.params
    assert len(pickle.dumps(fit)) < 8000
    assert pickle.loads(pickle.dumps(fit)).stderr == pytest.approx(here.stderr, rel=1e-9)


def test_a_worker_killed_in_a_batch_loses_no_fit(client, tmp_path):
    sets = with_a_bad_one(40)
    expected = outcomes(lw.fit_many(sets, MODEL))
    sets[20] = Fatal.of(sets[20], tmp_path / "died")
    assert outcomes(lw.fit_many(sets, MODEL, executor=client)) == expected
    assert (tmp_path / "died").exists()


def test_data_that_kill_every_worker_fail_alone(client, monkeypatch):
    """At the first death Dask gives up all the worker's tasks."""
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    sets = [scattered(k, n=60) for k in range(8)]
    expected = outcomes(lw.fit_many(sets[1:], MODEL))
    sets[0] = Poison.of(sets[0], None)
    fits = lw.fit_many(sets, MODEL, executor=client)
    assert outcomes(fits[1:]) == expected
    assert "its workers died" in fits[0].notes[0]


def test_a_local_cluster_that_has_dropped_its_workers_gets_them_back(client, monkeypatch):
    monkeypatch.setattr("lagwise._estimation.workers.CLOSING", 0)
    while client.cluster.workers:
        client.cluster.sync(client.cluster.workers.popitem()[1].close)
    assert lw.fit_many([scattered(1)], MODEL, executor=client).converged.all()


def test_a_sharded_fit_outlives_a_task_that_dask_gives_up(client, monkeypatch, tmp_path):
    monkeypatch.setattr(client.cluster.scheduler, "allowed_failures", 0)
    shards = [scattered(k, 200) for k in range(2)]
    given = [Fatal.of(shards[0], tmp_path / "died"), shards[1]]
    assert lw.fit(given, MODEL, executor=client).params == lw.fit(shards, MODEL).params
    assert (tmp_path / "died").exists()


def kill_at_question(number, client, monkeypatch):
    """Have a worker that holds shards end its own process while it answers this question."""
    gather, asked = OnDask._gather, []

    def gather_from_the_dying(self, tasks):
        asked.append(self.homes[0].worker)
        if len(asked) == number:
            with suppress(OSError):
                client.run(os._exit, 1, workers=asked[-1:])
        return gather(self, tasks)

    monkeypatch.setattr(OnDask, "_gather", gather_from_the_dying)
    return asked


def test_a_worker_killed_in_a_sharded_fit_changes_nothing(client, monkeypatch):
    shards = [scattered(k, 200) for k in range(4)]
    homes = kill_at_question(9, client, monkeypatch)
    given = [*client.map(scattered, [0, 1], n=200), *shards[2:]]
    assert lw.fit(given, MODEL, executor=client).params == lw.fit(shards, MODEL).params
    assert homes[-1] != homes[0]


def test_scattered_shards_that_die_with_their_worker_are_reported(client, monkeypatch):
    kill_at_question(5, client, monkeypatch)
    with pytest.raises(lw.DataError, match="lost with its worker"):
        lw.fit(client.scatter([scattered(0), scattered(1)]), MODEL, executor=client)


def test_the_same_data_scattered_again_and_again(client):
    """Equal data get equal keys, so the release of one round races the next."""
    shards = [scattered(k) for k in range(3)]
    expected = lw.fit(shards, MODEL).params
    for _ in range(12):
        assert lw.fit(client.scatter(shards), MODEL).params == expected
