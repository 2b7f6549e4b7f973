"""Read a SciPy sparse matrix without filling in its zeros."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from ..frozen import Array
from ..limits import require_memory
from .columns import may_be_rounded

#: A `scipy.sparse.csr_array` of shape (p, n), with no duplicate entries. SciPy declares no types.
SparseColumns: TypeAlias = Any

# The floats, their rows and ranks, and the copies made on the way to them.
_BYTES_PER_STORED_VALUE = 40


def read_sparse(matrix: Any, index: Any) -> SparseColumns | None:
    """The columns at these positions, or all; None unless floats hold them exactly."""
    if matrix.dtype.kind not in "biuf":
        return None
    _require_room(matrix.nnz, "Use fewer rows or columns.")
    columns = scipy.sparse.csr_array(matrix.T, copy=True)
    if index is not None:
        columns = columns[np.asarray(index, np.int64)]
    # In the matrix's own type, as `toarray` adds them.
    columns.sum_duplicates()
    columns.data = columns.data.astype(np.float64, copy=False)
    return None if matrix.dtype.kind in "iu" and may_be_rounded(columns.data) else columns


def _require_room(n_stored: int, cure: str) -> None:
    job = f"A sparse table of {n_stored:,} stored values"
    require_memory(_BYTES_PER_STORED_VALUE * n_stored, job, cure)


def as_dense(columns: Array | SparseColumns) -> Array:
    return columns if isinstance(columns, np.ndarray) else np.asarray(columns.toarray())


def columns_with(columns: SparseColumns, is_flagged: Array) -> Array:
    """Which columns hold one of the flagged stored values."""
    n_flagged_before = np.flatnonzero(is_flagged).searchsorted(columns.indptr)
    return np.asarray(np.diff(n_flagged_before) > 0)


def with_empty_rows(columns: SparseColumns, is_empty: Array) -> SparseColumns:
    """A copy with NaN in these rows."""
    n_stored = columns.nnz + columns.shape[0] * int(is_empty.sum())
    _require_room(n_stored, "Drop the rows that do not count, such as those of weight 0.")
    missing_in_one_column = scipy.sparse.csr_array(np.where(is_empty, np.nan, 0.0)[None])
    return columns + missing_in_one_column[np.zeros(columns.shape[0], np.int64)]
