"""Dense ranks and tie counts: all that the rank methods need of a table."""

import functools

import attrs
import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array
from _mixedcore.reading import Table

from ..workers import Workers, spans


@attrs.frozen(eq=False)
class Ranks:
    """One row per column of the table."""

    codes: Array  # (p, n): 0 for the smallest value, 1 for the next; -1 where missing
    order: Array  # (p, n): rows by ascending value, missing ones last
    observed: Array  # rows that have a value
    levels: Array  # distinct values
    tied: Array  # pairs of rows with equal values
    floor: Array  # rows at the smallest value
    cap: Array  # rows at the largest value
    inner: Array  # rows at the commonest other value

    @functools.cached_property
    def complete(self) -> bool:
        return bool(self.observed.min() == self.codes.shape[1])

    @functools.cached_property
    def untied(self) -> Array:
        """Pairs of rows with different values."""
        return np.asarray(self.observed * (self.observed - 1) // 2 - self.tied)

    @property
    def n_samples(self) -> int:
        """Rows that are not wholly empty."""
        return self.codes.shape[1] if self.complete else int((self.codes >= 0).any(axis=0).sum())

    def counts(self, j: int) -> Array:
        """Rows at each level of column `j`."""
        return np.bincount(self.codes[j] + 1)[1:]


def rank(table: Table, workers: Workers) -> Ranks:
    values = _sort_keys(table)
    p, n = values.shape
    codes, order = np.empty((p, n), np.int32), np.empty((p, n), np.int32)
    summary = np.zeros((p, 6), np.int64)

    def task(span: tuple[int, int]) -> None:
        part = slice(*span)
        order[part], ascending = _sorted(values[part])
        _encode(ascending, order[part], codes[part], summary[part])

    workers.run(task, spans(p, 5e4 / n), 20.0 * n * p, "ranks")
    return Ranks(codes, order, *np.ascontiguousarray(summary.T))


def _sort_keys(table: Table) -> Array:
    exact = {j: column.exact for j, column in table.special.items() if column.exact is not None}
    values = table.values.copy() if exact else table.values
    for j, numbers in exact.items():
        present = ~np.isnan(values[j])
        values[j, present] = np.unique(numbers[present], return_inverse=True)[1]
    return values


def _sorted(values: Array) -> tuple[Array, Array]:
    """Each column's rows by ascending value, and those values.

    Sorting integers is several times faster than argsort, so a key holds the leading bits of a
    value, and its position in place of the others.
    """
    bits, largest = values.view(np.int64), 2**63 - 1
    keys = bits ^ ((bits >> 63) & largest)  # negative floats count down
    keys[np.isnan(values)] = largest
    low = (1 << values.size.bit_length()) - 1
    keys &= ~low
    keys |= np.arange(values.size).reshape(values.shape)
    keys.sort(axis=1)
    keys &= low
    ascending = values.take(keys)
    # Values that differ only in the bits that were cut may still be out of order.
    for j in np.flatnonzero((ascending[:, 1:] < ascending[:, :-1]).any(axis=1)):
        mend = np.argsort(ascending[j], kind="stable")
        keys[j], ascending[j] = keys[j, mend], ascending[j, mend]
    keys -= np.arange(0, values.size, values.shape[1])[:, None]
    return keys, ascending


@kernel
def _encode(ascending: Array, order: Array, codes: Array, summary: Array) -> None:
    for j in range(ascending.shape[0]):
        observed = levels = tied = floor = run = inner = 0
        last = np.nan
        for t in range(ascending.shape[1]):
            row, value = order[j, t], ascending[j, t]
            if value != value:
                codes[j, row] = -1
                continue
            if value != last:
                if levels > 1 and run > inner:
                    inner = run
                last, levels, run = value, levels + 1, 0
            codes[j, row] = levels - 1
            observed, tied, run = observed + 1, tied + run, run + 1
            floor += levels == 1
        summary[j, 0], summary[j, 1], summary[j, 2] = observed, levels, tied
        summary[j, 3], summary[j, 4], summary[j, 5] = floor, run, inner
