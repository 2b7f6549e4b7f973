"""Fill the missing values of one table with values that another has."""

import contextlib
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from ..frozen import Array
from .columns import as_list
from .returning import labelled_like, native_frame
from .source import Source


class Filling(NamedTuple):
    rows: Array  # of the table to fill
    donor: Any  # a column of the other table, as `Source.raw` gives it
    donor_rows: Array


def with_fillings(source: Source, fillings: dict[int, Filling]) -> Any:
    """The caller's table, filled column by column. An empty column takes its donor's dtype."""
    data = source.data
    if source.kind == "pandas":
        frame = data.copy()
        for j, filling in fillings.items():
            frame.isetitem(j, _pandas_column(source.raw(j), filling))
        return frame

    if source.kind == "frame":
        columns = [_frame_column(source.raw(j), filling) for j, filling in fillings.items()]
        return native_frame(source, data.with_columns(columns))

    array = data.toarray() if source.kind == "sparse" else data.copy()
    if np.ma.isMaskedArray(array):
        array.soften_mask()
    if array.dtype.kind in "biu":  # a masked one; the donor's values need not be whole
        array = array.astype(np.float64)
    for j, filling in fillings.items():
        column = array[data.dtype.names[j]] if source.is_record_array else array[:, j]
        column[filling.rows] = _donated(filling)
    return type(data)(array) if source.kind == "sparse" else labelled_like(source, array)


def _donated(filling: Filling) -> list[Any]:
    values = as_list(filling.donor)
    return [values[row] for row in filling.donor_rows]


def _filled_values(column: Any, filling: Filling) -> list[Any]:
    values = as_list(column)
    for row, value in zip(filling.rows, _donated(filling), strict=True):
        values[row] = value
    return values


def _pandas_column(column: Any, filling: Filling) -> Any:
    values = _filled_values(column, filling)
    is_empty = len(filling.rows) == len(column)
    dtypes = [column.dtype, filling.donor.dtype]
    for dtype in dtypes[::-1] if is_empty else dtypes:
        if hasattr(dtype, "categories") and not set(values) <= set(dtype.categories):
            continue
        try:
            filled = type(column)(values, column.index, dtype)
        except (TypeError, ValueError):
            continue
        if as_list(filled) == values:
            return filled.array
    return type(column)(values).array


def _frame_column(column: Any, filling: Filling) -> Any:
    values = _filled_values(column, filling)
    dtypes = [] if len(filling.rows) == len(column) else [column.dtype]
    if isinstance(filling.donor, nw.Series):
        dtypes.append(filling.donor.dtype)
    for dtype in dtypes:
        # Each library has errors of its own for a value that a dtype cannot hold.
        with contextlib.suppress(Exception):
            filled = nw.new_series(column.name, values, dtype, backend=column.implementation)
            if dtype.is_float() or as_list(filled) == values:
                return filled
    values = [float(value) for value in values] if column.dtype.is_numeric() else values
    return nw.new_series(column.name, values, backend=column.implementation)
