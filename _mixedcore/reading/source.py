"""A table as the caller holds it: its names, its columns one by one, and draws of its rows."""

from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import scipy.sparse

from ..frozen import Array
from ..named import carried_names, named
from ..names import Names, label, names_at, unique_names
from . import arrow
from .columns import as_list
from .kinds import has_fields, is_frame, is_pandas
from .misread import check_file


class Source:
    """Nothing is converted yet, so columns that go unused may hold anything.

    A column that was a pandas index is no column, unless its name is among `wanted`.
    """

    def __init__(self, data: Any, wanted: Sequence[Any] = ()) -> None:
        if has_fields(data, "pointwise"):
            raise TypeError("Expected a table of observations, but got a correlation estimate.")
        self.names: Names = None
        self.hidden: list[Hashable] = []
        self.given = data
        if is_pandas(data):
            self.kind, self.names = "pandas", unique_names(data.columns) if data.ndim > 1 else None
        elif scipy.sparse.issparse(data):
            self.kind = "sparse"
        elif hasattr(type(data), "collect") or is_frame(data):
            self.kind, data = "frame", self._frame(data, wanted)
        else:
            self.kind, data = "array", _array(data)
            self.names = data.dtype.names or carried_names(data)
        self.data = data
        self.shape: tuple[int, ...] = (len(data), len(self.names)) if self.names else data.shape
        if self.names and self.kind != "array":
            check_file(self.names, self._head, self.row_labels)

    def _frame(self, data: Any, wanted: Sequence[Any]) -> Any:
        wanted = [x for x in wanted if isinstance(x, str)]
        if type(data).__name__ == "RecordBatch":
            import pyarrow

            data = pyarrow.Table.from_batches([data])
        if hasattr(type(data), "num_rows"):
            unique_names(data.column_names)
            data = arrow.with_one_dictionary(data)
        frame = nw.from_native(data, allow_series=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.Series):
            raise TypeError("The table is lazy: call .collect() first.")
        if isinstance(frame, nw.DataFrame):
            names = tuple(frame.columns)
            self.hidden = [x for x in arrow.index_columns(data, names) if x not in wanted]
            self.names = tuple(name for name in names if name not in self.hidden)
        return frame

    @property
    def n_rows(self) -> int:
        return self.shape[0]

    @property
    def n_columns(self) -> int:
        self.require_columns()
        return self.shape[1]

    def require_columns(self) -> None:
        if len(self.shape) != 2 or not self.shape[1]:
            raise ValueError(
                "Expected a 2-D table with rows as observations and some columns, "
                f"got shape {self.shape}."
            )

    @property
    def row_labels(self) -> Any:
        """The pandas index, or the column that was one; else None."""
        if self.kind == "pandas":
            return self.data.index
        return self.data[self.hidden[0]] if len(self.hidden) == 1 else None

    def label(self, j: int) -> str:
        return label(self.names, j)

    def raw(self, j: int) -> Any:
        """One column as it is: a pandas or narwhals series, or an array."""
        if self.kind == "pandas":
            return self.data.iloc[:, j]
        if self.kind == "sparse":
            return self.data.tocsr()[:, [j]].toarray().ravel()
        if self.names and (self.kind == "frame" or self.data.dtype.names):
            return self.data[self.names[j]]
        return np.ravel(self.data[:, j])

    def _head(self, j: int) -> list[Any]:
        return as_list(self.raw(j).head(8))

    def for_draws(self) -> "Source":
        """The same table, laid out so that its rows are drawn quickly."""
        if self.kind in ("pandas", "sparse"):
            # A copy gathers a frame's columns of one type.
            self.data = self.data.copy() if self.kind == "pandas" else self.data.tocsr()
        elif self.kind == "array":
            self.data = np.asanyarray(self.given)
        self.given = self.given.format if self.kind == "sparse" else None
        return self

    def completed(self, donors: dict[int, Array]) -> Any:
        """The caller's table, in which each of these columns takes its values from other rows."""
        if self.kind == "frame":
            return self.data.with_columns(
                self.raw(j)[rows] for j, rows in donors.items()
            ).to_native()
        table = self.data.toarray() if self.kind == "sparse" else self.data.copy()
        for j, rows in donors.items():
            if self.kind == "pandas":
                table.isetitem(j, self.raw(j).take(rows).set_axis(table.index))
            else:
                place = self.data.dtype.names[j] if self.data.dtype.names else (slice(None), j)
                table[place] = self.raw(j)[rows]
        if self.kind == "sparse":
            return type(self.data)(table)
        return named(table, carried_names(self.data))

    def holding(self, values: Array) -> Any:
        """A table of the caller's kind and labels, with these numbers in place of its own."""
        if self.kind == "pandas":
            return type(self.data)(values, self.data.index, self.data.columns)
        if self.kind == "frame":
            backend, each = self.data.implementation, zip(self.names or (), values.T, strict=True)
            columns = (nw.new_series(str(name), x.copy(), backend=backend) for name, x in each)
            return self.data.with_columns(columns).to_native()
        if self.kind == "sparse":
            return type(self.data)(values)
        if names := self.data.dtype.names:
            return np.ascontiguousarray(values).view([(name, float) for name in names])[:, 0]
        if np.ma.isMaskedArray(self.data):
            return np.ma.masked_invalid(values)
        return named(np.ascontiguousarray(values), self.names)

    def without(self, columns: Sequence[int]) -> Any:
        """The caller's table less these columns."""
        keep = np.setdiff1d(np.arange(self.n_columns), columns)
        names = names_at(self.names, keep)
        if len(keep) == self.n_columns:
            return self.given
        if self.kind == "pandas":
            return self.data.take(keep, axis=1)
        if self.kind == "frame":
            return self.data.drop(*(names_at(self.names, columns) or ())).to_native()
        if self.kind == "sparse":
            return self.data.tocsr()[:, keep]
        return (
            self.data[list(names or ())]
            if self.data.dtype.names
            else named(self.data[:, keep], names)
        )

    def take(self, rows: Array) -> Any:
        """A new table, so that a function which writes to it does no harm. Needs `for_draws`."""
        if self.kind == "pandas":
            return self.data.take(rows)
        taken = self.data[rows]
        if self.kind == "frame":
            return taken.to_native()
        return taken.asformat(self.given) if self.kind == "sparse" else taken

    def mix(self, rows: Array, columns: Array, other_rows: Array) -> Any:
        """As `take`, but `columns` come from `other_rows`."""
        if self.kind == "frame":
            moved = (self.raw(j)[other_rows] for j in columns)
            return self.data[rows].with_columns(moved).to_native()
        if self.kind == "sparse":
            chosen = np.isin(np.arange(self.shape[1]), columns)[None]
            mixed = self.data[rows].multiply(~chosen) + self.data[other_rows].multiply(chosen)
            return mixed.asformat(self.given)
        table = self.take(rows)
        if self.kind == "array" and self.data.dtype.names:
            for name in (self.data.dtype.names[j] for j in columns):
                table[name] = self.data[name][other_rows]
            return table
        if self.kind == "array":
            table[:, columns] = self.data[other_rows[:, None], columns]
            return named(table, self.names)
        import pandas

        rest = np.setdiff1d(np.arange(self.shape[1]), columns)
        drawn = self.data.iloc[other_rows, columns].reset_index(drop=True)
        both = pandas.concat([drawn, table.iloc[:, rest].reset_index(drop=True)], axis=1)
        both = both.iloc[:, np.argsort(np.r_[columns, rest])]
        return both.set_axis(table.index).set_axis(table.columns, axis=1)


def _array(data: Any) -> Array:
    if isinstance(data, np.ndarray) and not isinstance(data, np.matrix):
        return data
    # As objects, so that one text entry does not turn a list's numbers into text.
    return np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)


def as_columns(data: Any) -> Any:
    """A series or 1-D array as a table of one column; anything else as it is."""
    if is_frame(data):
        if is_pandas(data):
            return data.to_frame() if data.ndim == 1 else data
        series = nw.from_native(data, series_only=True, pass_through=True)
        return series.to_frame().to_native() if isinstance(series, nw.Series) else data
    if isinstance(data, np.ndarray | list | tuple) and (array := _array(data)).ndim == 1:
        return data if array.dtype.names else array[:, None]
    return data
