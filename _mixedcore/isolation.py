"""Collect the warnings of a user's function, and keep workers to one thread each.

Warning filters and BLAS threads belong to the whole process, while that function may run on several
of its threads. So the first thread in changes them, and the last one out puts them back.
"""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import threadpoolctl

_local = threading.local()


class _Shared:
    """A context that any number of threads may be inside."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self.make, self.users, self.stack = make, 0, contextlib.ExitStack()
        self._new_lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._new_lock)

    def _new_lock(self) -> None:
        self.lock = threading.Lock()

    def __enter__(self) -> None:
        with self.lock:
            if not self.users:
                self.stack.enter_context(self.make())
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.stack.close()


@contextlib.contextmanager
def _diverted() -> Iterator[None]:
    with warnings.catch_warnings():
        show = warnings.showwarning

        def divert(message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
            sink = getattr(_local, "sink", None)
            if sink is None:
                show(message, category, *args, **options)
            else:
                sink.append((category.__name__, str(message)))

        warnings.showwarning = divert
        warnings.simplefilter("always")
        yield


def _limited(api: str) -> Any:
    return threadpoolctl.ThreadpoolController().select(user_api=api).limit(limits=1)


_diversion = _Shared(_diverted)
_one_blas_thread = _Shared(lambda: _limited("blas"))


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    # OpenMP, unlike BLAS, keeps a count for each thread that calls it.
    with _one_blas_thread, _limited("openmp"):
        yield


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[tuple[str, str]]]:
    """The class and text of each warning that this thread raises meanwhile."""
    outer = getattr(_local, "sink", None)
    _local.sink = []
    try:
        with _diversion:
            yield _local.sink
    finally:
        _local.sink = outer
