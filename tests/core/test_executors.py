"""One seed gives one result, wherever the work runs."""

import contextlib
import functools
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
import sklearn.cluster  # noqa: F401 (loads OpenMP, whose threads must be limited too)
import threadpoolctl
from dask.distributed import Client, LocalCluster, get_task_stream

import decomposition
import inference
import mixedcorr
import sparsecca
from _mixedcore.threads import default_threads
from tests import samples

TABLE = samples.mixed(150)
GRID = {"rank_penalties": [0.5], "sparse_penalties": [0.2], "rng": 0}


def fit(table):
    return sparsecca.cca(mixedcorr.latent_correlation(table, samples.TYPES), 3)


def die_once(marker, parent):
    """Kill the first worker that gets here."""
    if os.getpid() != parent:
        with contextlib.suppress(FileExistsError):
            marker.touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)


def fit_and_die_once(marker, parent, table):
    if table.index[0] > 140:  # not at once, but some way into the run
        die_once(marker, parent)
    return fit(table)


def threads_in_use(_):
    return max(
        default_threads(),
        *(x["num_threads"] for x in threadpoolctl.threadpool_info()),
    )


@pytest.fixture(scope="module")
def dask_client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(params=["threads", "processes", "dask", "client"], scope="module")
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("dask_client").get_executor()
    elif request.param == "client":
        yield request.getfixturevalue("dask_client")
    else:
        with ThreadPoolExecutor(3) if request.param == "threads" else process_pool() as pool:
            yield pool


def test_results_do_not_depend_on_the_executor(executor):
    calls = [
        functools.partial(inference.bootstrap, fit, TABLE, n_resamples=40, rng=1),
        functools.partial(inference.permutation_test, fit, TABLE, 3, n_resamples=19, rng=1),
        functools.partial(
            decomposition.cross_validate, [TABLE, TABLE[::2]], mixedcorr.latent_correlation, **GRID
        ),
        functools.partial(sparsecca.cross_validate, TABLE, mixedcorr.latent_correlation, 3, rng=1),
    ]
    for call in calls:
        assert call(executor=executor) == call()


def test_workers_use_one_thread_each(executor):
    before = threadpoolctl.threadpool_info()
    assert set(
        inference.bootstrap(threads_in_use, TABLE, n_resamples=20, executor=executor).replicates
    ) == {1}
    assert threadpoolctl.threadpool_info() == before


def test_the_table_goes_out_once_a_batch():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *args):
            self.tasks += 1
            return super().submit(*args)

    with Counting(2) as pool:
        assert (
            len(
                inference.bootstrap(
                    len, TABLE.to_numpy(), n_resamples=5000, executor=pool
                ).replicates
            )
            == 5000
        )
    assert pool.tasks <= 64


class CountsItsJourneys:
    journeys = 0

    def __reduce__(self):
        CountsItsJourneys.journeys += 1
        return CountsItsJourneys, ()

    def __call__(self, table):
        return time.time_ns()


def test_dask_gets_a_large_table_once_and_reuses_no_result(dask_client):
    table = np.zeros((3000, 500))  # over the 10 MB at which Dask warns
    run = functools.partial(
        inference.bootstrap, CountsItsJourneys(), table, n_resamples=70, rng=0, executor=dask_client
    )
    first = run()
    assert CountsItsJourneys.journeys <= 2  # Dask may try two picklers
    assert run().replicates.min() > first.replicates.max()


def test_a_large_pool_gets_a_batch_for_every_worker():
    everyone = threading.Barrier(100, timeout=60)
    with ThreadPoolExecutor(100) as pool:
        found = inference.jackknife(
            lambda rows: len(rows) == 100 or everyone.wait(), np.arange(100), executor=pool
        )
    assert sorted(found.replicates) == list(range(100))


def test_a_killed_dask_worker_changes_nothing(dask_client, tmp_path):
    statistic = functools.partial(fit_and_die_once, tmp_path / "died", os.getpid())
    found = inference.bootstrap(
        statistic, TABLE, n_resamples=100, rng=0, executor=dask_client.get_executor()
    )
    assert (tmp_path / "died").exists()
    assert found == inference.bootstrap(fit, TABLE, n_resamples=100, rng=0)


def test_a_killed_pool_worker_changes_nothing(tmp_path):
    statistic = functools.partial(fit_and_die_once, tmp_path / "died", os.getpid())
    tune = functools.partial(
        decomposition.cross_validate, [TABLE], mixedcorr.latent_correlation, **GRID
    )
    with process_pool() as pool:
        with pytest.warns(inference.ResamplingWarning, match="worker died"):
            found = inference.bootstrap(statistic, TABLE, n_resamples=100, rng=0, executor=pool)
        with pytest.warns(decomposition.TuningWarning, match="worker died"):
            assert tune(executor=pool) == tune()
    assert found == inference.bootstrap(fit, TABLE, n_resamples=100, rng=0)


def test_dask_keeps_the_table_to_the_chosen_workers(dask_client):
    for chosen in dask_client.nthreads():
        with get_task_stream(dask_client) as stream:
            inference.jackknife(
                len, np.arange(10), executor=dask_client.get_executor(workers=[chosen])
            )
        assert {task["worker"] for task in stream.data} == {chosen}


def test_dask_has_a_batch_for_each_worker_that_arrives_late(dask_client, monkeypatch):
    executor = dask_client.get_executor()
    monkeypatch.setattr(dask_client, "nthreads", dict)  # none has arrived yet
    monkeypatch.setattr(executor, "submit", mock.Mock(wraps=executor.submit))
    inference.jackknife(len, np.arange(100), executor=executor)
    assert executor.submit.call_count == 100


def test_tasks_use_one_thread_under_the_callers_own_limit():
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = threadpoolctl.threadpool_info()
        found = inference.bootstrap(threads_in_use, TABLE, n_resamples=20, executor=pool)
        assert threadpoolctl.threadpool_info() == before
    assert set(found.replicates) == {1}
