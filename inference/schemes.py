"""How replicate number i is drawn. Each depends on the seed and i alone, not on who draws it."""

import math
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import Source, as_list, numbered, per_row, read_strata


def read_rows(data: Any, *wanted: Any) -> Source:
    if (
        isinstance(data, tuple)
        and data
        and all(np.ndim(x) and len(x) > len(data) + 2 for x in data)
    ):
        raise TypeError(
            "data is a tuple of samples, but resampling takes one table, with a column for each "
            "variable. Pass np.column_stack(data); for separate groups, stack them and give strata."
        )
    table = Source(data, wanted).for_draws()
    if not table.shape or table.n_rows < 2:
        raise ValueError(f"Too few rows to resample: the table has shape {table.shape}.")
    return table


class Units(NamedTuple):
    """Subjects, or single rows, numbered as they first appear."""

    rows: Array  # of the table, unit by unit
    starts: Array
    sizes: Array
    strata: Array  # each unit's
    columns: list[int]  # of the table, that hold subjects or strata
    subject_column: int | None

    def rows_of(self, units: Array) -> Array:
        sizes = self.sizes[units]
        offsets = np.repeat(self.starts[units] - (np.cumsum(sizes) - sizes), sizes)
        return np.asarray(self.rows[offsets + np.arange(len(offsets))])


def read_units(table: Source, subjects: Any, strata: Any) -> Units:
    codes, own = np.arange(table.n_rows), list[int]()
    groups, columns = np.zeros(table.n_rows, np.int64), list[int]()
    if strata is not None:
        labels, columns = read_strata(table, strata)
        groups = numbered(labels, table.n_rows, "strata", sort=False)
    if subjects is not None:
        labels, own = per_row(table, subjects, "subjects")
        codes = _nested(numbered(labels, table.n_rows, "subjects", sort=False), groups)
        own = own or _column_of(table, labels)
        if not codes.any():
            raise ValueError("Too few subjects to resample: all rows belong to one.")
    rows, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    return Units(rows, starts, sizes, groups[rows[starts]], own + columns, own[0] if own else None)


def _nested(codes: Array, strata: Array) -> Array:
    """Surveys number a few clusters afresh in each stratum. Any other subject must stay in one."""
    units = numbered((codes * (strata.max() + 1) + strata).tolist(), len(codes), "", sort=False)
    if units.max() > codes.max() > strata.max():
        raise ValueError(
            "Some subjects have rows in several strata. Give each subject one stratum; if the "
            "labels only repeat between strata, make them differ."
        )
    return units


def _column_of(table: Source, labels: list[Any]) -> list[int]:
    """The column that holds these very labels, whose copies must be told apart too."""
    if len(table.shape) != 2 or table.kind == "sparse":
        return []
    ends = (j for j in range(table.n_columns) if as_list(table.raw(j)[:1]) == labels[:1])
    return [j for j in ends if as_list(table.raw(j)) == labels][:1]


def _blocks(keys: Array) -> list[Array]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def entropy(rng: Any) -> list[int]:
    return list(np.random.default_rng(rng).integers(2**32, size=4).tolist())


def _generator(seed: list[int], i: int) -> np.random.Generator:
    return np.random.default_rng(np.array([*seed, i], np.uint32))  # a list is read more slowly


class Subjects:
    """Draws of whole subjects, within strata; without subjects, each row is its own."""

    def __init__(self, data: Any, subjects: Any, strata: Any, kind: str, seed: list[int]) -> None:
        self.table, self.kind, self.seed = read_rows(data, subjects, strata), kind, seed
        self.units = read_units(self.table, subjects, strata)
        self.count, self.strata = len(self.units.sizes), _blocks(self.units.strata)
        self.members, self.sizes = np.concatenate(self.strata), np.bincount(self.units.strata)
        self.kept = self.sizes  # units drawn from each stratum
        if len(self.strata) == self.count:
            raise ValueError("Every stratum has one row or subject, so there is nothing to draw.")

    @property
    def n_drawn(self) -> int:
        return int(self.kept.sum()) - (self.kind == "jackknife")

    def __call__(self, i: int) -> Any:
        drawn, units = self._drawn(i), self.units
        if self.count == self.table.n_rows and units.subject_column is None:
            return self.table.take(drawn)
        rows = units.rows_of(drawn)
        if self.kind != "bootstrap":
            return self.table.take(np.sort(rows))
        if units.subject_column is None:
            return self.table.take(rows)
        # Copies of a subject must count as different subjects. The k-th draw borrows the label of
        # the k-th subject, so labels are distinct and the column keeps its type.
        lenders = np.repeat(units.rows[units.starts], units.sizes[drawn])
        return self.table.mix(rows, np.array([units.subject_column]), lenders)

    def _drawn(self, i: int) -> Array:
        if self.kind == "jackknife":
            return np.delete(np.arange(self.count), i)
        generator, own = _generator(self.seed, i), self.units.strata
        if self.kind == "subsample":
            each = zip(self.strata, self.kept.tolist(), strict=True)
            return np.sort(np.concatenate([generator.choice(x, k, replace=False) for x, k in each]))
        if len(self.strata) == 1:
            return generator.integers(self.count, size=self.count)
        firsts = np.cumsum(self.sizes) - self.sizes
        return np.asarray(self.members[firsts[own] + generator.integers(self.sizes[own])])


class Permutations:
    """Shuffles of some columns' rows: all of them but the identity, if few enough exist.

    A subject changes place only with one of its stratum that has as many rows.
    """

    def __init__(
        self, table: Source, columns: Array, units: Units, wanted: int, seed: list[int]
    ) -> None:
        self.table, self.columns, self.units, self.seed = table, columns, units, seed
        blocks = _blocks(units.strata * (units.sizes.max() + 1) + units.sizes)
        self.blocks = [block for block in blocks if len(block) > 1]
        if not self.blocks:
            raise ValueError(
                "Nothing can be shuffled: no two rows, or subjects with as many rows, share a "
                "stratum. Use coarser strata, or the bootstrap."
            )
        others = math.prod(math.factorial(min(len(x), 20)) for x in self.blocks[:64]) - 1
        self.exhaustive, self.count = others <= wanted, min(others, wanted)

    def __call__(self, i: int) -> Any:
        order, generator, rank = np.arange(len(self.units.sizes)), _generator(self.seed, i), i + 1
        for block in self.blocks:
            if self.exhaustive:
                rank, own = divmod(rank, math.factorial(len(block)))
                order[block] = _numbered_order(block.tolist(), own)
            else:
                order[block] = generator.permutation(block)
        shuffled = np.empty(self.table.n_rows, np.int64)
        shuffled[self.units.rows] = self.units.rows_of(order)
        return self.table.mix(np.arange(len(shuffled)), self.columns, shuffled)


def _numbered_order(pool: list[int], rank: int) -> list[int]:
    order = []
    while pool:
        place, rank = divmod(rank, math.factorial(len(pool) - 1))
        order.append(pool.pop(place))
    return order
