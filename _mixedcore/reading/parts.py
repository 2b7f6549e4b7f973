"""Tell a part of a table, given to choose its columns, from a second table."""

import contextlib
from collections.abc import Hashable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..frames import has_default_labels, is_frame, is_pandas
from ..frozen import Array
from ..names import quoted
from .alignment import labels_of_rows
from .columns import as_list
from .selection import Located, is_table, second_table_error
from .source import Source, as_columns

_IN_REPLICATE = ContextVar("in_replicate", default=False)


@contextlib.contextmanager
def parts_by_name() -> Iterator[None]:
    """For a statistic of a resampled table, whose values no longer equal those of its parts.

    The statistic of the whole table has checked them already.
    """
    token = _IN_REPLICATE.set(True)
    try:
        yield
    finally:
        _IN_REPLICATE.reset(token)


def own_columns(source: Source, selection: Any, argument: str) -> Any:
    """The selection, with each part of the table in it replaced by that part's positions.

    A table that is no part of `source` is refused: to read only its names would ignore its values.
    """
    if isinstance(selection, Mapping):
        return {key: own_columns(source, one, argument) for key, one in selection.items()}
    if isinstance(selection, list | tuple) and any(map(_has_rows, selection)):
        return [own_columns(source, one, argument) for one in selection]

    is_two_dimensional = is_table(selection)
    if is_two_dimensional or _is_series(selection):
        found = columns_of_part(source, selection)
        if found is None and is_two_dimensional and _IN_REPLICATE.get():
            found = _positions_by_name(source, Source(selection))
        if found is not None:
            return Located(found)
        if is_two_dimensional or _holds_observations(source, selection):
            has_our_names = _positions_by_name(source, Source(as_columns(selection))) is not None
            raise second_table_error(argument, has_our_names=has_our_names)
    elif np.iterable(selection) and _holds_observations(source, selection):
        raise second_table_error(argument)
    refuse_row_labels(source, selection)
    return selection


def columns_of_part(source: Source, table: Any) -> list[int] | None:
    """Where `source` has these named columns, with these values; None if it does not."""
    part = Source(as_columns(table))
    columns = _positions_by_name(source, part)
    if columns is None:
        return None
    if not part.n_rows:
        return columns if is_table(table) else None

    for rows, part_rows in _ways_to_match_rows(source, part):
        if all(
            _values_at(source.raw(j), rows) == _values_at(part.raw(k), part_rows)
            for k, j in enumerate(columns)
        ):
            return columns
    return None


def _positions_by_name(source: Source, part: Source) -> list[int] | None:
    position_of = {name: j for j, name in enumerate(source.keys)}
    if not part.names or not all(name in position_of for name in part.names):
        return None
    return [position_of[name] for name in part.names]


def _ways_to_match_rows(source: Source, part: Source) -> list[tuple[Array, Array]]:
    """By position; and by label, as either may hold only some rows, or a resample of them."""
    ways = []
    if source.n_rows == part.n_rows:
        ways.append((np.arange(source.n_rows), np.arange(part.n_rows)))

    labels = labels_of_rows(source)
    part_labels = labels_of_rows(part)
    if labels is not None and part_labels is not None:
        part_row_of = {label: i for i, label in enumerate(part_labels)}
        matches = [(i, part_row_of[x]) for i, x in enumerate(labels) if x in part_row_of]
        if matches:
            rows, part_rows = np.transpose(matches)
            ways.append((rows, part_rows))
    return ways


def _values_at(column: Any, rows: Array) -> list[Any]:
    values = as_list(column)
    return [values[row] for row in rows.tolist()]


def _has_rows(selection: Any) -> bool:
    return is_table(selection) or _is_series(selection)


def _is_series(selection: Any) -> bool:
    return is_frame(selection) and len(getattr(selection, "shape", ())) == 1


def _holds_observations(source: Source, values: Any) -> bool:
    """Whether a 1-D argument is a measurement of each row, and no choice of columns."""
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != source.n_rows:
        return False
    items = as_list(values)
    if not all(isinstance(item, Hashable) for item in items):  # several sets
        return False
    is_mask = len(items) == source.n_columns and set(map(type, items)) == {bool}
    if is_mask:
        return False
    if is_pandas(values) and source.kind == "pandas" and not has_default_labels(values.index):
        return set(values.index) == set(source.data.index)
    known = {*source.keys, *range(-source.n_columns, source.n_columns)}
    are_numbers = not any(isinstance(item, str | tuple) for item in items)
    return len(set(items)) < len(items) or (are_numbers and not set(items) <= known)


def refuse_row_labels(source: Source, selection: Any) -> None:
    """A name that labels a row, and no column, is the sign of a transposed table."""
    keys = selection if isinstance(selection, list | tuple) else [selection]
    names = set(source.names or ())
    unknown = [key for key in keys if isinstance(key, str) and key not in names]
    labels = labels_of_rows(source) if unknown else None
    if labels is not None and unknown[0] in labels.tolist():
        raise ValueError(
            f"Unknown column {quoted(unknown[0])}, but a row has that label. If the variables are "
            "in rows, transpose the table."
        )
