"""Collect the warnings of one thread, and leave those of the others alone.

`warnings.catch_warnings` swaps the filters of the whole process. Here one filter is added instead,
which matches only in a thread that is collecting.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from .threads import Shared

_local = threading.local()


class _WhileCollecting(type):
    def __subclasscheck__(cls, _: type) -> bool:
        return getattr(_local, "sink", None) is not None


class _Collected(Warning, metaclass=_WhileCollecting):
    pass


class _Diversion:
    def __init__(self, show: Any) -> None:
        self.show = show

    def __call__(self, message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
        if (sink := getattr(_local, "sink", None)) is None:
            self.show(message, category, *args, **options)
        else:
            sink.append((category.__name__, str(message)))


@contextlib.contextmanager
def _tidied() -> Iterator[None]:
    try:
        yield
    finally:
        filters: Any = warnings.filters
        with contextlib.suppress(ValueError):
            filters.remove(("always", None, _Collected, None, 0))
        if isinstance(warnings.showwarning, _Diversion):
            warnings.showwarning = warnings.showwarning.show


_collecting = Shared(_tidied)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[tuple[str, str]]]:
    """The class and text of each warning that this thread raises meanwhile."""
    outer, _local.sink = getattr(_local, "sink", None), []
    try:
        with _collecting:
            # Checked at every entry, as another thread's catch_warnings may have undone it.
            with _collecting.lock:
                if not warnings.filters or warnings.filters[0][2] is not _Collected:
                    warnings.simplefilter("always", _Collected)
                if not isinstance(warnings.showwarning, _Diversion):
                    warnings.showwarning = _Diversion(warnings.showwarning)
            yield _local.sink
    finally:
        _local.sink = outer
