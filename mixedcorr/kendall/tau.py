"""Kendall's tau for all pairs of columns."""

from typing import Literal

import numpy as np

from _mixedcore.aliases import RowValues, TableLike
from _mixedcore.arguments import one_of
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.reading import Table, as_columns, read_table, require_aligned

from ..parallel import Workers, mirror, slices
from ..sampling import Sample, read_sample
from .degenerate import MatrixAxis, warn_of_degenerate, warn_of_degenerate_pairs
from .memory import matrices_for_tau, require_matrices
from .overlap import find_overlap, shared_rows, trust_in
from .ranking import rank
from .ranks import Ranks
from .sums import tau_sums

# What rounding leaves of a weighted tau where a column does not vary.
_ROUNDING = 1e-15
_ENTRIES_PER_TASK = 2**16


def kendall_tau(
    data: TableLike,
    other: TableLike | None = None,
    *,
    variant: Literal["a", "b"] = "a",
    strata: RowValues | None = None,
    weights: RowValues | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Array:
    """Kendall's tau of every pair of columns, exact with ties and missing values.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Rows that miss a value are left out pair by pair.
    other : array or data frame, shape (n, q) or (n,), optional
        A second table with the same rows. By default `data` is set against itself.
    variant : {"a", "b"}
        Tau-a divides concordant minus discordant pairs of rows by all pairs, so a tied column's
        tau-a with itself is below 1. Tau-b divides by the geometric mean of the untied pairs.
    strata, weights : optional
        As in `latent_correlation`; columns that they name are those of `data`.
    threads : int, optional
        By default, as many as NumPy's BLAS uses. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    ndarray, shape (p, p) or (p, q)

    Warns
    -----
    DegenerateWarning
        For a constant column or a pair with no shared rows, which get 0.

    Notes
    -----
    Tau-a is the mean of sign(x_i − x_k) sign(y_i − y_k) over pairs of rows. With weights, a pair
    counts the product of its two. With strata, only pairs within a stratum count, and each stratum
    counts by its size.

    References
    ----------
    Kendall, M. G. (1938). A new measure of rank correlation. Biometrika 30, 81-93.

    Examples
    --------
    >>> kendall_tau([[1, 1], [2, 3], [3, 2], [4, 4]]).round(3)
    array([[1.   , 0.667],
           [0.667, 1.   ]])
    """
    one_of(variant, "variant", "a", "b")
    workers = Workers(threads, progress)
    table = data if other is None else as_columns(data)
    sample = read_sample(table, strata=strata, weights=weights, min_rows=2)
    if other is None:
        return _within_table(sample, variant, workers)
    return _between_tables(sample, _read_other(other, sample), variant=variant, workers=workers)


def _within_table(sample: Sample, variant: str, workers: Workers) -> Array:
    table = sample.counted
    _require_room(sample, table, table)
    ranks = rank(table, workers, sample.weighting)
    tau = tau_of_ranks(ranks, ranks, variant=variant, workers=workers)
    warn_of_degenerate(table.names, ranks, find_overlap(ranks, tau, workers))
    return named(tau, table.names, "both")


def _between_tables(sample: Sample, other: Table, *, variant: str, workers: Workers) -> Array:
    table = sample.counted
    _require_room(sample, table, other)
    left = rank(table, workers, sample.weighting)
    right = rank(other, workers, sample.weighting)
    tau, is_undefined = _tau_and_undefined(left, right, variant=variant, workers=workers)

    trust = None
    if is_undefined is not None:
        trust = trust_in(shared_rows(left, right, workers), left.n_used_rows) * ~is_undefined
    warn_of_degenerate_pairs(
        MatrixAxis(table.names, ~left.varies), MatrixAxis(other.names, ~right.varies), trust
    )
    return tau


def _read_other(other: TableLike, sample: Sample) -> Table:
    table = read_table(as_columns(other), min_rows=2)
    n_rows = table.shape[1]
    if n_rows != sample.source.n_rows:
        raise ValueError(
            f"data has {sample.source.n_rows} rows and other has {n_rows}; they need the same rows."
        )
    require_aligned(sample.source, other, "other")
    return sample.weighting.emptied(table)


def _require_room(sample: Sample, left: Table, right: Table) -> None:
    p = left.shape[0]
    q = right.shape[0]
    is_large = p * q > 1e6  # only then is a search for missing values worth its time
    has_missing = is_large and (left.has_missing or (right is not left and right.has_missing))
    n_matrices = matrices_for_tau(sample.weighting, has_missing=has_missing)
    require_matrices(p, q, n_matrices, n_rows=left.shape[1])


def tau_of_ranks(left: Ranks, right: Ranks, *, variant: str, workers: Workers) -> Array:
    """Pass one object twice for a table against itself, which halves the work."""
    return _tau_and_undefined(left, right, variant=variant, workers=workers)[0]


def _tau_and_undefined(
    left: Ranks, right: Ranks, *, variant: str, workers: Workers
) -> tuple[Array, Array | None]:
    """Tau, and which pairs have no rows to compare (None if all pairs have all rows)."""
    sums = tau_sums(left, right, variant=variant, workers=workers)
    tau = sums.concordance
    is_rounded = not left.weighting.is_plain
    is_undefined = np.zeros(tau.shape, bool)

    def divide(rows: slice) -> None:
        part = tau[rows]
        n_pairs = _in_rows(sums.left_pairs, rows)
        if sums.right_pairs is not None:
            n_pairs = np.sqrt(n_pairs * _in_rows(sums.right_pairs, rows))
        is_undefined[rows] = n_pairs == 0
        part /= np.where(n_pairs > 0, n_pairs, np.inf)
        if is_rounded:
            np.clip(part, -1, 1, out=part)
            part[np.abs(part) < _ROUNDING] = 0

    parts = slices(len(tau), _ENTRIES_PER_TASK / right.n_columns)
    workers.run(divide, parts, nanoseconds=1.0 * tau.size, label="pairs")
    if left is right and is_rounded:
        # The two sides of a pair may have added their weights in different orders.
        mirror(tau, np.arange(len(tau)), workers)
    if left is right and variant == "b":
        np.fill_diagonal(tau, 1.0)
    has_all_rows = left.weighting.is_plain and left.is_complete and right.is_complete
    return tau, None if has_all_rows else is_undefined


def _in_rows(matrix: Array, rows: slice) -> Array:
    """A matrix of one row stands for every row."""
    return matrix if len(matrix) == 1 else matrix[rows]
