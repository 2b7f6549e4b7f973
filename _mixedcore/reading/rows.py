"""Arguments that give each row a value: subjects, strata, weights, folds."""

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
        distinct.sort(key=lambda x: (isinstance(x, str), x))
    code = {level: i for i, level in enumerate(distinct)}
    return np.array([code[x] for x in labels], np.int64)
