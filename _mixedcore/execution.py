"""Call a function on many items, here or on an executor."""

import functools
import math
import os
import pickle
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple, TypeVar

from .diagnostics import warn
from .progress import Advance
from .threads import one_thread

T = TypeVar("T")

# Several batches to a worker even out their times, and move the progress bar.
_BATCHES_PER_WORKER = 4
# Where a batch costs next to nothing to send.
_MIN_CHEAP_BATCHES = 64
# For an executor that does not tell.
_ASSUMED_WORKERS = 16
# Not by the workers present: those of a batch queue or an adaptive cluster arrive later. A batch
# costs the scheduler a few milliseconds.
_MIN_DASK_BATCHES = 512
# Dask warns of tasks over 10 MB.
_BYTES_PER_DASK_TASK = 8_000_000


def read_executor(executor: Any) -> Any:
    """None or an executor, from either or from a Dask client."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor()
    is_executor = hasattr(executor, "submit") and hasattr(executor, "shutdown")
    if executor is not None and not is_executor:
        raise TypeError("executor must be a concurrent.futures.Executor, or a Dask Client.")
    return executor


def run_all(
    job: Callable[[Any], T],
    items: Sequence[Any],
    *,
    executor: Any,
    advance: Advance,
    category: type[Warning],
    local_job: Callable[[Any], T] | None = None,
) -> list[T]:
    """`job` of each item, in order.

    `local_job` replaces `job` in this process, and advances the progress bar itself. `category` is
    the warning for an executor that breaks down.
    """
    results: dict[int, T] = {}
    if executor is not None:
        results = _run_on_executor(job, items, executor=executor, advance=advance)
        if len(results) < len(items):
            warn(
                f"A worker died and broke the executor, so {len(items) - len(results)} of "
                f"{len(items)} tasks ran in this process instead. The result is the same.",
                category,
            )

    for i, item in enumerate(items):
        if i in results:
            continue
        if local_job is None:
            results[i] = job(item)
            advance(1)
        else:
            results[i] = local_job(item)
    return [results[i] for i in range(len(items))]


class _Dispatch(NamedTuple):
    """How a job reaches an executor's workers."""

    submit: Callable[..., Any]
    job: Any  # the job, or a Dask future that holds it
    n_batches: int


def _run_on_executor(
    job: Callable[[Any], T], items: Sequence[Any], *, executor: Any, advance: Advance
) -> dict[int, T]:
    """The results by position; only some, if the executor breaks down."""
    client = _dask_client(executor)
    dispatch = _to_pool(job, executor) if client is None else _to_dask(job, executor, client)
    batch_size = math.ceil(len(items) / dispatch.n_batches)

    results: dict[int, T] = {}
    start_of = {}
    try:
        for start in range(0, len(items), batch_size):
            future = dispatch.submit(_run_batch, dispatch.job, items[start : start + batch_size])
            start_of[future] = start
        for future in as_completed(start_of):
            batch = future.result()
            results.update(enumerate(batch, start_of[future]))
            advance(len(batch))
    except BrokenExecutor:
        pass
    finally:
        for future in start_of:
            future.cancel()
    return results


def _dask_client(executor: Any) -> Any:
    distributed = sys.modules.get("distributed")
    client = getattr(executor, "_client", None)
    return client if distributed and isinstance(client, distributed.Client) else None


def _to_pool(job: Any, executor: Any) -> _Dispatch:
    n_workers = getattr(executor, "_max_workers", None)
    if not n_workers:
        n_workers = max(_ASSUMED_WORKERS, os.cpu_count() or 1)
    n_batches = _BATCHES_PER_WORKER * n_workers
    # A pool of processes gets the job anew with every batch; threads share it.
    if isinstance(executor, ThreadPoolExecutor):
        n_batches = max(n_batches, _MIN_CHEAP_BATCHES)
    return _Dispatch(executor.submit, job, n_batches)


def _to_dask(job: Any, executor: Any, client: Any) -> _Dispatch:
    # As tasks, not scattered: Dask can then restore the job when a worker dies.
    pickled = sys.modules["distributed"].protocol.pickle.dumps(job)
    # The options of `get_executor`, such as `workers`, hold for the job as for its batches.
    options = getattr(executor, "_kwargs", {}) | {"pure": False}
    pieces = [
        client.submit(bytes, pickled[start : start + _BYTES_PER_DASK_TASK], **options)
        for start in range(0, len(pickled), _BYTES_PER_DASK_TASK)
    ]
    remote_job = client.submit(_unpickled, *pieces, **options)
    n_threads = sum(client.nthreads().values())
    n_batches = max(_MIN_DASK_BATCHES, _BATCHES_PER_WORKER * n_threads)
    return _Dispatch(functools.partial(executor.submit, pure=False), remote_job, n_batches)


def _unpickled(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _run_batch(job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    with one_thread():
        return [job(item) for item in items]
