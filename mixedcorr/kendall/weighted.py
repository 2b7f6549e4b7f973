"""One sweep through all strata, which also gives each row's own share of the concordance.

It serves many small strata, and influence functions. As in `tree`, but no floor is omitted, and the
tree is emptied at the start of each stratum. A pair of rows counts the product of its weights.
"""

from typing import NamedTuple

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import Array

from ..parallel import Workers, slices
from . import costs
from .ranks import Ranks
from .simd import AHEAD, FANOUT, FANOUT_BITS, add_after, aligned_zeros, prefetch

_ROWS_PER_TASK = 5e6
_MAX_TIERS = 9  # 16⁸ values fill 32 bits
_NODES_PER_LEVEL = 1.07  # 1 + 1/16 + 1/256 and so on


class PairSums(NamedTuple):
    """Weighted sums over the pairs of rows that two columns share; each of shape (p, q)."""

    concordance: Array  # of sign products
    all_pairs: Array
    untied: Array  # in the left column


class _SweepTask(NamedTuple):
    """One left column, against some right columns."""

    column: int
    partners: Array


def sums(left: Ranks, right: Ranks, workers: Workers, *, mirrored: bool = True) -> PairSums:
    """If `mirrored`, a table against itself gets only one of each pair's two untied sums."""
    is_symmetric = mirrored and left is right
    result = np.zeros((len(PairSums._fields), left.n_columns, right.n_columns))
    weights = left.weighting.pair_weights(left.n_rows)

    def run(task: _SweepTask) -> None:
        totals = WeightedSweep(left, task.column, weights).run(right, task.partners)
        result[:, task.column, task.partners] = totals.T
        if is_symmetric:
            result[:, task.partners, task.column] = totals.T

    tasks = _tasks(left, right, is_symmetric=is_symmetric)
    cost = costs.of_all_strata_at_once(left.n_rows, result[0].size / 2)
    workers.run(run, tasks, nanoseconds=cost, label="Kendall's tau")
    return PairSums(*result)


def _tasks(left: Ranks, right: Ranks, *, is_symmetric: bool) -> list[_SweepTask]:
    """Where either column of a pair may go in the tree, the one with fewer levels does."""
    most_levels_first = np.argsort(-left.n_levels, kind="stable")
    every_right = np.arange(right.n_columns, dtype=np.int64)
    tasks = []
    for place, j in enumerate(most_levels_first.tolist()):
        partners = most_levels_first[place:] if is_symmetric else every_right
        parts = slices(len(partners), _ROWS_PER_TASK / left.n_rows)
        tasks += [_SweepTask(j, partners[part]) for part in parts]
    return tasks


class WeightedSweep:
    """Column `j` in ascending order within strata, with room to score other columns against it."""

    def __init__(self, ranks: Ranks, j: int, weights: Array) -> None:
        self.rows = ranks.order_of(j)
        self.x = ranks.codes[j, self.rows]
        self.strata = ranks.weighting.row_strata(ranks.n_rows)[self.rows]
        self.weights = weights[self.rows]
        self.scores = np.empty(len(self.rows))

    def run(self, ranks: Ranks, partners: Array, *, backward: bool = False) -> Array:
        """A row of `PairSums` for each partner. `scores` keeps the rows' terms with the last."""
        step = -1 if backward else 1
        n_nodes = int(ranks.n_levels[partners].max() * _NODES_PER_LEVEL) + (_MAX_TIERS + 1) * FANOUT
        totals = np.zeros((len(partners), len(PairSums._fields)))
        _sweep(
            rows=np.ascontiguousarray(self.rows[::step]),
            x=np.ascontiguousarray(self.x[::step]),
            strata=np.ascontiguousarray(self.strata[::step]),
            weights=np.ascontiguousarray(self.weights[::step]),
            codes=ranks.codes,
            partners=partners,
            tree=aligned_zeros((n_nodes,), np.float64),
            tier_starts=np.empty(_MAX_TIERS, np.int64),
            y=np.zeros(len(self.rows) + AHEAD, np.int32),
            scores=self.scores,
            totals=totals,
        )
        return totals

    def both_ways(self, ranks: Ranks, k: int) -> Array:
        """For each of `rows`, its weighted sum of sign products with the others of its stratum."""
        partner = np.array([k], np.int64)
        self.run(ranks, partner, backward=True)
        with_later_rows = -self.scores[::-1]
        self.run(ranks, partner)
        return np.asarray(self.scores + with_later_rows)


@kernel
def _sweep(
    rows: Array,
    x: Array,
    strata: Array,
    weights: Array,
    codes: Array,
    partners: Array,
    tree: Array,
    tier_starts: Array,
    y: Array,
    scores: Array,
    totals: Array,
) -> None:
    """Write `scores` and `totals`. `tree`, `tier_starts` and `y` are scratch space."""
    n = len(rows)
    for i in range(len(partners)):
        for t in range(n):
            y[t] = codes[partners[i], np.uint32(rows[t])]
        start = stratum_end = 0
        concordance = all_pairs = untied = 0.0
        while start < n:
            while stratum_end < n and strata[stratum_end] == strata[start]:
                stratum_end += 1
            smallest, n_tiers = _empty_tree(y[start:stratum_end], tree, tier_starts)
            inserted = 0.0  # the weight in the tree
            while start < stratum_end:
                # Rows that are tied in x are all scored before any is inserted.
                stop = start
                passed = inserted
                while stop < stratum_end and x[stop] == x[start]:
                    prefetch(tree, y[stop + AHEAD] - smallest)
                    value = y[stop] - smallest
                    score = 0.0
                    if value >= 0:
                        # Weight below, less weight above, among the rows inserted.
                        for tier in range(n_tiers):
                            shift = FANOUT_BITS * tier
                            score += tree[np.uint64(tier_starts[tier] + (value >> shift))]
                            score += tree[np.uint64(tier_starts[tier] + ((value + 1) >> shift))]
                        score -= inserted
                        concordance += weights[stop] * score
                        untied += weights[stop] * inserted
                        all_pairs += weights[stop] * passed
                        passed += weights[stop]
                    scores[stop] = score
                    stop += 1
                for t in range(start, stop):
                    if y[t] >= 0:
                        for tier in range(n_tiers):
                            node = (y[t] - smallest) >> (FANOUT_BITS * tier)
                            add_after(tree, tier_starts[tier] + node, weights[t])
                start = stop
                inserted = passed
        totals[i, 0] = concordance
        totals[i, 1] = all_pairs
        totals[i, 2] = untied


@helper
def _empty_tree(codes: Array, tree: Array, tier_starts: Array) -> tuple[int, int]:
    """Lay out a tree for one stratum's codes; return the smallest, and the number of tiers."""
    smallest = 2**31
    largest = 0
    for t in range(len(codes)):
        smallest = codes[t] if 0 <= codes[t] < smallest else smallest
        largest = codes[t] if codes[t] > largest else largest

    size = largest - smallest + 1 if largest >= smallest else 1
    n_tiers = n_nodes = 0
    while size:
        size //= FANOUT
        tier_starts[n_tiers] = n_nodes
        n_tiers += 1
        n_nodes += (size + 1) * FANOUT
    for node in range(n_nodes):
        tree[node] = 0
    return smallest, n_tiers
