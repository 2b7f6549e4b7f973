"""Notice a table that can be read, but is probably not what the caller meant."""

import functools
import re
from collections.abc import Hashable

import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..names import listed_columns

_ID_NAME = re.compile(r"(?i:(.*[ ._-])?id|index|unnamed: \d+|__index_level_\d+__|)|.*[a-z]I[Dd]")
# Resampling asks about the same names thousands of times.
_is_id_name = functools.lru_cache(4096)(_ID_NAME.fullmatch)


def check_for_misuse(values: Array, names: tuple[Hashable, ...] | None) -> None:
    """`values` holds one row for each column of the table."""
    p, n = values.shape
    square = p == n > 2 and np.allclose(values.diagonal(), 1) and np.allclose(values, values.T)
    if square and (values != values.round()).any():
        warn("The table looks like a correlation matrix. Pass the observations.", TableWarning)
    if (row := _binary_row(values)) is not None:
        warn(
            f"Row {row} (counted from 0) holds only 0 and 1, across columns that are not even "
            "whole numbers. If the variables are in rows, transpose the table.",
            TableWarning,
        )
    if names and (found := _identifiers(values, names)):
        warn(
            f"Column {listed_columns(names, found)} looks like an ID or row number, and is treated "
            "as a variable. Drop it, make it the index, or pass it as subjects.",
            TableWarning,
        )
    # Minus infinity is the logarithm of 0, and ranks rightly as the smallest value.
    if len(found := np.flatnonzero(np.fmax.reduce(values, axis=1) == np.inf).tolist()):
        warn(
            f"Infinite values rank as the largest in {listed_columns(names, found)}. They often "
            "come from a division by 0, or from log-ratios of counts with zeros, which also turn "
            "the zeros into missing values.",
            TableWarning,
        )


def _identifiers(values: Array, names: tuple[Hashable, ...]) -> list[int]:
    """Columns that count the rows, or hold whole numbers under the name of an ID."""
    n = values.shape[1]
    ends = zip(names, values[:, 0].tolist(), values[:, -1].tolist(), strict=True)
    return [
        j
        for j, (name, first, last) in enumerate(ends)
        if (
            n >= 20
            and first in (0, 1)
            and last == first + n - 1
            and (np.diff(values[j]) == 1).all()
        )
        or (_is_id_name(str(name)) and (values[j] == values[j].round()).all())
    ]


def _binary_row(values: Array) -> int | None:
    """A row that looks like a binary variable, in a table whose every column has fractions."""
    p, n = values.shape
    if p < 20:
        return None
    rows = np.arange(n)
    for column in values:
        rows = rows[(column[rows] == 0) | (column[rows] == 1)]
        if not rows.size or not (np.abs(np.modf(column)[0]) > 0).any():
            return None
    # A nearly empty sample is all 0 and 1 too, but has hardly any ones.
    rows = rows[np.abs(values[:, rows].mean(axis=0) - 0.5) <= 0.4]
    return int(rows[0]) if rows.size else None
