"""Arguments that give each row a value: subjects, strata, weights, folds."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from .columns import as_list
from .kinds import is_frame, is_pandas
from .selection import positions
from .source import Source
from .text import respellings


def per_row(source: Source, argument: Any, name: str) -> tuple[list[Any], list[int]]:
    """One value per row, and the position of the column that holds them, if one does."""
    if isinstance(argument, str) or not np.iterable(argument):
        if len(source.shape) != 2:
            raise ValueError(f"{name} names a column, but the data has none. Pass the values.")
        index = positions(argument, source.names, source.n_columns)
        return as_list(source.raw(index[0])), index
    require_aligned(source, argument, name)
    values, own = as_list(argument), getattr(argument, "name", None) if is_frame(argument) else None
    if own is not None and source.names and own in source.names:
        j = source.names.index(own)
        return values, [j] if as_list(source.raw(j)) == values else []
    return values, []


def read_strata(source: Source, strata: Any) -> tuple[list[Any], list[int]]:
    """As `per_row`, but several columns, named or given, may define the strata together."""
    if isinstance(strata, list | tuple) and _names_columns(source, strata):
        parts = [per_row(source, key, "strata") for key in strata]
    elif len(getattr(strata, "shape", ())) == 2:
        require_aligned(source, strata, "strata")
        own = Source(strata)
        parts = [per_row(source, own.raw(j), "strata") for j in range(own.n_columns)]
    else:
        return per_row(source, strata, "strata")
    labels = [None if None in row else row for row in zip(*(x for x, _ in parts), strict=True)]
    return labels, [j for _, index in parts for j in index]


def _names_columns(source: Source, keys: Sequence[Any]) -> bool:
    if len(keys) == source.n_rows or len(source.shape) != 2:
        return False
    return 0 < len(keys) < source.n_columns


def require_aligned(source: Source, other: Any, name: str) -> None:
    if source.kind == "pandas" and is_pandas(other) and not source.data.index.equals(other.index):
        raise ValueError(
            f"The row labels of {name} differ from the table's. Align them, as with "
            f"{name}.loc[table.index], or pass an array to match rows by position."
        )


def numbered(labels: list[Any], n_rows: int, name: str, *, sort: bool = True) -> Array:
    """Number the labels as they come, or sorted, which the order of rows cannot change."""
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError:
        distinct = [None]
    if len(labels) != n_rows or any(label is None for label in distinct):
        raise ValueError(f"{name} must give each of the {n_rows} rows a label, with none missing.")
    if twice := respellings(distinct):
        warn(f"Some {name} may be counted twice. {twice}", TableWarning)
    if sort:
        distinct.sort(key=sort_key)
    code = {level: i for i, level in enumerate(distinct)}
    return np.array([code[x] for x in labels], np.int64)


def sort_key(label: Any) -> Any:
    if isinstance(label, tuple):
        return 3, tuple(map(sort_key, label))
    return (0, label) if isinstance(label, numbers.Real) else (1, str(label))
