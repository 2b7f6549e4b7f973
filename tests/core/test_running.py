"""What is shared by a whole process: caches, warning filters, threads and memory limits."""

import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
import threadpoolctl

import decomposition
import inference
import mixedcorr
from _mixedcore import limits, threads
from tests import samples, shared


def python(code, folder, **env):
    env = os.environ | {"PYTHONPATH": str(shared.ROOT), "PYTHONDONTWRITEBYTECODE": "1"} | env
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=env, capture_output=True)
    return (done.stdout + done.stderr).decode().splitlines()[-1]


def test_a_kernel_follows_a_change_in_another_file_even_on_a_full_disk(tmp_path):
    (package := tmp_path / "toy").mkdir()
    (package / "main.py").write_text(
        "from _mixedcore.compiling import kernel\nfrom .other import VALUE\n"
        "@kernel\ndef value(): return VALUE"
    )
    call = "from toy.main import value; print(value())"
    full = (
        "from numba.core.caching import IndexDataCacheFile as File\n"
        "def fail(*_): raise OSError(28, 'No space left on device')\n"
        "File._save_data = fail\n"
    )
    for value, code in ((1, call), (2, call), (3, full + call), (3, call)):
        (package / "other.py").write_text(f"VALUE = {value}")
        assert python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == str(value)
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_each_processor_and_signature_has_its_own_cached_file(tmp_path):
    """Numba's own names would be equal in two folders, as for two machines that write at once."""
    (package := tmp_path / "toy").mkdir()
    (package / "main.py").write_text(
        "from _mixedcore.compiling import kernel\n@kernel\ndef double(x): return 2 * x"
    )
    cases = [("1", {}), ("1.0", {}), ("1", {"NUMBA_CPU_NAME": "generic"})]
    names = set()
    for case, (argument, processor) in enumerate(cases):
        cache = tmp_path / f"cache{case}"
        code = (
            f"from toy.main import double; print(double({argument}), len(double.stats.cache_hits))"
        )
        runs = [python(code, tmp_path, NUMBA_CACHE_DIR=str(cache), **processor) for _ in range(2)]
        assert [run.split()[1] for run in runs] == ["0", "1"]
        names |= {file.name for file in cache.rglob("*.nbc")}
    assert len(names) == len(cases)


def test_a_thread_that_outlives_the_main_one(tmp_path):
    code = (
        "import threading, numpy as np, mixedcorr\n"
        "def work():\n"
        "    threading.main_thread().join()\n"
        "    table = np.random.default_rng(0).normal(size=(400, 400))\n"
        "    print(mixedcorr.kendall_tau(table, threads=2).shape)\n"
        "threading.Thread(target=work).start()"
    )
    assert python(code, tmp_path) == "(400, 400)"


def test_numba_switched_off_is_named(tmp_path):
    code = "import mixedcorr; mixedcorr.kendall_tau([[1, 2], [2, 1], [3, 4]])"
    assert "Unset NUMBA_DISABLE_JIT" in python(code, tmp_path, NUMBA_DISABLE_JIT="1")


def test_threads_leave_blas_and_the_filters_as_they_found_them():
    def state():
        return threadpoolctl.threadpool_info(), list(warnings.filters), warnings.showwarning

    table = samples.normal(100, 6)
    mixedcorr.latent_correlation(table)
    before = state()
    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            inference.bootstrap(mixedcorr.latent_correlation, table, n_resamples=50, executor=pool)
        assert state() == before


def test_another_thread_keeps_its_own_warning_filters():
    inside, done = threading.Event(), threading.Event()

    def statistic(rows):
        if len(rows) < 3:
            inside.set()
            done.wait(60)
        return 0

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(inference.jackknife, statistic, np.arange(3))
        inside.wait(60)
        try:
            with pytest.raises(UserWarning):  # the suite turns warnings into errors
                warnings.warn("mine", stacklevel=1)
        finally:
            done.set()
    assert running.result().n_failed == 0


def test_a_blas_that_reports_no_thread_count(monkeypatch):
    monkeypatch.setattr(threads, "_blas", lambda: mock.Mock(info=lambda: [{"num_threads": None}]))
    assert threads.default_threads() >= 1
    with threads.one_thread():
        assert threads.default_threads() == 1
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "1")
    assert threads.default_threads() == 1


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step/task", "job/memory.max"),
        ("5:memory:/job/x", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_memory_limit_in_a_parent_cgroup(monkeypatch, tmp_path, line, file):
    (tmp_path / "own").write_text(f"3:cpu:/other\n{line}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("200000000\n")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "_OWN_CGROUPS", tmp_path / "own")
    with pytest.raises(mixedcorr.TooLargeError, match=r"limit here is 0\.2 GB"):
        mixedcorr.kendall_tau(np.zeros((3, 5000)))


def test_more_columns_than_lapack_can_address(monkeypatch):
    assert 2 * 32_766**2 + 6 * 32_766 + 1 < 2**31 <= 2 * 32_767**2 + 6 * 32_767 + 1
    monkeypatch.setattr(limits, "_limit", lambda: 1e15)
    for call in (
        lambda: mixedcorr.nearest_correlation(np.broadcast_to(1.0, (32_767, 32_767))),
        lambda: mixedcorr.latent_correlation(np.zeros((3, 32_767)), repair="nearest"),
        lambda: decomposition.cross_validate([np.zeros((15, 32_767))], np.corrcoef),
    ):
        with pytest.raises(mixedcorr.TooLargeError, match="32-bit"):
            call()


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_is_told_once_why_the_first_call_waits(terminal, tmp_path):
    code = (
        f"import sys, mixedcorr; sys.stderr.isatty = lambda: {terminal}\n"
        "mixedcorr.infer_types([[1, 2], [2, 1], [3, 3]])"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.run(
            [sys.executable, "-c", code], env=env, cwd=shared.ROOT, capture_output=True, check=True
        )
        for _ in range(2)
    ]
    assert [run.stderr.count(b"compiling") for run in runs] == [terminal, 0]
