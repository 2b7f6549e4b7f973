"""Count each pair of columns by the kernel that suits it.

Columns of few levels are split from the others where that pays, so that a few continuous columns
do not slow down the rest. Each block of pairs then goes to its cheapest kernel.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from _mixedcore.frozen import Array

from ..parallel import Workers
from . import bits, costs, cross_tables, tree
from .ranks import Ranks

# The numbers of levels at which a split is tried.
_SPLITS = (3, 5, 8, 12, 20, 32, costs.MOST_LEVELS)
# With fewer complete columns, few pairs gain from being counted apart. The value is arbitrary.
_MIN_SHARE_COMPLETE = 0.5


CountPairs: TypeAlias = Callable[[Ranks, Ranks, Workers], Array]


class Kernel(NamedTuple):
    concordance: CountPairs
    cost: Callable[[costs.Job], float]


KERNELS = {
    "bits": Kernel(bits.concordance, costs.of_bits),
    "cross tables": Kernel(cross_tables.concordance, costs.of_cross_tables),
    "tree": Kernel(tree.concordance, costs.of_tree),
}


class Assignment(NamedTuple):
    """Some left columns against some right ones."""

    left: Array
    right: Array  # the same object as `left`, for columns against themselves
    kernel: str
    cost: float


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows, for tables of one stratum."""
    job = costs.job_of(left, right)
    assignments = plan(job)
    parts = _parts_by_completeness(left, right, job, cost=_total_cost(assignments))
    if parts:
        return _assembled(left, right, [(*part, concordance) for part in parts], workers)
    if len(assignments) == 1:
        return KERNELS[assignments[0].kernel].concordance(left, right, workers)
    blocks = [(one.left, one.right, KERNELS[one.kernel].concordance) for one in assignments]
    return _assembled(left, right, blocks, workers)


def _assembled(
    left: Ranks, right: Ranks, blocks: list[tuple[Array, Array, CountPairs]], workers: Workers
) -> Array:
    result = np.empty((left.n_columns, right.n_columns))
    for rows, columns, count in blocks:
        left_part = left.take(rows)
        right_part = left_part if columns is rows else right.take(columns)
        sums = count(left_part, right_part, workers)
        result[np.ix_(rows, columns)] = sums
        if left is right and columns is not rows:
            result[np.ix_(columns, rows)] = sums.T
    return result


def _parts_by_completeness(
    left: Ranks, right: Ranks, job: costs.Job, *, cost: float
) -> list[tuple[Array, Array]]:
    """With weights, one missing value keeps the tree from omitting the floor of any column.

    The complete columns are then counted apart. Empty if they are not most of both tables.
    """
    if not job.is_weighted or cost < costs.NEGLIGIBLE:
        return []
    is_complete = [ranks.n_observed == ranks.n_rows for ranks in (left, right)]
    share_complete = min(map(np.mean, is_complete))
    if not _MIN_SHARE_COMPLETE < share_complete < 1:
        return []
    return _blocks(*is_complete, is_symmetric=job.is_symmetric)


def plan(job: costs.Job) -> list[Assignment]:
    left = np.arange(len(job.left.n_levels))
    right = left if job.is_symmetric else np.arange(len(job.right.n_levels))
    cost_of_bits = costs.of_bits(job)
    if cost_of_bits < costs.NEGLIGIBLE:
        return [Assignment(left, right, "bits", cost_of_bits)]

    whole = _cheapest(job, left, right)
    if whole.cost < costs.NEGLIGIBLE:
        return [whole]
    splits = [_split(job, most_levels) for most_levels in _SPLITS]
    best_split = min(filter(None, splits), key=_total_cost, default=[whole])
    saving = _total_cost([whole]) - _total_cost(best_split)
    return best_split if saving > costs.PER_PAIR_ASSEMBLED * job.n_pairs else [whole]


def _split(job: costs.Job, most_levels: int) -> list[Assignment]:
    """Empty if no pair has so few levels."""
    left_has_few = job.left.n_levels <= most_levels
    right_has_few = job.right.n_levels <= most_levels
    if not (left_has_few.any() and right_has_few.any()):
        return []
    blocks = _blocks(left_has_few, right_has_few, is_symmetric=job.is_symmetric)
    return [_cheapest(job, left, right) for left, right in blocks]


def _blocks(in_left: Array, in_right: Array, *, is_symmetric: bool) -> list[tuple[Array, Array]]:
    """The blocks of pairs that arise from splitting each table's columns by a mask."""
    left_parts = [np.flatnonzero(in_left), np.flatnonzero(~in_left)]
    right_parts = [np.flatnonzero(in_right), np.flatnonzero(~in_right)]
    if is_symmetric:
        chosen, others = left_parts
        blocks = [(chosen, chosen), (others, chosen), (others, others)]
    else:
        blocks = [(left, right) for left in left_parts for right in right_parts]
    return [(left, right) for left, right in blocks if len(left) and len(right)]


def _cheapest(job: costs.Job, left: Array, right: Array) -> Assignment:
    part = job._replace(
        left=job.left.take(left), right=job.right.take(right), is_symmetric=left is right
    )
    cost, name = min((kernel.cost(part), name) for name, kernel in KERNELS.items())
    return Assignment(left, right, name, cost)


def _total_cost(assignments: list[Assignment]) -> float:
    return sum(part.cost + costs.PER_PART for part in assignments)
