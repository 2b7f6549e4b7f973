"""From values to ranks: by hashing where a column has few levels, and else by sorting."""

from typing import NamedTuple

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array
from _mixedcore.reading import SparseColumns, Table

from ..parallel import Workers, slices
from ..sampling import UNWEIGHTED, Weighting
from .ranks import Ranks
from .sparse import SparseCodes, with_entries

# These change no answer, and were set by timing.
_VALUES_PER_SORTING_TASK = 5e4
_VALUES_PER_HASHING_TASK = 5e5
_MIN_ROWS_FOR_HASHING = 1000
_ROWS_PROBED = 64  # a column is hashed if half of so many rows repeat the value of another
_MAX_HASHED_LEVELS = 256
_SLOT_BITS = 11  # eight slots to a level make collisions rare
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # Knuth's multiplier, which scatters neighbouring keys


class _Encoding(NamedTuple):
    codes: Array  # (p, n)
    counts: list[Array]  # for each column, the rows at each level


def rank(table: Table, workers: Workers, weighting: Weighting = UNWEIGHTED) -> Ranks:
    if table.is_sparse:
        pooled = _rank_sparse(table.stored, None, weighting=weighting, workers=workers)
        if weighting.strata is None:
            return pooled
        return _rank_sparse(table.stored, pooled, weighting=weighting, workers=workers)

    codes, counts = _encode(_sort_keys(table), workers)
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


def _encode(values: Array, workers: Workers) -> _Encoding:
    p, n = values.shape
    encoding = _Encoding(np.empty((p, n), np.int32), [np.empty(0, np.int32)] * p)
    is_done = np.zeros(p, bool)

    def hash_columns(columns: Array) -> None:
        is_done[columns] = _by_hashing(values, columns, encoding)

    tied = _heavily_tied(values)
    tasks = [tied[part] for part in slices(len(tied), _VALUES_PER_HASHING_TASK / n)]
    workers.run(hash_columns, tasks, nanoseconds=2.0 * n * len(tied), label="ranks")

    others = np.flatnonzero(~is_done)
    workers.run(
        lambda columns: _by_sorting(values, columns, encoding),
        [others[part] for part in slices(len(others), _VALUES_PER_SORTING_TASK / n)],
        nanoseconds=20.0 * n * len(others),
        label="ranks",
    )
    return encoding


def _heavily_tied(values: Array) -> Array:
    """The columns that seem to have few levels."""
    n = values.shape[1]
    if n < _MIN_ROWS_FOR_HASHING:
        return np.empty(0, np.int64)
    probe = np.sort(values[:, :: n // _ROWS_PROBED], axis=1)
    n_steps = (probe[:, 1:] > probe[:, :-1]).sum(axis=1)
    return np.flatnonzero(n_steps < _ROWS_PROBED / 2)


def _by_hashing(values: Array, columns: Array, out: _Encoding) -> Array:
    """Returns which columns had few enough levels, and so were written."""
    counts = np.zeros((len(columns), _MAX_HASHED_LEVELS), np.int32)
    n_levels = np.full(len(columns), -1, np.int64)
    slot_values = np.empty(2**_SLOT_BITS)
    _hash(
        keys=values.view(np.uint64),
        columns=columns,
        slot_keys=slot_values.view(np.uint64),
        slot_values=slot_values,
        slot_counts=np.zeros(2**_SLOT_BITS, np.int32),
        slot_codes=np.empty(2**_SLOT_BITS, np.int32),
        filled=np.empty(_MAX_HASHED_LEVELS, np.int64),
        codes=out.codes,
        counts=counts,
        n_levels=n_levels,
    )
    for j, of_column, size in zip(columns.tolist(), counts, n_levels.tolist(), strict=True):
        out.counts[j] = of_column[:size]
    return n_levels >= 0


@kernel
def _hash(
    keys: Array,
    columns: Array,
    slot_keys: Array,
    slot_values: Array,
    slot_counts: Array,
    slot_codes: Array,
    filled: Array,
    codes: Array,
    counts: Array,
    n_levels: Array,
) -> None:
    """Write `codes`, `counts` and `n_levels`, for the columns whose levels fit in `filled`.

    A key is the bits of a value. The slots are a hash table with linear probing.
    """
    n = keys.shape[1]
    for i in range(len(columns)):
        j = np.uint64(columns[i])
        n_filled = 0
        fits = True
        for row in range(n):
            key = keys[j, row]
            key = key if key << np.uint64(1) else np.uint64(0)  # −0.0 is 0.0
            mixed = (key ^ (key >> np.uint64(32))) * np.uint64(_GOLDEN_RATIO)
            slot = mixed >> np.uint64(64 - _SLOT_BITS)
            while slot_keys[slot] != key and slot_counts[slot]:
                slot = (slot + np.uint64(1)) & np.uint64(2**_SLOT_BITS - 1)
            if not slot_counts[slot]:
                fits = n_filled < len(filled)
                if not fits:
                    break
                slot_keys[slot] = key
                filled[n_filled] = slot
                n_filled += 1
            slot_counts[slot] += 1
            codes[j, row] = slot

        # A level's code is the number of levels below it.
        n_found = 0
        for a in range(n_filled):
            value = slot_values[filled[a]]
            code = -1
            if value == value:
                code = 0
                for b in range(n_filled):
                    code += slot_values[filled[b]] < value
                counts[i, code] = slot_counts[filled[a]]
                n_found += 1
            slot_codes[filled[a]] = code
            slot_counts[filled[a]] = 0

        if fits:
            n_levels[i] = n_found
            for row in range(n):
                codes[j, row] = slot_codes[np.uint32(codes[j, row])]


def _by_sorting(values: Array, columns: Array, out: _Encoding) -> None:
    order, ascending = _sorted(values[columns])
    counts = np.zeros(order.shape, np.int32)
    n_levels = np.empty(len(columns), np.int64)
    _number_runs(ascending, order, columns, codes=out.codes, counts=counts, n_levels=n_levels)
    for j, of_column, size in zip(columns.tolist(), counts, n_levels.tolist(), strict=True):
        out.counts[j] = of_column[:size].copy()


def _sorted(values: Array) -> tuple[Array, Array]:
    """Each column's rows by ascending value, and those values.

    Sorting integers is several times faster than argsort, so a key holds the leading bits of a
    value, and its position in place of the others.
    """
    largest = 2**63 - 1
    bits = values.view(np.int64)
    keys = bits ^ ((bits >> 63) & largest)  # negative floats count down
    keys[np.isnan(values)] = largest
    position_bits = (1 << values.size.bit_length()) - 1
    keys &= ~position_bits
    keys |= np.arange(values.size).reshape(values.shape)
    keys.sort(axis=1)

    keys &= position_bits
    ascending = values.take(keys)
    # Values that differ only in the bits that were dropped may still be out of order.
    for j in np.flatnonzero((ascending[:, 1:] < ascending[:, :-1]).any(axis=1)):
        true_order = np.argsort(ascending[j], kind="stable")
        keys[j] = keys[j, true_order]
        ascending[j] = ascending[j, true_order]
    keys -= np.arange(0, values.size, values.shape[1])[:, None]
    return keys, ascending


@kernel
def _number_runs(
    ascending: Array, order: Array, columns: Array, codes: Array, counts: Array, n_levels: Array
) -> None:
    """Write `codes`, `counts` and `n_levels`."""
    for i in range(len(columns)):
        code = -1
        run_value = np.nan
        for t in range(ascending.shape[1]):
            value = ascending[i, t]
            if value != value:
                codes[columns[i], order[i, t]] = -1
                continue
            code += value != run_value
            run_value = value
            codes[columns[i], order[i, t]] = code
            counts[i, code] += 1
        n_levels[i] = code + 1


def _within_strata(pooled: Ranks, strata: Array, workers: Workers) -> Ranks:
    p, n = pooled.codes.shape
    codes = np.empty((p, n), np.int32)
    n_levels = np.zeros((p, pooled.weighting.n_strata), np.int64)
    parts = slices(p, _VALUES_PER_SORTING_TASK / n)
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
