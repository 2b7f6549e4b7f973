"""The pairs of rows by which tau is divided, in tables of one stratum.

With weights, a pair counts the product of its two. Each result broadcasts to the shape (p, q).
"""

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..parallel import Workers
from .overlap import shared_rows
from .ranks import Ranks


def all_pairs(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """Among the rows that each two columns share."""
    weights = left.weighting.row_weights(left.n_rows)
    if left.is_complete and right.is_complete:
        return np.full((1, 1), (weights[1:] * np.cumsum(weights[:-1])).sum())
    if left.weighting.weights is not None:
        return _among_shared_rows(
            left, right, np.arange(left.n_columns), skips_ties=False, workers=workers
        )
    n_shared = shared_rows(left, right, workers)
    n_pairs = n_shared - 1.0
    n_pairs *= n_shared
    n_pairs /= 2
    return n_pairs


def untied_pairs(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """Those of `all_pairs` that differ in the left column."""
    if right.is_complete:
        return left.untied_weight[:, None]
    if left.weighting.weights is not None:
        return _among_shared_rows(
            left, right, np.arange(left.n_columns), skips_ties=True, workers=workers
        )
    pairs = all_pairs(left, right, workers)
    tied = np.flatnonzero(left.n_tied_pairs)
    pairs[tied] = _among_shared_rows(left, right, tied, skips_ties=True, workers=workers)
    return pairs


def _among_shared_rows(
    left: Ranks, right: Ranks, columns: Array, *, skips_ties: bool, workers: Workers
) -> Array:
    """Shape (columns, q). No weight is subtracted, so a sum over no pairs is exactly 0."""
    # One complete right column stands for all such.
    is_complete = right.n_observed == right.n_rows
    stand_ins = np.where(is_complete, is_complete.argmax(), np.arange(right.n_columns))
    partners, partner_of = np.unique(stand_ins, return_inverse=True)
    is_observed = np.ascontiguousarray(right.is_observed(partners).T)
    weights = np.asarray(left.weighting.row_weights(left.n_rows))
    sums = np.zeros((len(columns), len(partners)))

    def add_column(i: int) -> None:
        j = int(columns[i])
        if skips_ties:
            rows = left.order_of(j)
            run_lengths = left.counts(j)
        else:
            rows = np.flatnonzero(left.codes_of(j) >= 0).astype(np.int32)
            run_lengths = np.ones(len(rows), np.int64)
        _add_pairs_across_runs(
            rows=rows,
            run_lengths=run_lengths,
            weights=weights,
            is_observed=is_observed,
            earlier=np.zeros(len(partners)),
            in_run=np.zeros(len(partners)),
            sums=sums[i],
        )

    nanoseconds = len(columns) * (5.0 * left.n_rows + 0.1 * is_observed.size)
    workers.run(add_column, range(len(columns)), nanoseconds=nanoseconds, label="shared pairs")
    return sums.take(partner_of, axis=1)


@kernel
def _add_pairs_across_runs(
    rows: Array,
    run_lengths: Array,
    weights: Array,
    is_observed: Array,
    earlier: Array,
    in_run: Array,
    sums: Array,
) -> None:
    """For each partner k, the pairs of its observed rows that lie in different runs of `rows`."""
    start = 0
    for length in run_lengths:
        for row in rows[start : start + length]:
            weight = weights[row]
            for k in range(len(sums)):
                in_run[k] += weight * is_observed[row, k]
        for k in range(len(sums)):
            sums[k] += in_run[k] * earlier[k]
            earlier[k] += in_run[k]
            in_run[k] = 0
        start += length
