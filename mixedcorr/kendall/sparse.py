"""The codes of a sparse table, whose zeros take no room."""

import functools
from typing import Any

import attrs
import numpy as np
import scipy.sparse

from _mixedcore.frozen import Array
from _mixedcore.reading import SparseColumns


@attrs.frozen(eq=False)
class SparseCodes:
    """Stands in for an array of shape (p, n). Indexing by columns gives those columns in full."""

    stored: SparseColumns  # the codes of the values that the table stores
    of_zero: Array  # (p, strata): the code of the others
    strata: Array | None = None  # each row's

    @property
    def shape(self) -> tuple[int, int]:
        p, n = self.stored.shape
        return p, n

    @property
    def size(self) -> int:
        """The number of stored codes, as in SciPy."""
        return int(self.stored.nnz)

    def __getitem__(self, columns: Array | slice) -> Array:
        of_zero = self.of_zero[columns]
        if self.strata is None:
            codes = of_zero.repeat(self.shape[1], axis=1)
        else:
            codes = of_zero.take(self.strata, axis=1)
        starts = self.stored.indptr[:-1][columns].tolist()
        stops = self.stored.indptr[1:][columns].tolist()
        for column, start, stop in zip(codes, starts, stops, strict=True):
            column[self.stored.indices[start:stop]] = self.stored.data[start:stop]
        return codes

    def take(self, index: Array, axis: int) -> "SparseCodes":
        """Some columns (axis 0) or rows (axis 1), still sparse."""
        if axis == 0:
            return SparseCodes(self.stored[index], self.of_zero[index], self.strata)
        strata = None if self.strata is None else self.strata[index]
        return SparseCodes(self._by_row[:, index].tocsr(), self.of_zero, strata)

    def lowered(self, amounts: Array) -> "SparseCodes":
        """Each column's codes less its amount. Missing values stay −1."""
        codes = self.stored.data - amounts.repeat(np.diff(self.stored.indptr))
        stored = with_entries(self.stored, np.maximum(codes, -1))
        return SparseCodes(stored, self.of_zero - amounts[:, None], self.strata)

    @functools.cached_property
    def _by_row(self) -> Any:
        return self.stored.tocsc()


def with_entries(columns: SparseColumns, entries: Array) -> SparseColumns:
    """Other numbers in the same places."""
    return scipy.sparse.csr_array((entries, columns.indices, columns.indptr), shape=columns.shape)
