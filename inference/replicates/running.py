"""Run a statistic on many tables, here or on an executor, and account for what went wrong."""

import numbers
import pickle
import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from toolz import concat, groupby, unique

from _mixedcore.aliases import ExecutorLike, Statistic
from _mixedcore.catching import RaisedWarning, collected_warnings
from _mixedcore.diagnostics import ResamplingError, ResamplingWarning, warn
from _mixedcore.execution import read_executor, run_all
from _mixedcore.frames import is_frame, is_pandas
from _mixedcore.limits import require_memory
from _mixedcore.progress import bar
from _mixedcore.reading import as_list, parts_by_name

_REPEATED_LABELS = (
    "Rows drawn twice repeat their label: begin the statistic with table.reset_index(drop=True)."
)
# What Python needs around each replicate's own bytes.
_OVERHEAD_BYTES = 300.0


@attrs.frozen
class RunOptions:
    """The arguments of a public function that say how its replicates are run."""

    executor: ExecutorLike
    progress: bool | None
    max_failed: float


def estimate_of_whole(statistic: Any, table: Any, n_replicates: int) -> Any:
    """The statistic of the whole table, once it is clear that its replicates will fit in memory."""
    if not callable(statistic):
        raise TypeError(
            f"statistic must be a function of a table, not {type(statistic).__name__}. "
            "It comes first, and the table second."
        )
    estimate = statistic(table)
    if not _is_finite(estimate):
        raise ValueError("The statistic of the whole table holds NaN or infinity.")
    require_memory(
        (_size_in_bytes(estimate) + _OVERHEAD_BYTES) * n_replicates,
        f"Keeping {n_replicates:,} replicates",
        "Ask for fewer, or have the statistic return only what you need.",
    )
    return estimate


def run_replicates(
    statistic: Statistic,
    table_of: Callable[[int], Any],
    *,
    count: int,
    label: str,
    options: RunOptions,
) -> list[Any]:
    """The values of the replicates that succeeded, in order."""
    if not 0 <= options.max_failed < 1:
        raise ValueError(
            f"max_failed must be a share from 0 to below 1, not {options.max_failed!r}."
        )
    job = _ReplicateJob(statistic, table_of)
    executor = read_executor(options.executor)
    with bar(label, count, options.progress) as advance:
        outcomes = run_all(
            job, range(count), executor=executor, advance=advance, category=ResamplingWarning
        )
    _report(outcomes, options.max_failed)
    return [outcome.value for outcome in outcomes if outcome.failure is None]


@attrs.frozen(eq=False)
class _Outcome:
    value: Any
    failure: str | None
    warnings: tuple[RaisedWarning, ...]  # the first of each class


@attrs.frozen(eq=False)
class _ReplicateJob:
    """All that a worker needs. It draws its own tables, one at a time."""

    statistic: Statistic
    table_of: Callable[[int], Any]

    def __call__(self, i: int) -> _Outcome:
        table = self.table_of(i)
        with collected_warnings() as raised, parts_by_name():
            value, failure = _attempt(self.statistic, table)
        first_of_each_class = unique(raised, key=lambda warning: warning.category)
        return _Outcome(value, failure, tuple(first_of_each_class))


def _attempt(statistic: Statistic, table: Any) -> tuple[Any, str | None]:
    """The statistic's value, or else why this table gave none."""
    try:
        value = statistic(table)
    except MemoryError:
        raise
    except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError
        failure = f"{type(error).__name__}: {error}"
        if _is_due_to_repeated_labels(error, table):
            failure += f". {_REPEATED_LABELS}"
        return None, failure
    except Exception as error:  # a mistake in the code, and no fault of this table
        if _is_due_to_repeated_labels(error, table):
            error.add_note(_REPEATED_LABELS)
        raise
    if not _is_finite(value):
        return None, "the statistic returned NaN or infinity"
    return value, None


def _is_due_to_repeated_labels(error: Exception, table: Any) -> bool:
    if not is_pandas(table) or not table.index.has_duplicates:
        return False
    return re.search("duplicate|unique|identical", str(error), re.IGNORECASE) is not None


def _report(outcomes: list[_Outcome], max_failed: float) -> None:
    lines = []
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    if failures:
        tally = f"{len(failures)} of {len(outcomes)} replicates failed"
        if len(failures) > max_failed * len(outcomes):
            raise ResamplingError(
                f"{tally}, more than max_failed allows. First cause: {failures[0]}"
            )
        lines.append(f"{tally} and were left out. First cause: {failures[0]}")

    raised = concat(outcome.warnings for outcome in outcomes)
    for category, alike in groupby(lambda warning: warning.category, raised).items():
        lines.append(
            f"{len(alike)} of {len(outcomes)} replicates gave a {category}, first: {alike[0].text}"
        )
    if lines:
        warn("\n".join(lines), ResamplingWarning)


def _size_in_bytes(value: Any) -> int:
    try:
        return len(pickle.dumps(value))
    except (pickle.PicklingError, TypeError, AttributeError):
        return 0


def is_numeric(value: Any) -> bool:
    """A real number, or an array of them."""
    if not isinstance(value, numbers.Number | np.ndarray | np.generic):
        return False
    return np.asarray(value).dtype.kind in "biuf"


def _is_finite(value: Any) -> bool:
    """False only for numbers, arrays or frames that hold NaN or infinity."""
    if isinstance(value, list | tuple):
        return all(map(_is_finite, value))
    if is_frame(value):
        value = np.asarray(value)
        if value.dtype == object:  # nullable columns, perhaps beside labels
            entries = as_list(value.ravel())
            present = [entry for entry in entries if entry is not None]
            return len(present) == len(entries) or not all(map(is_numeric, present))
    return not is_numeric(value) or bool(np.isfinite(value).all())
