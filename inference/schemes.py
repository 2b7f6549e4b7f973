"""How replicate number i is drawn. Each depends on the seed and i alone, not on who draws it."""

import math
from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import Source, numbered, per_row


def read_rows(data: Any, *wanted: Any) -> Source:
    table = Source(data, wanted).for_draws()
    if not table.shape or table.n_rows < 2:
        raise ValueError(f"Too few rows to resample: the table has shape {table.shape}.")
    return table


def _read_subjects(table: Source, subjects: Any) -> tuple[Array, int | None]:
    """Each row's subject, numbered by first appearance, and the column that holds them."""
    if subjects is None:
        return np.arange(table.n_rows), None
    labels, index = per_row(table, subjects, "subjects")
    codes = numbered(labels, table.n_rows, "subjects", sort=False)
    if not codes.any():
        raise ValueError("Too few subjects to resample: all rows belong to one.")
    return codes, index[0] if index else None


def entropy(rng: Any) -> list[int]:
    return list(np.random.default_rng(rng).integers(2**32, size=4).tolist())


def _generator(seed: list[int], i: int) -> np.random.Generator:
    return np.random.default_rng(np.array([*seed, i], np.uint32))  # a list is read more slowly


class Subjects:
    """Draws of whole subjects; without subjects, each row is its own."""

    def __init__(self, table: Source, subjects: Any, kind: str, seed: list[int]) -> None:
        codes, self.column = _read_subjects(table, subjects)
        self.table, self.kind, self.seed = table, kind, seed
        self.rows, self.sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.count = self.n_drawn = len(self.sizes)

    def __call__(self, i: int) -> Any:
        drawn = self._drawn(i)
        if self.count == self.table.n_rows and self.column is None:
            return self.table.take(drawn)
        sizes = self.sizes[drawn]
        offsets = np.repeat(self.starts[drawn] - (np.cumsum(sizes) - sizes), sizes)
        rows = self.rows[offsets + np.arange(len(offsets))]
        if self.kind != "bootstrap":
            return self.table.take(np.sort(rows))
        if self.column is None:
            return self.table.take(rows)
        # Copies of a subject must count as different subjects. The k-th draw borrows the label of
        # the k-th subject, so labels are distinct and the column keeps its type.
        return self.table.mix(
            rows, np.array([self.column]), np.repeat(self.rows[self.starts], sizes)
        )

    def _drawn(self, i: int) -> Array:
        if self.kind == "jackknife":
            return np.delete(np.arange(self.count), i)
        generator = _generator(self.seed, i)
        if self.kind == "bootstrap":
            return generator.integers(self.count, size=self.count)
        return np.sort(generator.choice(self.count, self.n_drawn, replace=False))


class Permutations:
    """Shuffles of the rows of some columns: all of them but the identity, if few enough exist."""

    def __init__(self, table: Source, columns: Array, wanted: int, seed: list[int]) -> None:
        self.table, self.columns, self.seed = table, columns, seed
        others = math.factorial(min(table.n_rows, 20)) - 1
        self.exhaustive, self.count = others <= wanted, min(others, wanted)

    def __call__(self, i: int) -> Any:
        n = self.table.n_rows
        if self.exhaustive:
            rank, pool, order = i + 1, list(range(n)), []
            while pool:
                place, rank = divmod(rank, math.factorial(len(pool) - 1))
                order.append(pool.pop(place))
        shuffled = order if self.exhaustive else _generator(self.seed, i).permutation(n)
        return self.table.mix(np.arange(n), self.columns, np.asarray(shuffled))
