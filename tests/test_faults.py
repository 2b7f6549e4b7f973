"""Threads, forks, memory caps, read-only installations and Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import decomposition
import inference
import mixedcorr
import sparsecca
from tests import samples, shared

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and rlimits")

IMPORTS = "import numpy as np, decomposition, inference, mixedcorr, sparsecca\n"


def run(code, **options):
    command = [sys.executable, "-c", IMPORTS + textwrap.dedent(code)]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=240, **{"cwd": shared.ROOT} | options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def everything(seed):
    table = samples.mixed(300, seed)
    estimate = mixedcorr.latent_correlation(table, threads=2)
    grid = {"rank_penalties": [0.5], "sparse_penalties": [0.2], "rng": 0}
    return (
        mixedcorr.kendall_tau(samples.normal(200, 150, seed), threads=2).tolist(),
        sparsecca.sparse_cca(estimate, 3),
        inference.bootstrap(mixedcorr.kendall_tau, table, n_resamples=10, rng=0),
        decomposition.cross_validate([table], mixedcorr.latent_correlation, **grid),
    )


def test_calls_from_several_threads_at_once():
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(everything, range(6))) == [everything(seed) for seed in range(6)]


def test_calls_after_a_fork():
    code = """
        import multiprocessing
        from tests.test_faults import everything
        expected = everything(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(everything, [0, 0]) == [expected] * 2)
    """
    assert run(code).split() == ["True"]


def test_a_second_process_compiles_nothing():
    everything(0)
    output = run(
        "from tests.test_faults import everything; everything(0)",
        env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
    )
    assert "data loaded" in output
    assert "data saved" not in output


def test_an_installation_with_nowhere_to_write(tmp_path):
    for package in ("_mixedcore", "mixedcorr", "sparsecca", "inference", "decomposition"):
        shutil.copytree(
            shared.ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    # A file in the cache folder's place stops even root, which permissions would not.
    for door in list(tmp_path.rglob("__init__.py")):
        (door.parent / "__pycache__").touch()
    env = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "mixedcorr" / "__pycache__"))
    code = """
        print(mixedcorr.kendall_tau([[1, 3], [2, 2], [3, 1]])[0, 1])
        print(sparsecca.lasso_path([[1]], [3], [1])[0, 0])
    """
    assert run(code, cwd=tmp_path, env=env).split() == ["-1.0", "2.0"]
    assert not list(tmp_path.rglob("*.nbi"))


def test_jobs_too_large_for_a_memory_cap_are_refused():
    code = """
        import resource, scipy.sparse
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
        wide = np.random.default_rng(0).normal(size=(30, 15_000))
        for call in (
            lambda: mixedcorr.latent_correlation(wide),
            lambda: mixedcorr.latent_scores(scipy.sparse.csr_array((10**6, 10**3))),
            lambda: mixedcorr.influence(wide[:, :5000]),
            lambda: sparsecca.regression_cca(wide, 100),
            lambda: inference.bootstrap(np.copy, wide),
            lambda: decomposition.cross_validate([wide], mixedcorr.latent_correlation),
        ):
            try:
                call()
            except MemoryError as error:
                print(type(error).__name__, error)
    """
    lines = run(code, env=os.environ | {"OMP_NUM_THREADS": "1"}).splitlines()
    assert len(lines) == 6
    assert all(
        x.startswith("TooLargeError") and "GB of memory, and the limit here is 3.0 GB" in x
        for x in lines
    )


@pytest.mark.parametrize(
    "call",
    [
        "mixedcorr.kendall_tau(rng.normal(size=(3000, 2500)))",
        "mixedcorr.kendall_tau(rng.normal(size=(40_000, 200)))",
        "inference.bootstrap(mixedcorr.kendall_tau, rng.normal(size=(200, 20)), n_resamples=10**5)",
    ],
)
def test_ctrl_c_stops_a_long_call(call):
    code = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng = np.random.default_rng(0)
        # Compile first, as Python drops an interrupt that arrives in a callback of the compiler.
        for shape in [(200, 20), (3000, 100), (40_000, 20)]:
            mixedcorr.kendall_tau(rng.normal(size=shape))
        print(flush=True)
        while True:
            {call}
    """
    command = [sys.executable, "-c", IMPORTS + textwrap.dedent(code)]
    with subprocess.Popen(
        command, cwd=shared.ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        time.sleep(1.5)
        child.send_signal(signal.SIGINT)
        # How soon it stops is measured in benchmarks/; here it must only stop, and cleanly.
        try:
            assert child.communicate(timeout=120)[1].rstrip().endswith("KeyboardInterrupt")
        finally:
            child.kill()
