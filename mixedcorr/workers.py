"""Spread short kernel calls over threads, and show progress.

Numba's own threading layers can abort the process after a fork or under concurrent calls, so each
call makes a pool of its own. Tasks are short, which lets Ctrl-C through between them.
"""

import contextlib
import functools
import numbers
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import attrs
import threadpoolctl

from .progress import bar

T = TypeVar("T")

# Work is counted in rough nanoseconds on one core.
_WORTH_THREADS = 2e6
_WORTH_A_BAR = 5e8


@attrs.frozen
class Workers:
    """The caller's `threads` and `progress` options."""

    threads: int | None = attrs.field(default=None)
    progress: bool | None = None

    @threads.validator
    def _check(self, _: Any, value: Any) -> None:
        if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 1):
            raise ValueError(f"threads must be a positive integer or None, not {value!r}.")

    def run(self, task: Callable[[T], object], items: Sequence[T], work: float, label: str) -> None:
        """Call `task` on every item; tasks write to places of their own."""
        threads = self.threads or (_default_threads() if work > _WORTH_THREADS else 1)
        with self.bar(label, len(items), work) as advance:
            if threads == 1 or len(items) < 2:
                for item in items:
                    task(item)
                    advance(1)
                return
            pool = ThreadPoolExecutor(threads)
            try:
                for _ in pool.map(task, items):
                    advance(1)
            finally:
                pool.shutdown(cancel_futures=True)

    def bar(
        self, label: str, total: int | None, work: float
    ) -> contextlib.AbstractContextManager[Callable[[int], object]]:
        """A progress bar, unless the work is too short to need one."""
        return bar(label, total, self.progress if work > _WORTH_A_BAR else bool(self.progress))


def spans(size: int, step: float) -> list[tuple[int, int]]:
    """Cut range(size) into (start, stop) pieces."""
    width = max(1, int(step))
    return [(start, min(start + width, size)) for start in range(0, size, width)]


def _default_threads() -> int:
    # Following BLAS lets one setting (OMP_NUM_THREADS, threadpoolctl, Dask) govern every thread.
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return int(min([cores, *(library["num_threads"] for library in _blas().info())]))


@functools.cache
def _blas() -> Any:
    return threadpoolctl.ThreadpoolController().select(user_api="blas")
