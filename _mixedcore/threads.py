"""How many threads to use, and how to keep a worker to one."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import threadpoolctl

# Its `confined` is True within `one_thread`.
_this_thread = threading.local()


class ProcessWideChange:
    """A context that the first thread in enters, and the last thread out leaves."""

    def __init__(self, make_context: Callable[[], Any]) -> None:
        self.make_context = make_context
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self.lock = threading.Lock()
        self.n_users = 0
        self.stack = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            # A forked child that leaves a context of its parent's counts below zero.
            if self.n_users <= 0:
                self.n_users = 0
                self.stack.enter_context(self.make_context())
            self.n_users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.n_users -= 1
            if self.n_users == 0:
                self.stack.close()


@contextlib.contextmanager
def _blas_limit() -> Iterator[None]:
    libraries = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    # A build on OpenMP keeps a count for each thread, and `one_thread` sets those.
    libraries = [x for x in libraries if getattr(x, "threading_layer", None) != "openmp"]
    former_counts = [library.num_threads for library in libraries]
    for library in libraries:
        _set_threads(library, 1)
    try:
        yield
    finally:
        for library, count in zip(libraries, former_counts, strict=True):
            _set_threads(library, count)


def _set_threads(library: Any, count: int | None) -> None:
    """From 3.8, threadpoolctl heeds only the thread that first set OpenBLAS's limit.

    That may be the caller's thread, within a limit of its own, so its claim is lifted. Ours is
    lifted too, as another thread may be the one to restore the count.
    """
    if count is None:
        return
    lift_claim = getattr(library, "clear_controlling_thread", lambda force: None)
    lift_claim(force=True)
    library.set_num_threads(count)
    lift_claim(force=True)


_one_blas_thread = ProcessWideChange(_blas_limit)


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS, OpenMP and the library's own kernels to one thread."""
    was_confined = _is_confined()
    _this_thread.confined = True
    try:
        # The second limit is for OpenMP and those BLAS builds that keep a count for each thread.
        with _one_blas_thread, threadpoolctl.threadpool_limits(1):
            yield
    finally:
        _this_thread.confined = was_confined


def default_threads() -> int:
    """As many as BLAS, so that one setting (OMP_NUM_THREADS, threadpoolctl, Dask) governs all."""
    if _is_confined():
        return 1
    n_cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    limits = _blas_thread_counts() or _thread_counts_in_environment()
    return min([n_cores, *(limit for limit in limits if limit > 0)])


def _is_confined() -> bool:
    return getattr(_this_thread, "confined", False)


def _blas_thread_counts() -> list[int]:
    libraries = _blas().info()
    return [library["num_threads"] for library in libraries if library.get("num_threads")]


def _thread_counts_in_environment() -> list[int]:
    """For Apple's Accelerate, which reports no count."""
    settings = [os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")]
    return [int(text) for text in settings if text.isdecimal()]


@functools.cache
def _blas() -> Any:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
