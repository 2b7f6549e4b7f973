"""Take rows from a table, keeping its kind, names and column types."""

import numbers
from typing import Any

import narwhals as nw
import numpy as np

from _mixedcore.frozen import Array

from .selection import column_names, positions


class Table:
    """An array, a sparse matrix or a data frame, whose rows can be drawn."""

    def __init__(self, data: Any) -> None:
        if hasattr(data, "pointwise"):
            raise TypeError("Expected a table of observations, but got a correlation estimate.")
        if hasattr(type(data), "collect"):
            raise TypeError("The table is lazy: call .collect() first.")
        self.names = column_names(data)
        if hasattr(data, "iloc"):
            # A copy gathers the columns of one type, and rows are then drawn several times as fast.
            self.kind, data = "pandas", data.copy()
        elif hasattr(data, "tocsr"):
            self.kind, self.format, data = "sparse", data.format, data.tocsr()
        elif hasattr(data, "schema") or hasattr(data, "to_arrow"):
            self.kind = "frame"
        else:
            self.kind, data = "array", np.asanyarray(data)
        self.data, self.shape = data, data.shape
        if not self.shape or self.shape[0] < 2:
            raise ValueError(f"Too few rows to resample: the table has shape {self.shape}.")
        self.n_rows: int = self.shape[0]

    def take(self, rows: Array) -> Any:
        """A new table, so that a statistic which writes to it does no harm."""
        if self.kind == "pandas":
            return self.data.take(rows)
        if self.kind == "frame":
            return nw.from_native(self.data, allow_series=True)[rows].to_native()
        return self.data[rows].asformat(self.format) if self.kind == "sparse" else self.data[rows]

    def mix(self, rows: Array, columns: Array, other_rows: Array) -> Any:
        """As `take`, but `columns` come from `other_rows`."""
        if self.kind == "frame":
            frame = nw.from_native(self.data, eager_only=True)
            return (
                frame[rows].with_columns(frame[:, int(j)][other_rows] for j in columns).to_native()
            )
        if self.kind == "sparse":
            moved = np.isin(np.arange(self.shape[1]), columns)[None]
            mixed = self.data[rows].multiply(~moved) + self.data[other_rows].multiply(moved)
            return mixed.asformat(self.format)
        table = self.take(rows)
        if self.kind == "array":
            table[:, columns] = self.data[other_rows[:, None], columns]
            return table
        import pandas

        rest = np.setdiff1d(np.arange(self.shape[1]), columns)
        drawn = self.data.iloc[other_rows, columns].reset_index(drop=True)
        both = pandas.concat([drawn, table.iloc[:, rest].reset_index(drop=True)], axis=1)
        both = both.iloc[:, np.argsort(np.r_[columns, rest])]
        return both.set_axis(table.index).set_axis(table.columns, axis=1)

    def subjects(self, subjects: Any) -> tuple[Array, int | None]:
        """Each row's subject, numbered by first appearance, and the column that holds them."""
        if subjects is None:
            return np.arange(self.n_rows), None
        column = None
        if np.ndim(subjects) == 0:
            if len(self.shape) != 2:
                raise ValueError("subjects names a column, but the data has none. Pass the labels.")
            column = positions(subjects, self.names, self.shape[1])[0]
            subjects = self._column(column)
        labelled = self.kind == "pandas" and hasattr(subjects, "iloc")
        if labelled and not subjects.index.equals(self.data.index):
            raise ValueError("The row labels of subjects differ from the table's. Align them.")
        labels = _as_list(subjects)
        if len(labels) != self.n_rows or any(label is None for label in labels):
            raise ValueError(
                f"subjects must give each of the {self.n_rows} rows a label, none missing."
            )
        code: dict[Any, int] = {}
        codes = np.array([code.setdefault(label, len(code)) for label in labels])
        if len(code) < 2:
            raise ValueError("Too few subjects to resample: all rows belong to one.")
        return codes, column

    def _column(self, j: int) -> Any:
        if self.kind == "pandas":
            return self.data.iloc[:, j]
        if self.kind == "frame":
            return nw.from_native(self.data, eager_only=True)[:, j]
        return self.data[:, [j]].toarray().ravel() if self.kind == "sparse" else self.data[:, j]


def _as_list(column: Any) -> list[Any]:
    """With None for missing values."""
    if hasattr(column, "isna"):
        return [None if gap else x for x, gap in zip(column.tolist(), column.isna(), strict=True)]
    for method in ("to_list", "to_pylist", "tolist"):
        if hasattr(column, method):
            column = getattr(column, method)()
            break
    return [None if isinstance(x, numbers.Real) and x != x else x for x in column]
