"""Notice a table that can be read, but is probably not what the caller meant."""

import functools
import re
from collections.abc import Hashable

import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..names import Names, listed_columns
from .sparse import SparseColumns, as_dense, columns_with
from .transposed import warn_of_shares_in_columns

_ID_NAME = re.compile(r"(?i:(.*[ ._-])?id|index|unnamed: \d+|__index_level_\d+__|)|.*[a-z]I[Dd]")
# Resampling asks about the same names thousands of times.
_is_id_name = functools.lru_cache(4096)(_ID_NAME.fullmatch)

# A run of values shorter than this can count up, or be all 0 and 1, by chance.
_MIN_TELLING_LENGTH = 20
# A nearly empty sample is all 0 and 1 too, but has fewer ones than this.
_MIN_SHARE_OF_EITHER_VALUE = 0.1


def check_for_misuse(values: Array | SparseColumns, names: Names) -> None:
    """`values` holds one row for each column of the table."""
    if _is_correlation_matrix(values):
        warn("The table looks like a correlation matrix. Pass the observations.", TableWarning)

    warn_of_shares_in_columns(values)
    row = _binary_row(values)
    if row is not None:
        warn(
            f"Row {row} (counted from 0) holds only 0 and 1, across columns that are not even "
            "whole numbers. If the variables are in rows, transpose the table.",
            TableWarning,
        )

    identifiers = _identifiers(values, names) if names else []
    if identifiers:
        warn(
            f"Column {listed_columns(names, identifiers)} looks like an ID or row number, and is "
            "treated as a variable. Drop it, make it the index, or pass it as subjects.",
            TableWarning,
        )

    # Minus infinity is the logarithm of 0, and ranks rightly as the smallest value.
    infinite = np.flatnonzero(_has_plus_infinity(values)).tolist()
    if infinite:
        warn(
            f"Infinite values rank as the largest in {listed_columns(names, infinite)}. They often "
            "come from a division by 0, or from log-ratios of counts with zeros, which also turn "
            "the zeros into missing values.",
            TableWarning,
        )


def _has_plus_infinity(values: Array | SparseColumns) -> Array:
    if isinstance(values, np.ndarray):
        return np.asarray(np.fmax.reduce(values, axis=1) == np.inf)
    return columns_with(values, values.data == np.inf)


def _is_correlation_matrix(values: Array | SparseColumns) -> bool:
    n_columns, n_rows = values.shape
    if n_rows != n_columns or n_rows <= 2 or not np.allclose(values.diagonal(), 1):
        return False
    square = as_dense(values)
    return np.allclose(square, square.T) and not _is_whole(square)


def _is_whole(values: Array) -> bool:
    return bool((values == values.round()).all())


def _identifiers(values: Array | SparseColumns, names: tuple[Hashable, ...]) -> list[int]:
    """Columns that count the rows, or hold whole numbers under the name of an ID."""
    named_as_id = [j for j, name in enumerate(names) if _is_id_name(str(name))]
    found = {j for j in named_as_id if _is_whole(as_dense(values[[j]]))}

    n_rows = values.shape[1]
    if n_rows >= _MIN_TELLING_LENGTH:
        first, last = as_dense(values[:, [0, n_rows - 1]]).T
        has_the_ends = ((first == 0) | (first == 1)) & (last == first + n_rows - 1)
        candidates = np.flatnonzero(has_the_ends).tolist()
        found |= {j for j in candidates if (np.diff(as_dense(values[[j]])) == 1).all()}
    return sorted(found)


def _binary_row(values: Array | SparseColumns) -> int | None:
    """A row that looks like a binary variable, in a table whose every column has fractions."""
    n_columns, n_rows = values.shape
    if n_columns < _MIN_TELLING_LENGTH:
        return None
    rows = np.arange(n_rows)
    for j in range(n_columns):
        column = as_dense(values[j : j + 1])[0]
        rows = rows[(column[rows] == 0) | (column[rows] == 1)]
        has_fractions = (column > np.floor(column)).any()
        if not (rows.size and has_fractions):
            return None
    share_of_ones = values[:, rows].sum(axis=0) / n_columns
    rows = rows[np.abs(share_of_ones - 0.5) <= 0.5 - _MIN_SHARE_OF_EITHER_VALUE]
    return int(rows[0]) if rows.size else None
