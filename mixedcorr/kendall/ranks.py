"""Dense ranks and tie counts: all that the rank methods need of a table."""

import functools

import attrs
import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array
from _mixedcore.reading import Table

from ..sampling import PLAIN, Design, Levels, make_levels
from ..workers import Workers, spans


@attrs.frozen(eq=False)
class Ranks:
    """One row per column of the table. With strata, a level is a value within one stratum."""

    codes: Array  # (p, n): 0 for the smallest value, 1 for the next; -1 where missing
    order: Array  # (p, n): rows by ascending value, missing ones last
    observed: Array  # rows that have a value
    levels: Array  # distinct values
    tied: Array  # pairs of rows with equal values
    floor: Array  # rows at the smallest value
    cap: Array  # rows at the largest value
    inner: Array  # rows at the commonest other value
    design: Design = PLAIN
    across: "Ranks | None" = None

    @property
    def pooled(self) -> "Ranks":
        """The ranks across all strata."""
        return self.across or self

    @functools.cached_property
    def varying(self) -> Array:
        """Shape (p, strata): whether a column has two values in a stratum."""
        if self.across is None:
            return np.asarray(self.levels[:, None] > 1)
        count = self.design.n_strata
        return np.array(
            [
                np.bincount(self.levels_of(j).strata, minlength=count) > 1
                for j in range(len(self.codes))
            ]
        )

    @property
    def varies(self) -> Array:
        return np.asarray(self.varying.any(axis=1))

    @functools.cached_property
    def effective(self) -> int:
        """What the rows are worth, given the design."""
        return self.n_samples if self.design.plain else self.design.effective(self.used)

    @functools.cached_property
    def used(self) -> Array:
        """Which rows are not wholly empty."""
        return np.asarray((self.codes >= 0).any(axis=0))

    @property
    def off_mode(self) -> Array:
        """Rows that do not have the commonest value."""
        return np.asarray(self.observed - np.maximum(np.maximum(self.floor, self.cap), self.inner))

    def levels_of(self, j: int) -> Levels:
        counts, strata, weights = self.counts(j), self.design.strata, self.design.weights
        masses = None if weights is None else np.bincount(self.codes[j] + 1, weights)[1:]
        own = None if strata is None else strata[self.order[j, np.cumsum(counts) - 1]]
        return make_levels(counts, masses, own)

    def levels_together(self, columns: Array) -> tuple[Levels, Array]:
        """The levels of these columns end to end, each in strata of its own; and each cell's."""
        codes, (strata, weights) = self.codes[columns], self.design.of_rows(self.codes.shape[1])
        sizes, present = self.levels[columns], codes >= 0
        places = np.where(present, codes + (np.cumsum(sizes) - sizes)[:, None], -1)
        own = np.arange(len(columns)).repeat(sizes) * self.design.n_strata
        if self.design.strata is not None:
            own[places[present]] += np.broadcast_to(strata, codes.shape)[present]
        flat, masses = places.ravel() + 1, None
        if self.design.weights is not None:
            masses = np.bincount(flat, np.tile(weights, len(columns)))[1:]
        return make_levels(np.bincount(flat)[1:], masses, own), places

    def take(self, columns: Array) -> "Ranks":
        parts = {x.name: getattr(self, x.name)[columns] for x in attrs.fields(Ranks)[:-2]}
        return Ranks(**parts, design=self.design, across=self.across and self.across.take(columns))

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
        return self.codes.shape[1] if self.complete else int(self.used.sum())

    def counts(self, j: int) -> Array:
        """Rows at each level of column `j`."""
        return np.bincount(self.codes[j] + 1)[1:]


def rank(table: Table, workers: Workers, design: Design = PLAIN) -> Ranks:
    ranks = _ranked(_sort_keys(table), workers, design)
    if design.strata is None:
        return ranks
    keys = np.where(ranks.codes < 0, np.nan, ranks.codes + design.strata * len(design.strata))
    return attrs.evolve(_ranked(keys, workers, design), across=ranks)


def _ranked(values: Array, workers: Workers, design: Design) -> Ranks:
    p, n = values.shape
    codes, order = np.empty((p, n), np.int32), np.empty((p, n), np.int32)
    summary = np.zeros((p, 6), np.int64)

    def task(span: tuple[int, int]) -> None:
        part = slice(*span)
        order[part], ascending = _sorted(values[part])
        _encode(ascending, order[part], codes[part], summary[part])

    workers.run(task, spans(p, 5e4 / n), 20.0 * n * p, "ranks")
    observed, levels, tied, floor, cap, inner = np.ascontiguousarray(summary.T)
    return Ranks(codes, order, observed, levels, tied, floor, cap, inner, design)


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
