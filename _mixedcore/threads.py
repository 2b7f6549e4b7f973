"""How many threads to use, and how to keep a worker to one."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import threadpoolctl

_local = threading.local()


class Shared:
    """A change to the whole process: the first thread in makes it, and the last out undoes it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self.make = make
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self.lock, self.users, self.stack = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if self.users <= 0:
                self.users = 0
                self.stack.enter_context(self.make())
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.stack.close()


@contextlib.contextmanager
def _blas_limit() -> Iterator[None]:
    # threadpoolctl lets only the thread that set OpenBLAS's limit lift it, so one thread does both.
    with ThreadPoolExecutor(1) as keeper:
        blas = threadpoolctl.ThreadpoolController().select(user_api="blas")
        limit = keeper.submit(blas.limit, limits=1).result()
        try:
            yield
        finally:
            keeper.submit(limit.__exit__, None, None, None).result()


_one_blas_thread = Shared(_blas_limit)


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    outer, _local.confined = getattr(_local, "confined", False), True
    try:
        # The second limit is for OpenMP and those BLAS builds that keep a count for each thread.
        with _one_blas_thread, threadpoolctl.threadpool_limits(1):
            yield
    finally:
        _local.confined = outer


def default_threads() -> int:
    """As many as BLAS, so that one setting (OMP_NUM_THREADS, threadpoolctl, Dask) governs all."""
    if getattr(_local, "confined", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    counts = [library["num_threads"] for library in _blas().info() if library.get("num_threads")]
    if not counts:  # Apple's Accelerate reports none
        settings = (os.environ.get(x, "") for x in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
        counts = [int(text) for text in settings if text.isdecimal()]
    return int(min(count for count in (cores, *counts) if count > 0))


@functools.cache
def _blas() -> Any:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
