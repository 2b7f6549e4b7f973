"""Read the columns of any table as numbers."""

from typing import Any

import attrs
import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..limits import require_memory
from ..names import Names, label, names_at
from .columns import LARGEST_EXACT, Column, read_column
from .misuse import check_for_misuse
from .source import Source

_BYTES_PER_VALUE = 32


@attrs.frozen(eq=False)
class Table:
    """A table, stored column by column."""

    values: Array  # (p, n) floats, NaN where missing
    names: Names = None
    special: dict[int, Column] = attrs.field(factory=dict)  # labels or huge integers

    def label(self, j: int) -> str:
        return label(self.names, j)

    def column(self, j: int) -> Column:
        return self.special.get(j) or Column(self.values[j])


def read_table(data: Any, *, least_rows: int = 3) -> Table:
    """Read `data`, and warn of what looks like a mistake."""
    source = Source(data)
    return checked(source, read_columns(source), least_rows)


def checked(source: Source, table: Table, least_rows: int) -> Table:
    require_rows(source, least_rows)
    if source.kind == "pandas" and source.names == tuple(range(source.n_columns)):
        _warn_if_named(source.row_labels)
    check_for_misuse(table.values, table.names)
    return table


def require_rows(source: Source, least: int) -> None:
    if source.n_rows < least:
        raise ValueError(
            f"Too few rows: the table has {source.n_rows}, and at least {least} are needed. "
            "Rows are observations; transpose a table that has its variables in rows."
        )


def read_columns(source: Source, index: Any = None) -> Table:
    if index is not None and np.array_equal(index, range(source.n_columns)):
        index = None
    chosen = range(source.n_columns) if index is None else index
    require_memory(
        _BYTES_PER_VALUE * source.n_rows * len(chosen),
        f"A table of {source.n_rows:,} rows and {len(chosen):,} columns",
        "Use fewer rows or columns.",
    )
    names = source.names if index is None else names_at(source.names, index)
    if source.kind == "sparse":
        source = Source(source.data.toarray())
    if (values := _plain(source, index)) is not None:
        return Table(values, names)
    parts = [read_column(source.raw(j), _Label(source, j)) for j in chosen]
    special = {j: x for j, x in enumerate(parts) if x.exact is not None or x.levels is not None}
    values = np.array([part.values for part in parts]).reshape(len(parts), source.n_rows)
    return Table(values, names, special)


@attrs.frozen
class _Label:
    """Shortening a name means a look at all the others, so it waits until a message needs it."""

    source: Source
    j: int

    def __str__(self) -> str:
        return self.source.label(self.j)


def _plain(source: Source, index: Any) -> Array | None:
    """All columns at once, if floats hold them exactly."""
    data = source.data
    if source.kind == "pandas":
        data = data if index is None else data.take(index, axis=1)
        kinds = set(data.dtypes.tolist())
    elif source.kind == "array" and not (np.ma.isMaskedArray(data) or data.dtype.names):
        data, kinds = np.asarray(data if index is None else data[:, index]), {data.dtype}
    else:
        return None
    if not all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds):
        return None
    data = data.to_numpy(np.float64) if source.kind == "pandas" else data
    values = np.empty(data.shape[::-1])
    # In slabs that fit the cache: a plain transpose of a tall table reads it once per column.
    for start in range(0, len(data), 2048):
        values[:, start : start + 2048] = data[start : start + 2048].T
    rounded = any(kind.kind in "iu" for kind in kinds) and (np.abs(values) >= LARGEST_EXACT).any()
    return None if rounded else values


def _warn_if_named(rows: Any) -> None:
    if rows.inferred_type == "string":
        warn(
            "The rows have names and the columns only numbers. If the variables are in rows, "
            "transpose the table; if not, name the columns.",
            TableWarning,
        )
