"""Run a statistic on many draws, here or on an executor, and account for what went wrong."""

import numbers
import pickle
import re
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.catching import collected_warnings
from _mixedcore.diagnostics import ResamplingError, ResamplingWarning, warn
from _mixedcore.execution import read_executor, run_all
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.progress import bar
from _mixedcore.reading import as_list, is_frame, is_pandas

_REPEATED = (
    "Rows drawn twice repeat their label: begin the statistic with table.reset_index(drop=True)."
)


class _Outcome(NamedTuple):
    value: Any
    failure: str | None
    warnings: dict[str, str]  # the first text of each class


class _Job:
    """All that a worker needs. It draws its own resamples, one at a time."""

    def __init__(self, statistic: Callable[[Any], Any], draw: Callable[[int], Any]) -> None:
        self.statistic, self.draw = statistic, draw

    def __call__(self, i: int) -> _Outcome:
        table, value, failure = self.draw(i), None, None
        with collected_warnings() as raised:
            try:
                value = self.statistic(table)
            except MemoryError:
                raise
            except Exception as error:
                repeated = is_pandas(table) and table.index.has_duplicates
                blamed = repeated and re.search("duplicate|unique|identical", str(error), re.I)
                if not isinstance(error, ArithmeticError | ValueError):  # as LinAlgError is
                    if blamed:
                        error.add_note(_REPEATED)
                    raise
                failure = f"{type(error).__name__}: {error}{f'. {_REPEATED}' if blamed else ''}"
        if not is_finite(value):
            value, failure = None, "the statistic returned NaN or infinity"
        return _Outcome(value, failure, dict(reversed(raised)))


def is_numeric(value: Any) -> bool:
    return isinstance(value, numbers.Number | np.ndarray | np.generic) and (
        np.asarray(value).dtype.kind in "biuf"
    )


def is_finite(value: Any) -> bool:
    """False only for numbers, arrays or frames that hold NaN or infinity."""
    if is_frame(value):
        value = np.asarray(value)
        if value.dtype == object:  # nullable columns, perhaps beside labels
            return all(x is not None for x in as_list(value.ravel())) or not _holds_numbers(value)
    elif isinstance(value, list | tuple):
        return all(map(is_finite, value))
    return not is_numeric(value) or bool(np.isfinite(value).all())


def _holds_numbers(value: Array) -> bool:
    return all(x is None or is_numeric(x) for x in as_list(value.ravel()))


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
    executor: Any, progress: bool | None, max_failed: float,
) -> list[Any]:  # fmt: skip
    """The values of the replicates that succeeded, in order."""
    if not 0 <= max_failed < 1:
        raise ValueError(f"max_failed must be a share from 0 to below 1, not {max_failed!r}.")
    job, executor = _Job(statistic, draw), read_executor(executor)
    with bar(label, count, progress) as advance:
        outcomes = run_all(job, range(count), executor, advance, ResamplingWarning)
    _report(outcomes, max_failed)
    return [outcome.value for outcome in outcomes if outcome.failure is None]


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
