"""Call a function on many items, here or on an executor."""

import functools
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from typing import Any, TypeVar

from .diagnostics import warn
from .threads import one_thread

T = TypeVar("T")

_BATCHES_PER_WORKER = 4
_PIECE = 8_000_000  # bytes; Dask warns of tasks over 10 MB


def read_executor(executor: Any) -> Any:
    """None or an executor, from either or from a Dask client."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor()
    if executor is not None and not (hasattr(executor, "submit") and hasattr(executor, "shutdown")):
        raise TypeError("executor must be a concurrent.futures.Executor, or a Dask Client.")
    return executor


def run_all(
    job: Callable[[Any], T], items: Sequence[Any], executor: Any,
    advance: Callable[[int], object], category: type[Warning],
    here: Callable[[Any], T] | None = None,
) -> list[T]:  # fmt: skip
    """`job` of each item, in order. `here` replaces it in this process, and shows its own progress.

    `category` is the warning for an executor that breaks down.
    """
    done = {} if executor is None else _on_executor(job, items, executor, advance, category)
    for i, item in enumerate(items):
        if i not in done:
            done[i] = (here or job)(item)
            advance(here is None)
    return [done[i] for i in range(len(items))]


def _on_executor(
    job: Callable[[Any], T], items: Sequence[Any], executor: Any,
    advance: Callable[[int], object], category: type[Warning],
) -> dict[int, T]:  # fmt: skip
    submit, sent, batches = _prepared(job, executor)
    size = -(-len(items) // batches)
    done: dict[int, T] = {}
    futures = {}
    try:
        for start in range(0, len(items), size):
            futures[submit(_batch, sent, items[start : start + size])] = start
        for future in as_completed(futures):
            done.update(enumerate(future.result(), futures[future]))
            advance(len(future.result()))
    except BrokenExecutor:
        warn(
            f"A worker died and broke the executor, so {len(items) - len(done)} of {len(items)} "
            "tasks ran in this process instead. The result is the same.",
            category,
        )
    finally:
        for future in futures:
            future.cancel()
    return done


def _prepared(job: Any, executor: Any) -> tuple[Callable[..., Any], Any, int]:
    """How to submit, what stands for the job, and how many batches to make."""
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(client := getattr(executor, "_client", None), distributed.Client):
        # As tasks, not scattered: Dask can then restore the job when a worker dies.
        whole = distributed.protocol.pickle.dumps(job)
        pieces = [
            client.submit(bytes, whole[start : start + _PIECE], pure=False)
            for start in range(0, len(whole), _PIECE)
        ]
        batches = max(64, _BATCHES_PER_WORKER * sum(client.nthreads().values()))
        sent = client.submit(_joined, *pieces, pure=False)
        return functools.partial(executor.submit, pure=False), sent, batches
    workers = getattr(executor, "_max_workers", None) or max(16, os.cpu_count() or 1)
    # A pool of processes gets the job anew with every batch; threads share it.
    least = 64 if isinstance(executor, ThreadPoolExecutor) else 1
    return executor.submit, job, max(least, _BATCHES_PER_WORKER * workers)


def _joined(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _batch(job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    with one_thread():
        return [job(item) for item in items]
