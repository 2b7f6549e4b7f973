"""Run a statistic on many draws, here or on an executor, and account for what went wrong."""

import numbers
import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, as_completed
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.diagnostics import ResamplingError, ResamplingWarning, warn
from _mixedcore.isolation import collected_warnings, one_thread
from _mixedcore.limits import require_memory
from _mixedcore.progress import bar

_BATCHES = 64  # each carries the table to a worker once
_LEAST_BATCH = 4


class _Outcome(NamedTuple):
    value: Any
    failure: str | None
    warnings: dict[str, str]  # the first text of each class


class _Job:
    """All that a worker needs. It draws its own resamples, one at a time."""

    def __init__(self, statistic: Callable[[Any], Any], draw: Callable[[int], Any]) -> None:
        self.statistic, self.draw = statistic, draw

    def __call__(self, start: int, stop: int) -> list[_Outcome]:
        with one_thread():
            return list(self.outcomes(start, stop))

    def outcomes(self, start: int, stop: int) -> Iterator[_Outcome]:
        for i in range(start, stop):
            table, value, failure = self.draw(i), None, None
            with collected_warnings() as raised:
                try:
                    value = self.statistic(table)
                except MemoryError:
                    raise
                except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError
                    failure = f"{type(error).__name__}: {error}"
            if not is_finite(value):
                value, failure = None, "the statistic returned NaN or infinity"
            yield _Outcome(value, failure, dict(reversed(raised)))


def is_numeric(value: Any) -> bool:
    return isinstance(value, numbers.Number | np.ndarray | np.generic) and (
        np.asarray(value).dtype.kind in "biuf"
    )


def is_finite(value: Any) -> bool:
    """False only for numbers, arrays or frames that hold NaN or infinity."""
    if hasattr(value, "iloc"):
        value = np.asarray(value)
    elif isinstance(value, list | tuple):
        return all(map(is_finite, value))
    return not is_numeric(value) or bool(np.isfinite(value).all())


def first_estimate(statistic: Any, table: Any, count: int) -> Any:
    """The statistic of the whole table, once it is clear that `count` more like it will fit."""
    if not callable(statistic):
        raise TypeError(
            f"statistic must be a function of a table, not {type(statistic).__name__}. "
            "It comes first, and the table second."
        )
    estimate = statistic(table)
    if not is_finite(estimate):
        raise ValueError("The statistic of the whole table holds NaN or infinity.")
    try:
        size = len(pickle.dumps(estimate))
    except (pickle.PicklingError, TypeError, AttributeError):
        size = 0
    require_memory(
        (size + 300.0) * count,
        f"Keeping {count:,} replicates",
        "Ask for fewer, or have the statistic return only what you need.",
    )
    return estimate


def replicate(
    statistic: Callable[[Any], Any], draw: Callable[[int], Any], count: int, label: str,
    executor: Executor | None, progress: bool | None, max_failed: float,
) -> list[Any]:  # fmt: skip
    """The values of the replicates that succeeded, in order."""
    if not 0 <= max_failed < 1:
        raise ValueError(f"max_failed must be a share from 0 to below 1, not {max_failed!r}.")
    if executor is not None and not hasattr(executor, "shutdown"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, as from client.get_executor()."
        )
    job = _Job(statistic, draw)
    with bar(label, count, progress) as advance:
        done = {} if executor is None else _on_executor(job, count, executor, advance)
        for i in range(count):
            if i not in done:
                done[i] = next(job.outcomes(i, i + 1))
                advance(1)
    outcomes = [done[i] for i in range(count)]
    _report(outcomes, max_failed)
    return [outcome.value for outcome in outcomes if outcome.failure is None]


def _on_executor(
    job: _Job, count: int, executor: Executor, advance: Callable[[int], object]
) -> dict[int, _Outcome]:
    size = max(_LEAST_BATCH, -(-count // _BATCHES))
    done: dict[int, _Outcome] = {}
    futures = {}
    try:
        for start in range(0, count, size):
            futures[executor.submit(job, start, min(start + size, count))] = start
        for future in as_completed(futures):
            done.update(enumerate(future.result(), futures[future]))
            advance(len(future.result()))
    except BrokenExecutor:
        warn(
            f"A worker died and broke the executor, so {count - len(done)} replicates ran in this "
            "process instead. The result is the same.",
            ResamplingWarning,
        )
    finally:
        for future in futures:
            future.cancel()
    return done


def _report(outcomes: list[_Outcome], max_failed: float) -> None:
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    lines = []
    if failures:
        count = f"{len(failures)} of {len(outcomes)} replicates failed"
        if len(failures) > max_failed * len(outcomes):
            raise ResamplingError(
                f"{count}, more than max_failed allows. First cause: {failures[0]}"
            )
        lines.append(f"{count} and were left out. First cause: {failures[0]}")
    for name, times in Counter(name for outcome in outcomes for name in outcome.warnings).items():
        first = next(outcome.warnings[name] for outcome in outcomes if name in outcome.warnings)
        lines.append(f"{times} of {len(outcomes)} replicates gave a {name}, first: {first}")
    if lines:
        warn("\n".join(lines), ResamplingWarning)
