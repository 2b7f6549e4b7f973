"""Refuse to match rows by position where their labels say otherwise."""

from typing import Any

import numpy as np

from ..arguments import is_integer
from ..frames import is_frame, is_pandas
from ..frozen import Array
from ..named import carried_row_labels
from . import arrow
from .columns import as_list
from .selection import is_table
from .source import Source

FOLLOWING_ROWS = "Where rows are resampled or split, pass a column name, so that the values follow."


def labels_of_rows(source: Source) -> Array | None:
    """The row labels of any kind of table, as Python objects that compare between kinds."""
    if source.kind == "array":
        return carried_row_labels(source.data)
    if len(source.index_columns) > 1:
        levels = [as_list(source.data[name]) for name in source.index_columns]
        return _as_objects(list(zip(*levels, strict=True)))
    if source.row_labels is not None:
        return _as_objects(as_list(source.row_labels))
    numbers = arrow.range_index(source.given)
    return None if numbers is None else _as_objects(list(numbers))


def _as_objects(labels: list[Any]) -> Array:
    array = np.fromiter(labels, object, len(labels))  # np.array would unpack tuples
    array.flags.writeable = False
    return array


def require_aligned(source: Source, other: Any, name: str) -> None:
    """`other` has an entry for each row of the table. Two pandas indexes must be equal."""
    if source.kind == "pandas" and is_pandas(other):
        is_aligned = source.data.index.equals(other.index)
    else:
        is_aligned = not labels_conflict(source, other)
    if not is_aligned:
        raise ValueError(
            f"The row labels of {name} differ from the table's. Align them, as with "
            f"{name}.loc[table.index], or pass numpy.array({name}) to match rows by position. "
            f"{FOLLOWING_ROWS}"
        )


def labels_conflict(source: Source, other: Any) -> bool:
    """Whether both have row labels, and those show that the rows do not correspond."""
    theirs = _labels_of_any(other)
    ours = None if theirs is None else labels_of_rows(source)
    if ours is None or theirs is None or len(ours) != len(theirs):
        return False  # the caller's check of lengths has the better message
    first = ours.tolist()
    second = theirs.tolist()
    if first == second:
        return False

    first_texts = [str(label) for label in first]
    second_texts = [str(label) for label in second]
    if set(first_texts) & set(second_texts):
        return first_texts != second_texts
    # Whole numbers may be no more than the row numbers of a table without IDs, or of a fold of it.
    return not any(all(map(is_integer, labels)) for labels in (first, second))


def _labels_of_any(values: Any) -> Array | None:
    has_index = is_pandas(values) or (is_frame(values) and is_table(values))
    return labels_of_rows(Source(values)) if has_index else carried_row_labels(values)
