"""Spread short kernel calls over threads, and show progress.

Numba's own threading layers can abort the process after a fork or under concurrent calls, so each
call starts threads of its own. Tasks are short, which lets Ctrl-C through between them.

Callers state their work in rough nanoseconds on one core. That figure, and the sizes of their
pieces, decide only whether threads and a progress bar are used. They change no answer.
"""

import collections
import contextlib
import numbers
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import attrs

from _mixedcore.progress import Advance, bar
from _mixedcore.threads import default_threads

T = TypeVar("T")

_MIN_NANOSECONDS_FOR_THREADS = 2e6
_MIN_NANOSECONDS_FOR_A_BAR = 5e8


@attrs.frozen
class Workers:
    """The caller's `threads` and `progress` options."""

    threads: int | None = attrs.field(default=None)
    progress: bool | None = None

    @threads.validator
    def _check(self, _: Any, value: Any) -> None:
        if value is not None and not (isinstance(value, numbers.Integral) and int(value) >= 1):
            raise ValueError(f"threads must be a positive integer or None, not {value!r}.")

    def run(
        self, task: Callable[[T], object], items: Sequence[T], *, nanoseconds: float, label: str
    ) -> None:
        """Call `task` on every item; tasks write to places of their own."""
        if len(items) < 2:
            for item in items:
                task(item)
            return

        n_threads = self.threads
        if n_threads is None:
            n_threads = default_threads() if nanoseconds > _MIN_NANOSECONDS_FOR_THREADS else 1
        waiting = collections.deque(items)
        with self.bar(label, len(items), nanoseconds) as advance:
            if n_threads == 1:
                _drain(task, waiting, advance)
            else:
                _drain_together(task, waiting, advance, n_threads=n_threads)

    def bar(
        self, label: str, total: int | None, nanoseconds: float
    ) -> contextlib.AbstractContextManager[Advance]:
        """A progress bar, unless the work is too short to need one."""
        is_long = nanoseconds > _MIN_NANOSECONDS_FOR_A_BAR
        return bar(label, total, self.progress if is_long else bool(self.progress))

    def quiet(self) -> "Workers":
        """For the steps of a loop that shows its own progress."""
        return Workers(self.threads, progress=False)


#: For work within a task, which has a thread already.
ONE_THREAD = Workers(threads=1, progress=False)


def slices(size: int, step: float) -> list[slice]:
    """range(size) in pieces of `step`, or of 1 if that is more."""
    width = max(1, int(step))
    return [slice(start, min(start + width, size)) for start in range(0, size, width)]


def _drain_together(
    task: Callable[[T], object], waiting: collections.deque[T], advance: Advance, *, n_threads: int
) -> None:
    # The caller works too: waking it for every result would take a core from the others.
    n_items = len(waiting)
    errors: list[BaseException] = []

    def assist() -> None:
        try:
            _drain(task, waiting, lambda _: None)
        except BaseException as error:
            errors.append(error)

    # Plain threads, as an executor refuses work once the main thread has ended.
    assistants = []
    try:
        with contextlib.suppress(RuntimeError):  # no thread can start, so the caller does it all
            for _ in range(n_threads - 1):
                assistant = threading.Thread(target=assist)
                assistant.start()
                assistants.append(assistant)
        advance(n_items - len(waiting))
        _drain(task, waiting, advance)
    finally:
        waiting.clear()  # Ctrl-C can come before the caller has begun
        for assistant in assistants:
            assistant.join()
    if errors:
        raise errors[0]


def _drain(task: Callable[[T], object], waiting: collections.deque[T], advance: Advance) -> None:
    """Take items until none is left, and report those that any thread has taken."""
    n_unreported = len(waiting)
    try:
        for item in _popped(waiting):
            task(item)
            n_waiting = len(waiting)
            advance(n_unreported - n_waiting)
            n_unreported = n_waiting
    finally:
        waiting.clear()  # an error or Ctrl-C in one thread stops them all
    advance(n_unreported)


def _popped(queue: collections.deque[T]) -> Iterator[T]:
    with contextlib.suppress(IndexError):
        while True:
            yield queue.popleft()
