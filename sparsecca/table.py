"""Read chosen columns of a table as finite numbers."""

import decimal
import numbers
import re
from typing import Any

import narwhals as nw
import numpy as np

from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory

from .selection import column_names, label

_ID_NAME = re.compile(r"(?i:(.*[ ._-])?id|index|unnamed: \d+)|.*[a-z]I[Dd]")
_MISSING_MARKS = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "missing"}


class Table:
    """An array or data frame. Columns are read on demand, so unused ones may hold anything."""

    def __init__(self, data: Any) -> None:
        if hasattr(data, "pointwise"):
            raise TypeError("Expected a table of observations, but got a correlation estimate.")
        if hasattr(type(data), "collect"):
            raise TypeError("The table is lazy: call .collect() first.")
        self.names = column_names(data)
        if hasattr(data, "toarray"):
            require_memory(
                16.0 * data.shape[0] * data.shape[-1], "The dense table", "Use less of it."
            )
            data = data.toarray()
        elif self.names is None and not np.ma.isMaskedArray(data):
            data = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
        elif self.names is not None and not hasattr(data, "iloc"):
            data = nw.from_native(data, eager_only=True)
        if len(data.shape) != 2:
            raise ValueError(f"Expected a 2-D table with rows as observations, got {data.shape}.")
        self.data = data
        self.n_rows, self.n_columns = data.shape

    def numbers(self, index: Any) -> Array:
        """The columns at these positions, shape (n, len(index))."""
        values = self._plain(index)
        if values is None:
            values = np.column_stack([self._column(j) for j in index])
        if self.n_rows:
            for j, column, low, high in zip(
                index, values.T, values.min(0), values.max(0), strict=True
            ):
                self._check(j, column, float(low), float(high))
        return values

    def _check(self, j: int, column: Array, low: float, high: float) -> None:
        if not -np.inf < low <= high < np.inf:
            raise ValueError(
                f"Column {label(self.names, j)} has missing or infinite values. Drop or fill those "
                "rows, or use mixedcorr.latent_scores of the table, which takes both."
            )
        # Past 2⁵³ integers are rounded, which must not eat the variation; squares must fit too.
        rounded = max(-low, high) > 2**53 and high - low < 2**33
        if rounded or not (low == high or 1e-100 < high - low < 1e100):
            raise ValueError(
                f"Column {label(self.names, j)} holds numbers too large or too small to regress "
                "on. Subtract its smallest value, or rescale it."
            )
        if (
            self.names is not None
            and _ID_NAME.fullmatch(str(self.names[j]))
            and not (column % 1).any()
        ):
            warn(
                f"Column {self.names[j]!r} looks like an ID or row number, and is treated as a "
                "variable. Drop it, or pass it as subjects.",
                TableWarning,
            )

    def raw(self, j: int) -> Any:
        """One column as it is: a pandas or narwhals series, or an array."""
        return self.data.iloc[:, j] if hasattr(self.data, "iloc") else self.data[:, int(j)]

    def _plain(self, index: Any) -> Array | None:
        if hasattr(self.data, "iloc"):
            kinds = self.data.dtypes.to_numpy()[index]
            if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in kinds):
                return np.asarray(self.data.take(index, axis=1).to_numpy(dtype=np.float64))
        elif type(self.data) is np.ndarray and self.data.dtype.kind in "biuf":
            return np.asarray(self.data[:, index], np.float64)
        return None if len(index) else np.empty((self.n_rows, 0))

    def _column(self, j: int) -> Array:
        column = self.raw(j)
        items, levels = as_list(column), _declared_levels(column)
        if levels is None:
            present = {item for item in items if item is not None}
            if not _is_category(column) and all(map(_is_number, present)):
                return np.array(items, np.float64)
            levels = _two_labels(present, label(self.names, j))
        code = {level: i for i, level in enumerate(levels)}
        return np.array([code.get(item) for item in items], np.float64)


def as_list(column: Any) -> list[Any]:
    """The values of a series or 1-D array, with None for missing ones."""
    if hasattr(column, "isna"):
        return [None if gap else x for x, gap in zip(column.tolist(), column.isna(), strict=True)]
    for method in ("to_list", "to_pylist", "tolist"):
        if hasattr(column, method):
            dates = getattr(getattr(column, "dtype", None), "kind", None) in ("M", "m")
            column = getattr(column.astype(str) if dates else column, method)()
            break
    return [None if _is_number(x) and x != x else x for x in column]


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real | decimal.Decimal | np.bool_)


def _is_category(column: Any) -> bool:
    return str(column.dtype).lower().startswith(("categor", "dictionary"))


def _declared_levels(column: Any) -> list[Any] | None:
    if getattr(column.dtype, "ordered", False) or isinstance(column.dtype, nw.Enum):
        return list(column.dtype.categories)
    native = column.to_native() if isinstance(column, nw.Series) else None
    if native is not None and getattr(getattr(native, "type", None), "ordered", False):
        return list(native.combine_chunks().dictionary.to_pylist())
    return None


def _two_labels(present: set[Any], name: str) -> list[Any]:
    levels = sorted(present, key=str)
    plain = all(_is_number(x) or str(x).isdecimal() for x in levels)
    words = all(
        isinstance(x, str) and x.strip().lower() not in _MISSING_MARKS and any(map(str.isalpha, x))
        for x in levels
    )
    if len(levels) > 2 or not (plain or words):
        odd = next((x for x in levels if not str(x).replace(".", "").isdecimal()), levels[0])
        raise TypeError(
            f"Column {name} holds text, dates or unordered categories, such as {odd!r}. Convert it "
            "to numbers (mind decimal commas and marks for missing values), split it into 0/1 "
            "columns, or leave it out by naming x and y."
        )
    if plain:
        levels.sort(key=float)
    if len(levels) == 2:
        warn(
            f"Column {name} has two labels, coded {levels[0]!r} = 0 and {levels[1]!r} = 1.",
            TableWarning,
        )
    return levels
