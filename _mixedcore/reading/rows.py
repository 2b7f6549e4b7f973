"""Arguments that give each row a value: subjects, strata, weights, folds."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnostics import TableWarning, warn
from ..frames import is_frame
from ..frozen import Array
from .alignment import FOLLOWING_ROWS, require_aligned
from .columns import as_list
from .parts import refuse_row_labels
from .selection import is_table, positions
from .source import Source
from .text import respellings


def per_row(source: Source, argument: Any, name: str) -> tuple[list[Any], list[int]]:
    """One value per row, and the position of the column that holds them, if one does."""
    if isinstance(argument, str) or not np.iterable(argument):
        if len(source.shape) != 2:
            raise ValueError(f"{name} names a column, but the data has none. Pass the values.")
        refuse_row_labels(source, argument)
        columns = positions(argument, source.names, source.n_columns)
        return as_list(source.raw(columns[0])), columns

    if isinstance(argument, Mapping):  # only its keys would be read
        raise TypeError(
            f"{name} must give a value for each row, in order. For a mapping from row labels, pass "
            f"table.index.map({name})."
        )
    require_aligned(source, argument, name)
    values = as_list(argument)
    series_name = getattr(argument, "name", None) if is_frame(argument) else None
    if series_name is not None and source.names and series_name in source.names:
        j = source.names.index(series_name)
        if as_list(source.raw(j)) == values:
            return values, [j]
    return values, []


def read_strata(source: Source, strata: Any) -> tuple[list[Any], list[int]]:
    """As `per_row`, but several columns, named or given, may define the strata together."""
    if is_list_of_columns(source, strata):
        factors = list(strata)
    elif is_table(strata):
        require_aligned(source, strata, "strata")
        table = Source(strata)
        factors = [table.raw(j) for j in range(table.n_columns)]
    else:
        return per_row(source, strata, "strata")

    labels_of_factor = []
    columns = []
    for factor in factors:
        labels, held_in = per_row(source, factor, "strata")
        labels_of_factor.append(labels)
        columns += held_in
    combinations = zip(*labels_of_factor, strict=True)
    return [None if None in labels else labels for labels in combinations], columns


def is_list_of_columns(source: Source, argument: Any) -> bool:
    """A list as long as the table holds a value for each row instead."""
    if not isinstance(argument, list | tuple) or len(source.shape) != 2:
        return False
    return len(argument) != source.n_rows and 0 < len(argument) < source.n_columns


def holds_values(source: Source, argument: Any) -> bool:
    """Whether an argument is data of its own, a value per row, and not a choice of columns."""
    shape = getattr(argument, "shape", None) or np.shape(argument)
    fits_a_mask = shape == (source.n_columns,) and source.n_columns != source.n_rows
    if fits_a_mask and np.asarray(argument).dtype == bool:
        return False
    return len(shape) == 2 or (len(shape) == 1 and shape[0] >= min(source.shape))


def numbered(labels: list[Any], n_rows: int, name: str, *, sort: bool = True) -> Array:
    """Number the labels as they come, or sorted, which the order of rows cannot change."""
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError:  # lists are no labels
        distinct = [None]
    if len(labels) != n_rows or any(label is None for label in distinct):
        raise ValueError(
            f"{name} must give each of the {n_rows} rows a label, with none missing. "
            f"{FOLLOWING_ROWS}"
        )

    spelled_twice = respellings(distinct)
    if spelled_twice:
        warn(f"Some {name} may be counted twice. {spelled_twice}", TableWarning)
    if sort:
        distinct.sort(key=sort_key)
    code_of = {label: code for code, label in enumerate(distinct)}
    return np.array([code_of[label] for label in labels], np.int64)


def sort_key(label: Any) -> Any:
    """Sorts labels of mixed types: numbers, then text, then tuples."""
    if isinstance(label, numbers.Real):
        return 0, label
    if isinstance(label, tuple):
        return 2, tuple(map(sort_key, label))
    return 1, str(label)
