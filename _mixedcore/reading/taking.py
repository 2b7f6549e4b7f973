"""Take rows of a table again and again, as resampling and cross-validation do."""

from typing import Any

import numpy as np

from ..frozen import Array
from ..named import carried_row_labels, named
from .source import Source


class RowTaker:
    """The caller's table, laid out so that its rows are taken quickly.

    Each table that it gives is new, so a function which writes to one does no harm.
    """

    def __init__(self, source: Source) -> None:
        self.kind = source.kind
        self.names = source.names
        self.n_rows = source.n_rows
        self.sparse_format = source.given.format if source.kind == "sparse" else None
        if source.kind == "pandas":
            self.data = source.data.copy()  # a copy gathers the columns of one type
        elif source.kind == "sparse":
            self.data = source.data.tocsr()
        elif source.kind == "array":
            self.data = np.asanyarray(source.given)
        else:
            self.data = source.data

    def whole(self) -> Any:
        return self.take(np.arange(self.n_rows))

    def take(self, rows: Array) -> Any:
        if self.kind == "pandas":
            return self.data.take(rows)
        if self.kind == "frame":
            return self.data[rows].to_native()
        if self.kind == "sparse":
            return self.data[rows].asformat(self.sparse_format)
        return self.data[rows]

    def mix(self, rows: Array, columns: Array, other_rows: Array) -> Any:
        """As `take`, but `columns` come from `other_rows`."""
        if self.kind == "pandas":
            return self._mix_pandas(rows, columns, other_rows)
        if self.kind == "frame":
            names = self.names or ()
            moved = [self.data[names[j]][other_rows] for j in columns]
            return self.data[rows].with_columns(moved).to_native()
        if self.kind == "sparse":
            is_moved = np.isin(np.arange(self.data.shape[1]), columns)[None]
            mixed = self.data[rows].multiply(~is_moved) + self.data[other_rows].multiply(is_moved)
            return mixed.asformat(self.sparse_format)
        return self._mix_array(rows, columns, other_rows)

    def _mix_array(self, rows: Array, columns: Array, other_rows: Array) -> Any:
        table = self.take(rows)
        fields = self.data.dtype.names
        if fields:
            for j in columns:
                table[fields[j]] = self.data[fields[j]][other_rows]
            return table
        row_labels = carried_row_labels(table)
        table[:, columns] = self.data[other_rows[:, None], columns]
        return named(table, self.names, row_labels=row_labels)

    def _mix_pandas(self, rows: Array, columns: Array, other_rows: Array) -> Any:
        import pandas

        table = self.take(rows)
        other_columns = np.setdiff1d(np.arange(table.shape[1]), columns)
        moved = self.data.iloc[other_rows, columns].reset_index(drop=True)
        kept = table.iloc[:, other_columns].reset_index(drop=True)
        original_order = np.argsort(np.concatenate([columns, other_columns]))
        mixed = pandas.concat([moved, kept], axis=1).iloc[:, original_order]
        return mixed.set_axis(table.index).set_axis(table.columns, axis=1)
