"""Signs that a table has its variables in rows."""

import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from .sparse import SparseColumns, as_dense

# Omics tables reach about 100 columns a row. A tall table on its side has far more.
_MOST_COLUMNS_PER_ROW = 200

_MIN_SHARES = 3
_TOTALS_OF_SHARES = (1, 100)
_TOTAL_TOLERANCE = 0.01  # rounded shares add up this closely


def transposing_advice(n_rows: int, n_columns: int) -> str:
    """A sentence for the end of an error, if the shape makes that the likely cause."""
    if n_columns > _MOST_COLUMNS_PER_ROW * n_rows:
        return " If the variables are in rows, transpose the table."
    return ""


def warn_of_shares_in_columns(values: Array | SparseColumns) -> None:
    """`values` holds one row for each column of the table."""
    if min(values.shape) < _MIN_SHARES:
        return
    n_rows = values.shape[1]
    for total in _TOTALS_OF_SHARES:
        if total == n_rows:  # columns that were scaled to a mean of 1
            continue
        if _all_add_up(values, total) and not _all_add_up(values.T, total):
            warn(
                f"Every column adds up to {total}, and the rows do not. If the columns are samples "
                "and the rows are taxa, transpose the table.",
                TableWarning,
            )


def _all_add_up(matrix: Array | SparseColumns, total: float) -> bool:
    vectors = (as_dense(matrix[i : i + 1])[0] for i in range(matrix.shape[0]))
    return all(_are_shares(vector, total) for vector in vectors)  # stops at the first that fails


def _are_shares(vector: Array, total: float) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        adds_up = abs(np.nansum(vector) / total - 1) < _TOTAL_TOLERANCE
    if not adds_up or (vector < 0).any():
        return False
    is_indicator = np.isin(vector, (0, 1)).all()  # a rare or a balanced one adds up too
    return not is_indicator
