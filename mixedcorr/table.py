"""Read arrays and data frames into one form."""

import sys
from collections import Counter
from collections.abc import Hashable
from typing import Any, TypeAlias

import attrs
import narwhals as nw
import numpy as np

from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory

from . import columns
from .misuse import check_for_misuse

Names: TypeAlias = tuple[Hashable, ...] | None

_BYTES_PER_VALUE = 32


@attrs.frozen(eq=False)
class Table:
    """A table, stored column by column."""

    values: Array  # (p, n) floats, NaN where missing
    names: Names = None
    special: dict[int, columns.Column] = attrs.field(factory=dict)  # labels or huge integers

    def label(self, j: int) -> str:
        return label(self.names, j)

    def column(self, j: int) -> columns.Column:
        return self.special.get(j) or columns.Column(self.values[j])


def label(names: Names, j: int) -> str:
    """How messages call column `j`."""
    return str(j) if names is None else repr(names[j])


def read_table(data: Any, *, least_rows: int = 3, vector: bool = False) -> Table:
    """Read `data`; with `vector`, a 1-D array or a series counts as one column."""
    if vector and hasattr(data, "to_frame") and len(getattr(data, "shape", ())) == 1:
        data = data.to_frame()
    if hasattr(data, "pointwise"):
        raise TypeError("Expected a table of observations, but got a correlation estimate.")
    if isinstance(data, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        table = _from_pandas(data)
    elif hasattr(data, "collect"):
        raise TypeError("The table is lazy: call .collect() first.")
    elif hasattr(data, "schema"):
        table = _from_frame(data)
    else:
        table = _from_array(data, vector)
    n_rows = table.values.shape[1]
    if n_rows < least_rows:
        raise ValueError(
            f"Too few rows: the table has {n_rows}, and at least {least_rows} are needed. "
            "Rows are observations; transpose a table that has its variables in rows."
        )
    check_for_misuse(table.values, table.names)
    return table


def unique_names(labels: Any) -> tuple[Hashable, ...]:
    names = tuple(labels)
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise ValueError(f"Column name {name!r} is a duplicate. Rename or drop one of the columns.")
    return names


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[1] == 0:
        raise ValueError(
            f"Expected a 2-D table with rows as observations and some columns, got shape {shape}."
        )
    require_memory(
        _BYTES_PER_VALUE * shape[0] * shape[1],
        f"A table of {shape[0]:,} rows and {shape[1]:,} columns",
        "Use fewer rows or columns.",
    )


def _from_array(data: Any, vector: bool) -> Table:
    if hasattr(data, "toarray"):
        _check_shape(data.shape)
        data = data.toarray()
    if not np.ma.isMaskedArray(data):
        data = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if data.dtype.names:
        _check_shape((len(data), len(data.dtype.names)))
        return _stack(
            [columns.from_array(data[x], repr(x)) for x in data.dtype.names], data.dtype.names
        )
    if vector and data.ndim == 1:
        data = data[:, None]
    _check_shape(data.shape)
    if data.dtype.kind in "bf" and not np.ma.isMaskedArray(data):
        return Table(_transposed(data))
    return _stack([columns.from_array(data[:, j], str(j)) for j in range(data.shape[1])], None)


def _transposed(data: Array) -> Array:
    values = np.empty(data.shape[::-1])
    # In slabs that fit the cache: a plain transpose of a tall table reads it once per column.
    for start in range(0, len(data), 2048):
        values[:, start : start + 2048] = data[start : start + 2048].T
    return values


def _from_pandas(data: Any) -> Table:
    _check_shape(data.shape)
    names = unique_names(data.columns.tolist())
    if names == tuple(range(len(names))) and data.index.inferred_type == "string":
        warn(
            "The rows have names and the columns only numbers. If the variables are in rows, "
            "transpose the table; if not, name the columns.",
            TableWarning,
        )
    if all(isinstance(x, np.dtype) and x.kind in "biuf" for x in set(data.dtypes.tolist())):
        values = _transposed(data.to_numpy(dtype=np.float64))
        if not (np.abs(values) >= columns.LARGEST_EXACT).any():
            return Table(values, names)
    return _stack([columns.from_pandas(series, repr(x)) for x, series in data.items()], names)


def _from_frame(data: Any) -> Table:
    _check_shape(data.shape)
    names = unique_names(getattr(data, "column_names", None) or data.columns)
    series = nw.from_native(data, eager_only=True).iter_columns()
    return _stack([columns.from_narwhals(x, repr(x.name)) for x in series], names)


def _stack(parts: list[columns.Column], names: Names) -> Table:
    special = {j: x for j, x in enumerate(parts) if x.exact is not None or x.levels is not None}
    return Table(np.array([part.values for part in parts]), names, special)
