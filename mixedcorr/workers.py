"""Spread short kernel calls over threads, and show progress.

Numba's own threading layers can abort the process after a fork or under concurrent calls, so each
call makes a pool of its own. Tasks are short, which lets Ctrl-C through between them.
"""

import collections
import contextlib
import numbers
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import attrs

from _mixedcore.progress import bar
from _mixedcore.threads import default_threads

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
        if len(items) < 2:
            for item in items:
                task(item)
            return
        threads = self.threads or (default_threads() if work > _WORTH_THREADS else 1)
        waiting = collections.deque(items)

        def drain(advance: Callable[[int], object]) -> None:
            left = len(items)
            try:
                for item in _popped(waiting):
                    task(item)
                    advance(left - (left := len(waiting)))
            finally:
                waiting.clear()  # an error or Ctrl-C in one thread stops them all
            advance(left)

        # The caller works too: waking it for every result would take a core from the others.
        with self.bar(label, len(items), work) as advance:
            if threads == 1:
                drain(advance)
                return
            with ThreadPoolExecutor(threads - 1) as pool:
                try:
                    others = [pool.submit(drain, lambda _: None) for _ in range(threads - 1)]
                    drain(advance)
                finally:
                    waiting.clear()  # Ctrl-C can come before the caller has begun
        for other in others:
            other.result()

    def bar(
        self, label: str, total: int | None, work: float
    ) -> contextlib.AbstractContextManager[Callable[[int], object]]:
        """A progress bar, unless the work is too short to need one."""
        return bar(label, total, self.progress if work > _WORTH_A_BAR else bool(self.progress))


def spans(size: int, step: float) -> list[tuple[int, int]]:
    """Cut range(size) into (start, stop) pieces."""
    width = max(1, int(step))
    return [(start, min(start + width, size)) for start in range(0, size, width)]


def _popped(queue: collections.deque[T]) -> Iterator[T]:
    with contextlib.suppress(IndexError):
        while True:
            yield queue.popleft()
