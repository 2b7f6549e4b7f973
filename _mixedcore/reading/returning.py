"""Build tables of the kind that the caller passed, with its labels."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from ..frozen import Array
from ..named import carried_names, carried_row_labels, named
from ..names import names_at
from . import arrow
from .source import Source


def native_frame(source: Source, frame: Any) -> Any:
    """A narwhals frame that was made from the source, as a table of the caller's library."""
    table = frame.to_native()
    if arrow.is_arrow_table(table):
        return arrow.with_valid_metadata(table, source.data.to_native().schema)
    return table


def labelled_like(source: Source, array: Array) -> Array:
    """An array with the rows and columns of the source's, and with the labels that it carries."""
    return named(array, carried_names(source.data), row_labels=carried_row_labels(source.data))


def with_values(source: Source, values: Array) -> Any:
    """The caller's table with these numbers, shape (n, p), in place of its own."""
    data = source.data
    if source.kind == "pandas":
        return type(data)(values, data.index, data.columns)
    if source.kind == "frame":
        columns = [
            nw.new_series(str(name), _with_nulls(column), nw.Float64, backend=data.implementation)
            for name, column in zip(source.keys, values.T, strict=True)
        ]
        return native_frame(source, data.with_columns(columns))
    if source.kind == "sparse":
        return type(data)(values)
    if source.is_record_array:
        record = [(name, float) for name in data.dtype.names]
        return np.ascontiguousarray(values).view(record)[:, 0]
    if np.ma.isMaskedArray(data):
        return np.ma.masked_invalid(values)
    return labelled_like(source, np.ascontiguousarray(values))


def _with_nulls(column: Array) -> Any:
    """Polars and Arrow take NaN for a number, and only null for a missing value."""
    is_missing = np.isnan(column)
    if not is_missing.any():
        return column.copy()
    values = column.astype(object)
    values[is_missing] = None
    return values.tolist()


def with_donors(source: Source, donors: dict[int, Array]) -> Any:
    """The caller's table, in which column j takes its values from the rows `donors[j]`."""
    data = source.data
    if source.kind == "frame":
        columns = [source.raw(j)[rows] for j, rows in donors.items()]
        return native_frame(source, data.with_columns(columns))

    if source.kind == "pandas":
        frame = data.copy()
        for j, rows in donors.items():
            frame.isetitem(j, source.raw(j).array.take(rows))
        return frame

    array = data.toarray() if source.kind == "sparse" else data.copy()
    if np.ma.isMaskedArray(array):
        array.soften_mask()  # a hard mask ignores writes
    for j, rows in donors.items():
        place = data.dtype.names[j] if source.is_record_array else (slice(None), j)
        array[place] = source.raw(j)[rows]
    if source.kind == "sparse":
        return type(data)(array)
    return labelled_like(source, array)


def without_columns(source: Source, columns: Sequence[int]) -> Any:
    """The caller's table less these columns."""
    if not len(columns):
        return source.given
    return only_columns(source, np.setdiff1d(np.arange(source.n_columns), columns))


def only_columns(source: Source, kept: Sequence[int] | Array) -> Any:
    """The caller's table with these columns, in this order, and with its row labels."""
    if source.kind == "pandas":
        return source.data.take(kept, axis=1)
    if source.kind == "frame":
        names = [source.keys[j] for j in kept] + source.index_columns
        return native_frame(source, source.data.select(names))
    if source.kind == "sparse":
        return source.data.tocsr()[:, kept]
    if source.is_record_array:
        return source.data[[source.keys[j] for j in kept]]
    names_kept = names_at(source.names, kept)
    return named(source.data[:, kept], names_kept, row_labels=source.row_labels)
