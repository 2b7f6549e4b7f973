"""A table as the caller holds it: its names, and its columns one by one."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import narwhals.stable.v2 as nw
import numpy as np
import scipy.sparse

from ..contracts import correlation_details
from ..diagnostics import TableWarning, warn
from ..frames import is_frame, is_pandas
from ..frozen import Array
from ..named import carried_names, carried_row_labels, has_lost_names
from ..names import Names, label, unique_names
from . import arrow
from .columns import as_list
from .misread import check_file

# Enough to see a title, a header and some numbers.
_ROWS_IN_HEAD = 8


class Source:
    """Nothing is converted yet, so columns that go unused may hold anything.

    A column that was a pandas index is no column, unless its name is among `wanted`.
    """

    given: Any  # the caller's object
    kind: Literal["pandas", "frame", "sparse", "array"]  # "frame" is any other library's
    data: Any  # as given; but a "frame" is wrapped by narwhals, and an "array" is an ndarray
    names: Names
    index_columns: list[Hashable]  # the columns of a "frame" that were a pandas index
    shape: tuple[int, ...]

    def __init__(self, data: Any, wanted: Sequence[Any] = ()) -> None:
        if correlation_details(data).pointwise is not None:
            raise TypeError("Expected a table of observations, but got a correlation estimate.")
        self.given = data
        self.data = data
        self.names = None
        self.index_columns = []

        if is_pandas(data):
            self.kind = "pandas"
            self.names = unique_names(data.columns) if data.ndim > 1 else None
        elif scipy.sparse.issparse(data):
            self.kind = "sparse"
        elif hasattr(type(data), "collect") or is_frame(data):
            self.kind = "frame"
            self._read_frame(data, wanted)
        else:
            self.kind = "array"
            self.data = _as_array(data)
            self.names = self.data.dtype.names or carried_names(self.data)
            if self.names is None and has_lost_names(self.data):
                warn(
                    "The array was changed, which dropped its column names and row labels, so it "
                    "is matched by position. Make it a data frame before you change it, or pass "
                    "numpy.asarray(array) if its order is right.",
                    TableWarning,
                )

        self.shape = (len(self.data), len(self.names)) if self.names else self.data.shape
        if self.names and self.kind != "array":
            check_file(self.names, self._head, self.row_labels)

    def _read_frame(self, data: Any, wanted: Sequence[Any]) -> None:
        if type(data).__name__ == "RecordBatch":
            import pyarrow

            data = pyarrow.Table.from_batches([data])
        if arrow.is_arrow_table(data):
            unique_names(data.column_names)
            data = arrow.with_one_dictionary(arrow.without_views(data))

        self.data = nw.from_native(data, allow_series=True, pass_through=True)
        if not isinstance(self.data, nw.DataFrame | nw.Series):
            raise TypeError("The table is lazy: call .collect() first.")
        if isinstance(self.data, nw.DataFrame):
            names = tuple(self.data.columns)
            wanted_names = [key for key in wanted if isinstance(key, str)]
            former_index = arrow.index_columns(data, names)
            self.index_columns = [name for name in former_index if name not in wanted_names]
            self.names = tuple(name for name in names if name not in self.index_columns)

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
    def keys(self) -> Sequence[Hashable]:
        """The columns' names, or else their positions."""
        return self.names or range(self.n_columns)

    @property
    def is_record_array(self) -> bool:
        return self.kind == "array" and bool(self.data.dtype.names)

    @property
    def row_labels(self) -> Any:
        """The pandas index, the column that was one, or the labels that an array carries."""
        if self.kind == "pandas":
            return self.data.index
        if len(self.index_columns) == 1:
            return self.data[self.index_columns[0]]
        return carried_row_labels(self.data)

    def label(self, j: int) -> str:
        return label(self.names, j)

    def raw(self, j: int) -> Any:
        """One column as it is: a pandas or narwhals series, or an array."""
        if self.kind == "pandas":
            return self.data.iloc[:, j]
        if self.kind == "sparse":
            return self.data.tocsr()[:, [j]].toarray().ravel()
        if self.names and (self.kind == "frame" or self.is_record_array):
            return self.data[self.names[j]]
        return np.ravel(self.data[:, j])

    def _head(self, j: int) -> list[Any]:
        return as_list(self.raw(j).head(_ROWS_IN_HEAD))


def _as_array(data: Any) -> Array:
    if isinstance(data, np.ndarray) and not isinstance(data, np.matrix):
        return data
    # As objects, so that one text entry does not turn a list's numbers into text.
    return np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)


def as_columns(data: Any) -> Any:
    """A series or 1-D array as a table of one column; anything else as it is."""
    if is_pandas(data):
        return data.to_frame() if data.ndim == 1 else data
    if is_frame(data):
        series = nw.from_native(data, series_only=True, pass_through=True)
        return series.to_frame().to_native() if isinstance(series, nw.Series) else data
    if scipy.sparse.issparse(data) and data.ndim == 1:
        return data.toarray()[:, None]
    if isinstance(data, np.ndarray | list | tuple):
        array = _as_array(data)
        if array.ndim == 1 and not array.dtype.names:
            return array[:, None]
    return data
