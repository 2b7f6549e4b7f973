"""From a dense or sparse table to its ranks, across the strata and within them."""

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array
from _mixedcore.reading import SparseColumns, Table

from ..parallel import Workers, slices
from ..sampling import UNWEIGHTED, Weighting
from .encoding import VALUES_PER_SORTING_TASK, encode
from .ranks import Ranks
from .sparse import SparseCodes, with_entries


def rank(table: Table, workers: Workers, weighting: Weighting = UNWEIGHTED) -> Ranks:
    if table.is_sparse:
        pooled = _rank_sparse(table.stored, None, weighting=weighting, workers=workers)
        if weighting.strata is None:
            return pooled
        return _rank_sparse(table.stored, pooled, weighting=weighting, workers=workers)

    codes, counts = encode(_sort_keys(table), workers)
    n_levels = np.array([len(of_column) for of_column in counts], np.int64)
    pooled = Ranks(codes, np.concatenate(counts), n_levels[:, None], weighting)
    if weighting.strata is None:
        return pooled
    return _within_strata(pooled, weighting.strata, workers)


def _sort_keys(table: Table) -> Array:
    """The values, with ranks in place of integers that floats cannot tell apart."""
    exact = {j: column.exact for j, column in table.special.items() if column.exact is not None}
    values = table.values.copy() if exact else table.values
    for j, integers in exact.items():
        is_observed = ~np.isnan(values[j])
        values[j, is_observed] = np.unique(integers[is_observed], return_inverse=True)[1]
    return np.ascontiguousarray(values)


def _within_strata(pooled: Ranks, strata: Array, workers: Workers) -> Ranks:
    p, n = pooled.codes.shape
    codes = np.empty((p, n), np.int32)
    n_levels = np.zeros((p, pooled.weighting.n_strata), np.int64)
    parts = slices(p, VALUES_PER_SORTING_TASK / n)
    counts = [np.empty(0, np.int32)] * len(parts)

    def split_part(i: int) -> None:
        part = parts[i]
        found = np.zeros(codes[part].size, np.int32)
        _split_levels(
            pooled_codes=pooled.codes[part],
            pooled_counts=pooled.level_counts[pooled.first_levels[part.start] :],
            n_pooled_levels=pooled.n_levels[part],
            strata=strata,
            by_row=np.empty((2, n), np.int32),
            by_stratum=np.empty((2, n_levels.shape[1]), np.int64),
            codes=codes[part],
            counts=found,
            n_levels=n_levels[part],
        )
        counts[i] = found[: n_levels[part].sum()].copy()

    workers.run(split_part, range(len(parts)), nanoseconds=5.0 * n * p, label="ranks")
    return Ranks(codes, np.concatenate(counts), n_levels, pooled.weighting, unstratified=pooled)


@kernel
def _split_levels(
    pooled_codes: Array,
    pooled_counts: Array,
    n_pooled_levels: Array,
    strata: Array,
    by_row: Array,
    by_stratum: Array,
    codes: Array,
    counts: Array,
    n_levels: Array,
) -> None:
    """Write `codes`, `counts` and `n_levels`. `by_row` and `by_stratum` are scratch space."""
    order = by_row[0]
    next_place = by_row[1]
    last_seen = by_stratum[0]
    first_code = by_stratum[1]
    n_read = n_written = 0
    for j in range(len(codes)):
        # A counting sort of the rows.
        n_observed = 0
        for level in range(n_pooled_levels[j]):
            next_place[level] = n_observed
            n_observed += pooled_counts[n_read + level]
        n_read += n_pooled_levels[j]
        for row in range(len(strata)):
            level = pooled_codes[j, row]
            codes[j, row] = -1
            if level >= 0:
                order[next_place[level]] = row
                next_place[level] += 1

        # Each stratum numbers the levels that it meets, and then follows the strata before it.
        for s in range(len(last_seen)):
            last_seen[s] = -1
        for row in order[:n_observed]:
            s = strata[row]
            n_levels[j, s] += pooled_codes[j, row] != last_seen[s]
            last_seen[s] = pooled_codes[j, row]
            codes[j, row] = n_levels[j, s] - 1
        n_earlier = 0
        for s in range(len(first_code)):
            first_code[s] = n_earlier
            n_earlier += n_levels[j, s]
        for row in range(len(strata)):
            if codes[j, row] >= 0:
                codes[j, row] += first_code[strata[row]]
                counts[n_written + codes[j, row]] += 1
        n_written += n_earlier


def _rank_sparse(
    columns: SparseColumns, pooled: Ranks | None, *, weighting: Weighting, workers: Workers
) -> Ranks:
    """Across the strata; or, given those ranks, within them."""
    p, n = columns.shape
    strata = None if pooled is None else weighting.strata
    stratum_sizes = np.array([n]) if strata is None else np.bincount(strata)
    n_strata = len(stratum_sizes)
    codes = np.empty(columns.nnz, np.int32)
    of_zero = np.empty((p, n_strata), np.int32)
    n_levels = np.empty((p, n_strata), np.int64)
    counts = [np.empty(0, np.int32)] * p

    def rank_column(j: int) -> None:
        stored = slice(columns.indptr[j], columns.indptr[j + 1])
        rows = columns.indices[stored]
        stored_strata = np.zeros(len(rows), np.int64) if strata is None else strata[rows]
        n_zeros = stratum_sizes - np.bincount(stored_strata, minlength=n_strata)
        # One more entry for each stratum stands for all the zeros that are not stored.
        zeros = np.where(n_zeros > 0, 0.0, np.nan)
        found, counts[j], n_levels[j] = _rank_entries(
            np.concatenate([zeros, columns.data[stored]]),
            strata=np.concatenate([np.arange(n_strata), stored_strata]),
            n_rows=np.concatenate([n_zeros, np.ones(len(rows))]),
        )
        of_zero[j] = found[:n_strata]
        codes[stored] = found[n_strata:]

    workers.run(rank_column, range(p), nanoseconds=30.0 * columns.nnz, label="ranks")
    stored = SparseCodes(with_entries(columns, codes), of_zero, strata)
    return Ranks(stored, np.concatenate(counts), n_levels, weighting, unstratified=pooled)


def _rank_entries(values: Array, *, strata: Array, n_rows: Array) -> tuple[Array, Array, Array]:
    """The codes of entries that each stand for some rows, the levels' counts, and their number."""
    n_strata = strata.max() + 1
    is_observed = ~np.isnan(values)
    distinct, found = np.unique(values[is_observed], return_inverse=True)
    level_strata = np.zeros(len(distinct), np.int64)
    if n_strata > 1:
        keys = strata[is_observed].astype(np.int64) * len(distinct) + found
        levels, found = np.unique(keys, return_inverse=True)
        level_strata = levels // max(len(distinct), 1)

    codes = np.full(len(values), -1, np.int32)
    codes[is_observed] = found
    counts = np.bincount(found, n_rows[is_observed]).astype(np.int32)
    return codes, counts, np.bincount(level_strata, minlength=n_strata)
