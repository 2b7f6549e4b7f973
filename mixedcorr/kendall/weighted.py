"""Concordance with weights and strata, in O(n log n).

As in `tree`, but a node sums weights, and the tree is emptied at the start of each stratum. A pair
of rows counts the product of its weights.
"""

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import Array

from ..workers import Workers, spans
from .ranks import Ranks
from .simd import FANOUT, add_after, aligned_zeros, prefetch

_AHEAD = 16
_NANOSECONDS_PER_ROW = 10.0


def sums(left: Ranks, right: Ranks, workers: Workers, *, halve: bool = True) -> Array:
    """Shape (3, p, q): sign products, all shared pairs of rows, and those untied in `left`.

    With `halve`, a table against itself gets only one of each pair's two untied sums.
    """
    (p, n), q = left.codes.shape, len(right.codes)
    result, symmetric = np.zeros((3, p, q)), halve and left is right
    by_levels, weights = np.argsort(-left.levels, kind="stable"), left.design.pair_weights(n)

    def task(job: tuple[int, Array]) -> None:
        j, others = job
        found = WeightedSweep(left, j, weights).run(right, others)
        result[:, j, others] = found.T
        if symmetric:
            result[:, others, j] = found.T

    # Of each pair, the column with fewer levels goes in the tree.
    partners = [(j, by_levels[t:] if symmetric else np.arange(q)) for t, j in enumerate(by_levels)]
    jobs = [(j, ks[slice(*span)]) for j, ks in partners for span in spans(len(ks), 5e6 / n)]
    workers.run(task, jobs, _NANOSECONDS_PER_ROW * n * p * q / 2, "Kendall's tau")
    return result


class WeightedSweep:
    """Column `j` in ascending order within strata, with room to score other columns against it."""

    def __init__(self, ranks: Ranks, j: int, weights: Array) -> None:
        self.rows = ranks.order[j, : ranks.observed[j]]
        strata = ranks.design.of_rows(len(weights))[0]
        self.sorted = (self.rows, ranks.codes[j, self.rows], strata[self.rows], weights[self.rows])
        self.scores = np.empty(len(self.rows))

    def run(self, ranks: Ranks, others: Array, step: int = 1) -> Array:
        tree = aligned_zeros((int(ranks.levels[others].max() * 1.07) + 10 * FANOUT,), np.float64)
        rows, x, strata, weights = (np.ascontiguousarray(x[::step]) for x in self.sorted)
        found, y = np.zeros((len(others), 3)), np.zeros(len(rows) + _AHEAD, np.int32)
        room = tree, np.empty(9, np.int64), y, self.scores
        _sweep(rows, x, strata, weights, ranks.codes, others, *room, found)
        return found

    def both_ways(self, ranks: Ranks, k: int) -> Array:
        """For each of `rows`, its weighted sum of sign products with the others of its stratum."""
        self.run(ranks, np.array([k]), -1)
        later = self.scores[::-1].copy()
        self.run(ranks, np.array([k]))
        return np.asarray(self.scores - later)


@kernel
def _sweep(
    rows: Array, x: Array, strata: Array, weights: Array, codes: Array, others: Array, tree: Array,
    tiers: Array, y: Array, scores: Array, found: Array,
) -> None:  # fmt: skip
    n = len(rows)
    for i in range(len(others)):
        for t in range(n):
            y[t] = codes[others[i], np.uint32(rows[t])]
        start = end = 0
        total = pairs = untied = 0.0
        while start < n:
            while end < n and strata[end] == strata[start]:
                end += 1
            least, depth = _plant(y, start, end, tree, tiers)
            inserted = 0.0
            while start < end:
                stop, seen = start, inserted
                while stop < end and x[stop] == x[start]:
                    prefetch(tree, y[stop + _AHEAD] - least)
                    value, score = y[stop] - least, 0.0
                    if value >= 0:
                        # Weight below, less weight above, among the rows inserted.
                        for tier in range(depth):
                            score += tree[np.uint64(tiers[tier] + (value >> 4 * tier))]
                            score += tree[np.uint64(tiers[tier] + (value + 1 >> 4 * tier))]
                        score -= inserted
                        total += weights[stop] * score
                        untied += weights[stop] * inserted
                        pairs, seen = pairs + weights[stop] * seen, seen + weights[stop]
                    scores[stop], stop = score, stop + 1
                for t in range(start, stop):
                    if y[t] >= 0:
                        for tier in range(depth):
                            add_after(tree, tiers[tier] + (y[t] - least >> 4 * tier), weights[t])
                start, inserted = stop, seen
        found[i, 0], found[i, 1], found[i, 2] = total, pairs, untied


@helper
def _plant(y: Array, start: int, end: int, tree: Array, tiers: Array) -> tuple[int, int]:
    """Lay out an empty tree for one stratum's values; return the least, and the tree's depth."""
    least, most = 2**31, 0
    for t in range(start, end):
        least = y[t] if 0 <= y[t] < least else least
        most = y[t] if y[t] > most else most
    size, depth, used = most - least + 1 if most >= least else 1, 0, 0
    while size:
        size //= FANOUT
        tiers[depth], depth, used = used, depth + 1, used + (size + 1) * FANOUT
    for at in range(used):
        tree[at] = 0
    return least, depth
