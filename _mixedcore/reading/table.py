"""Read the columns of any table as numbers."""

import functools
from typing import Any

import attrs
import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..limits import require_memory
from ..names import Names, label, names_at
from .columns import Column, may_be_rounded, read_column
from .misuse import check_for_misuse
from .source import Source
from .sparse import SparseColumns, as_dense, read_sparse, with_empty_rows
from .transposed import transposing_advice

# The floats, their ranks, and the counts of their levels. Steps that need more ask for it.
_BYTES_PER_VALUE = 16
# A plain transpose of a tall table reads it once per column. Slabs of this height fit the cache.
_ROWS_PER_SLAB = 512
# Any two rows have a correlation of 1 or −1.
MIN_ROWS = 3


@attrs.frozen(eq=False)
class Table:
    """A table, stored column by column."""

    stored: Array | SparseColumns  # (p, n) floats, NaN where missing
    names: Names = None
    special: dict[int, Column] = attrs.field(factory=dict)  # labels or huge integers

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of columns and of rows."""
        p, n = self.stored.shape
        return p, n

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.stored, np.ndarray)

    @functools.cached_property
    def values(self) -> Array:
        """All the values, for the steps that cannot leave a sparse table as it is."""
        if self.is_sparse:
            require_dense(*self.shape)
        return as_dense(self.stored)

    @property
    def has_missing(self) -> bool:
        numbers = self.stored if isinstance(self.stored, np.ndarray) else self.stored.data
        return bool(np.isnan(numbers.min(initial=0)))

    def every_nth_row(self, step: int) -> Array:
        return as_dense(self.stored[:, ::step])

    def without_values_in(self, is_empty_row: Array) -> "Table":
        if self.is_sparse:
            return attrs.evolve(self, stored=with_empty_rows(self.stored, is_empty_row))
        return attrs.evolve(self, stored=np.where(is_empty_row, np.nan, self.stored))

    def label(self, j: int) -> str:
        return label(self.names, j)

    def column(self, j: int) -> Column:
        return self.special.get(j) or Column(self.values[j])


def read_table(data: Any, *, min_rows: int = MIN_ROWS) -> Table:
    """Read `data`, and warn of what looks like a mistake."""
    source = Source(data)
    table = read_columns(source)
    check_table(source, table, min_rows)
    return table


def check_table(source: Source, table: Table, min_rows: int = MIN_ROWS) -> None:
    require_rows(source, min_rows)
    has_numbered_columns = source.names == tuple(range(source.n_columns))
    if source.kind == "pandas" and has_numbered_columns:
        _warn_of_named_rows(source.row_labels)
    check_for_misuse(table.stored, table.names)


def require_rows(source: Source, min_rows: int = MIN_ROWS) -> None:
    if source.n_rows < min_rows:
        advice = transposing_advice(source.n_rows, source.n_columns) if source.n_rows else ""
        raise ValueError(
            f"Too few rows: the table has {source.n_rows}, and at least {min_rows} are needed. "
            f"Rows are observations.{advice}"
        )


def read_columns(source: Source, index: Any = None) -> Table:
    """The columns at these positions; by default all."""
    if index is not None and np.array_equal(index, range(source.n_columns)):
        index = None
    chosen = range(source.n_columns) if index is None else index
    names = source.names if index is None else names_at(source.names, index)
    if source.kind == "sparse":
        stored = read_sparse(source.data, index)
        if stored is not None:
            return Table(stored, names)

    require_dense(len(chosen), source.n_rows)
    if source.kind == "sparse":
        source = Source(source.data.toarray())

    values = _all_at_once(source, index)
    if values is not None:
        return Table(values, names)

    columns = [read_column(source.raw(j), _LazyLabel(source, j)) for j in chosen]
    values = np.array([column.values for column in columns]).reshape(len(columns), source.n_rows)
    special = {
        j: column
        for j, column in enumerate(columns)
        if column.exact is not None or column.levels is not None
    }
    return Table(values, names, special)


def require_dense(p: int, n: int, bytes_per_value: float = _BYTES_PER_VALUE) -> None:
    """Refuse a step that holds so many bytes for every value of a table, if they cannot fit."""
    require_memory(
        bytes_per_value * n * p,
        f"A table of {n:,} rows and {p:,} columns",
        "Use fewer rows or columns.",
    )


@attrs.frozen
class _LazyLabel:
    """Shortening a name means a look at all the others, so it waits until a message needs it."""

    source: Source
    j: int

    def __str__(self) -> str:
        return self.source.label(self.j)


def _all_at_once(source: Source, index: Any) -> Array | None:
    """The values, if all columns are plain numbers that floats hold exactly."""
    data = source.data
    if source.kind == "pandas":
        data = data if index is None else data.take(index, axis=1)
        dtypes = set(data.dtypes.tolist())
    elif source.kind == "array" and not (np.ma.isMaskedArray(data) or source.is_record_array):
        data = np.asarray(data if index is None else data[:, index])
        dtypes = {data.dtype}
    else:
        return None
    if not all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes):
        return None

    if source.kind == "pandas":
        data = data.to_numpy(np.float64 if len(dtypes) > 1 else None)
    values = _transposed(data)
    has_long_integers = any(dtype.kind in "iu" and dtype.itemsize > 4 for dtype in dtypes)
    return None if has_long_integers and may_be_rounded(values) else values


def _transposed(array: Array) -> Array:
    if array.flags.f_contiguous:
        return np.array(array.T, np.float64, order="C")
    values = np.empty(array.shape[::-1])
    for start in range(0, len(array), _ROWS_PER_SLAB):
        rows = slice(start, start + _ROWS_PER_SLAB)
        values[:, rows] = array[rows].T
    return values


def _warn_of_named_rows(index: Any) -> None:
    if index.inferred_type == "string":
        warn(
            "The rows have names and the columns only numbers. If the variables are in rows, "
            "transpose the table; if not, name the columns.",
            TableWarning,
        )
