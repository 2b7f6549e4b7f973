"""An array that carries column names for as long as they are true."""

import zlib
from typing import Any, Literal

import numpy as np

from .frozen import Array
from .names import Carried, Names

Axis = Literal["columns", "rows", "both"]


class NamedArray(np.ndarray[Any, Any]):
    """`names` survives copying, pickling and a choice of a table's rows, and nothing else.

    Writes can come through any view, so a checksum and not a hook tells that the values changed.
    """

    _tag: tuple[Carried, Axis, int] | None = None

    @property
    def names(self) -> Names:
        """The names, or None once the array has been changed."""
        return self._tag[0] if self._tag and self._tag[2] == _checksum(self, self._tag[1]) else None

    @property
    def axis(self) -> Axis:
        return self._tag[1] if self._tag else "columns"

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        rows, *rest = key if isinstance(key, tuple) and key else (key,)
        whole = all(x is ... or (isinstance(x, slice) and x == slice(None)) for x in rest)
        if whole and rows is not None and self.axis == "columns" and np.ndim(part) == 2:
            return named(part, self.names if np.ndim(rows) < 2 else None)
        return part

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def copy(self, order: Any = "C") -> Any:
        return named(np.array(self, order=order), self.names, self.axis)

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, _: Any) -> Any:
        return self.copy("K")

    def __reduce_ex__(self, _: Any) -> Any:
        return named, (np.asarray(self), self.names, self.axis)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def named(values: Array, names: Names, axis: Axis = "columns") -> Array:
    """`values` with names along an axis; a plain array if there are none."""
    if names is None:
        return values
    array = values.view(NamedArray)
    array._tag = (Carried(names), axis, _checksum(values, axis))
    return array


def carried_names(data: Any) -> Names:
    """The column names that an array carries."""
    return data.names if isinstance(data, NamedArray) and data.axis != "rows" else None


def _checksum(array: Array, axis: Axis) -> int:
    # Some rows are enough to show that columns moved, and keep a choice of rows quick.
    values = np.asarray(array)[:: len(array) // 64 + 1 if axis == "columns" else 1]
    return zlib.crc32(np.ascontiguousarray(values).data, hash(array.shape) % 2**32)
