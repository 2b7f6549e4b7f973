"""Dense ranks and tie counts: all that the rank methods need of a table."""

import attrs
import numpy as np

from .compiled import kernel
from .frozen import Array
from .table import Table
from .workers import Workers, spans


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

    @property
    def complete(self) -> bool:
        return bool(self.observed.min() == self.codes.shape[1])

    @property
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
        order[part] = _argsort(values[part])
        _encode(values[part], order[part], codes[part], summary[part])

    workers.run(task, spans(p, 1e5 / n), 20.0 * n * p, "ranks")
    return Ranks(codes, order, *np.ascontiguousarray(summary.T))


def _sort_keys(table: Table) -> Array:
    exact = {j: column.exact for j, column in table.special.items() if column.exact is not None}
    values = table.values.copy() if exact else table.values
    for j, numbers in exact.items():
        present = ~np.isnan(values[j])
        values[j, present] = np.unique(numbers[present], return_inverse=True)[1]
    return values


def _argsort(values: Array) -> Array:
    # NumPy leaves its vectorised sort when it meets a NaN, so infinity stands in where it is free.
    missing = np.isnan(values)
    if missing.any() and not (values == np.inf).any():
        values = np.where(missing, np.inf, values)
    return np.argsort(values, axis=1)


@kernel
def _encode(values: Array, order: Array, codes: Array, summary: Array) -> None:
    for j in range(values.shape[0]):
        observed = levels = tied = floor = run = inner = 0
        last = np.nan
        for t in range(values.shape[1]):
            row = order[j, t]
            value = values[j, row]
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
