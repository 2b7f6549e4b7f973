"""Concordant minus discordant pairs in O(n log n), for tall tables.

Rows are visited in the order of one column, and a tree counts the earlier rows below each value of
the other. A node holds running totals of 16 children, so a column of under 16 levels needs one node
and costs no more than a contingency table.
"""

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..workers import Workers, spans
from .ranks import Ranks
from .simd import FANOUT, aligned_zeros, increment_after, prefetch

NANOSECONDS_PER_ROW = 6.0
_AHEAD = 16  # rows by which a leaf is fetched before it is needed


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows."""
    symmetric = left is right
    p, n = left.codes.shape
    q = len(right.codes)
    result = np.zeros((p, q))
    # Of each pair, the column with fewer levels goes in the tree.
    by_levels = np.argsort(-left.levels, kind="stable")

    def task(job: tuple[int, Array]) -> None:
        j, others = job
        sweep = Sweep(left, j)
        for k in others:
            result[j, k] = sweep.forward(right, k).sum(dtype=np.int64)

    partners = [
        (j, by_levels[t + 1 :] if symmetric else np.arange(q)) for t, j in enumerate(by_levels)
    ]
    jobs = [(j, ks[slice(*span)]) for j, ks in partners for span in spans(len(ks), 1e7 / n)]
    workers.run(task, jobs, NANOSECONDS_PER_ROW * n * p * q / 2, "Kendall's tau")
    if symmetric:
        result += result.T
        np.fill_diagonal(result, left.untied)
    return result


class Sweep:
    """Column `j` in ascending order, with room to score other columns against it."""

    def __init__(self, ranks: Ranks, j: int) -> None:
        self.rows = ranks.order[j, : ranks.observed[j]]
        self.x = np.repeat(np.arange(ranks.levels[j], dtype=np.int32), ranks.counts(j))
        self.scores = np.empty(len(self.rows), np.int32)
        self.y = np.zeros(len(self.rows) + _AHEAD, np.int32)

    def forward(self, ranks: Ranks, k: int) -> Array:
        """For each of `rows`, its sum of sign products with earlier rows. The array is reused."""
        y = ranks.codes[k]
        _sweep(self.rows, self.x, y, *_tree(ranks.levels[k]), self.y, self.scores)
        return self.scores

    def both_ways(self, ranks: Ranks, k: int) -> Array:
        """For each of `rows`, its sum of sign products with all other rows."""
        later = np.empty_like(self.scores)
        rows, x = self.rows[::-1].copy(), self.x[::-1].copy()
        _sweep(rows, x, ranks.codes[k], *_tree(ranks.levels[k]), self.y, later)
        return np.asarray(self.forward(ranks, k) - later[::-1])


def _tree(n_levels: int) -> tuple[Array, Array]:
    """An empty tree for the values 0 to `n_levels`, and where each of its tiers starts."""
    starts, size = [0], int(n_levels)
    while size:
        size //= FANOUT
        starts.append(starts[-1] + (size + 1) * FANOUT)
    return aligned_zeros((starts[-1],), np.int32), np.array(starts[:-1], np.int64)


@kernel
def _sweep(
    rows: Array, x: Array, codes: Array, tree: Array, tiers: Array, y: Array, scores: Array
) -> None:
    n = len(rows)
    # Gathering first lets the cache misses overlap.
    for t in range(n):
        y[t] = codes[np.uint32(rows[t])]
    start = stop = inserted = 0
    while start < n:
        while stop < n and x[stop] == x[start]:
            stop += 1
        for t in range(start, stop):
            prefetch(tree, y[t + _AHEAD])
            value, score = np.int64(y[t]), 0
            if value >= 0:
                # Rows below, less rows above, among those inserted.
                score = -inserted
                for tier in range(len(tiers)):
                    score += tree[np.uint64(tiers[tier] + (value >> 4 * tier))]
                    score += tree[np.uint64(tiers[tier] + (value + 1 >> 4 * tier))]
            scores[t] = score
        for t in range(start, stop):
            value = np.int64(y[t])
            if value >= 0:
                inserted += 1
                for tier in range(len(tiers)):
                    increment_after(tree, tiers[tier] + (value >> 4 * tier))
        start = stop
