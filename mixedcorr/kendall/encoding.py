"""Number each column's levels: by hashing where they are few, and else by sorting."""

from typing import NamedTuple

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..parallel import Workers, slices

# These change no answer, and were set by timing.
VALUES_PER_SORTING_TASK = 5e4
_VALUES_PER_HASHING_TASK = 5e5
_MIN_ROWS_FOR_HASHING = 1000
_ROWS_PROBED = 64  # a column is hashed if half of so many rows repeat the value of another
_MAX_HASHED_LEVELS = 256
_SLOT_BITS = 11  # eight slots to a level make collisions rare
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # Knuth's multiplier, which scatters neighbouring keys


class _Encoding(NamedTuple):
    codes: Array  # (p, n)
    counts: list[Array]  # for each column, the rows at each level


def encode(values: Array, workers: Workers) -> _Encoding:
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
        [others[part] for part in slices(len(others), VALUES_PER_SORTING_TASK / n)],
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
