"""Read chosen columns of a table as finite numbers."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array
from _mixedcore.reading import Source, check_for_misuse, read_columns

# For each column, its labels with their numbers; None for a column of numbers.
Codings: TypeAlias = tuple[tuple[tuple[Any, float], ...] | None, ...]


def finite_columns(
    source: Source, index: Any, codings: Sequence[Any] = ()
) -> tuple[Array, Codings]:
    """The columns at these positions, shape (n, len(index)), and how labels became numbers."""
    table = read_columns(source, index)
    values, used = table.values, list(codings or [None] * len(index))
    for j in sorted({*table.special, *(j for j, coding in enumerate(used) if coding)}):
        column = table.column(j)
        if coding := used[j] or tuple(column.coding().items()):
            values[j], used[j] = column.coded(dict(coding), source.label(index[j])), coding
    if values.size:
        _check(source, index, values.min(axis=1), values.max(axis=1))
        check_for_misuse(values, table.names)
    return np.ascontiguousarray(values.T), tuple(used)


def _check(source: Source, index: Any, low: Array, high: Array) -> None:
    for j in np.flatnonzero(~(np.isfinite(low) & np.isfinite(high))):
        raise ValueError(
            f"Column {source.label(index[j])} has missing or infinite values. Drop it if it is "
            "empty, as after a trailing separator. Else drop or fill those "
            "rows, or use mixedcorr.latent_scores of the table, which takes both."
        )
    # Past 2⁵³ integers are rounded, which must not eat the variation; squares must fit too.
    half = high / 2 - low / 2
    rounded = (np.maximum(-low, high) > 2**53) & (half < 2**32)
    for j in np.flatnonzero(rounded | (half > 1e100) | ((low != high) & (half < 1e-100))):
        raise ValueError(
            f"Column {source.label(index[j])} holds numbers too large or too small to regress "
            "on. Subtract its smallest value, or rescale it."
        )


def level_scores(masses: Array) -> Array:
    """The mean of a standard normal variable over each of these runs of its ranks."""
    shares = np.r_[0, np.cumsum(masses)]
    shares = shares / shares[-1]
    density = np.exp(-(ndtri(shares) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(-np.diff(density) / np.maximum(np.diff(shares), 1e-12))
