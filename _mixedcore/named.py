"""An array that carries column names and row labels for as long as they are true."""

import functools
from typing import Any, Literal, NamedTuple

import numpy as np

from .frozen import Array
from .names import Carried, Names

Axis = Literal["columns", "rows", "both"]

# Checksums are taken in pieces, so that a large matrix needs no temporary of its own size.
_VALUES_PER_PIECE = 2**16


class _Tag(NamedTuple):
    names: Carried | None
    axis: Axis
    row_labels: Array | None  # of the table whose rows these are
    checksums: Array  # one for each row, so that a choice of rows can take its own

    def of_rows(self, rows: Any) -> "_Tag":
        row_labels = None if self.row_labels is None else self.row_labels[rows]
        return self._replace(row_labels=row_labels, checksums=self.checksums[rows])


class NamedArray(np.ndarray[Any, Any]):
    """Its labels survive copying, pickling and a choice of a table's rows, and nothing else.

    Writes can come through any view, so checksums and not a hook tell that the values changed.
    """

    _tag: _Tag | None = None

    @property
    def names(self) -> Names:
        """The names, or None once the array has been changed."""
        tag = self._valid_tag()
        return None if tag is None else tag.names

    @property
    def row_labels(self) -> Array | None:
        """The labels of the table's rows, or None once the array has been changed."""
        if self._tag is None or self._tag.row_labels is None:
            return None
        tag = self._valid_tag()
        return None if tag is None else tag.row_labels

    @property
    def axis(self) -> Axis:
        """The axis along which the names run."""
        return "columns" if self._tag is None else self._tag.axis

    def _valid_tag(self) -> _Tag | None:
        if self._tag is None or not np.array_equal(self._tag.checksums, _checksums(self)):
            return None
        return self._tag

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        tag = self._tag
        is_table = tag is not None and tag.axis == "columns" and len(tag.checksums) == len(self)
        if tag is None or not is_table or np.ndim(part) != self.ndim:
            return part
        rows, *other_axes = key if isinstance(key, tuple) and key else (key,)
        if rows is None or np.ndim(rows) > 1 or not all(map(_is_whole_axis, other_axes)):
            return part
        return _tagged(part, tag.of_rows(rows))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def copy(self, order: Any = "C") -> Any:
        return _tagged(np.array(self, order=order), self._valid_tag())

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, _: Any) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, _: Any) -> Any:
        return named, (np.asarray(self), self.names, self.axis, self.row_labels)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def named(
    values: Array, names: Names, axis: Axis = "columns", row_labels: Array | None = None
) -> Array:
    """`values` with names along an axis, and row labels; a plain array if there are neither."""
    if names is None and row_labels is None:
        return values
    carried = None if names is None else Carried(names)
    return _tagged(values, _Tag(carried, axis, row_labels, _checksums(values)))


def carried_names(data: Any) -> Names:
    """The column names that an array carries."""
    return data.names if isinstance(data, NamedArray) and data.axis != "rows" else None


def has_lost_names(data: Any) -> bool:
    """Whether a table had column names until a value was changed."""
    tag = data._tag if isinstance(data, NamedArray) else None
    had_names = tag is not None and tag.axis == "columns" and tag.names is not None
    return had_names and data.names is None


def carried_row_labels(data: Any) -> Array | None:
    return data.row_labels if isinstance(data, NamedArray) else None


def _tagged(values: Array, tag: _Tag | None) -> Array:
    if tag is None:
        return values
    array = values.view(NamedArray)
    array._tag = tag
    return array


def _is_whole_axis(key: Any) -> bool:
    return key is ... or (isinstance(key, slice) and key == slice(None))


def _checksums(array: Array) -> Array:
    """For each row, a weighted sum of its values' bits, modulo 2⁶⁴."""
    values = np.asarray(array)
    n_columns = int(np.prod(values.shape[1:]))
    values = values.reshape(len(values), n_columns)
    rows_per_piece = _VALUES_PER_PIECE // max(n_columns, 1) + 1

    checksums = np.empty(len(values), np.uint64)
    for start in range(0, len(values), rows_per_piece):
        rows = slice(start, start + rows_per_piece)
        bits = np.asarray(values[rows], np.float64).view(np.uint64)
        # Without this fold, two changes of sign would cancel in the highest bit.
        folded = bits ^ (bits >> np.uint64(32))
        checksums[rows] = folded @ _multipliers(n_columns)
    return checksums


@functools.lru_cache(16)
def _multipliers(count: int) -> Array:
    """Odd, so that a change to any one value changes the sum. The seed is arbitrary."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
