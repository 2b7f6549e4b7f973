"""Count each pair of columns by the kernel that suits it.

Columns of few levels are split from the others where that pays, so that a few continuous columns
do not slow down the rest. Each block of pairs then goes to its cheapest kernel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..parallel import Workers
from . import bits, costs, cross_tables, tree
from .ranks import Ranks

# The numbers of levels at which a split is tried.
_SPLITS = (3, 5, 8, 12, 20, 32, costs.MOST_LEVELS)


class Kernel(NamedTuple):
    concordance: Callable[[Ranks, Ranks, Workers], Array]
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
    assignments = plan(costs.job_of(left, right))
    if len(assignments) == 1:
        return KERNELS[assignments[0].kernel].concordance(left, right, workers)

    result = np.empty((left.n_columns, right.n_columns))
    for part in assignments:
        left_part = left.take(part.left)
        right_part = left_part if part.right is part.left else right.take(part.right)
        sums = KERNELS[part.kernel].concordance(left_part, right_part, workers)
        result[np.ix_(part.left, part.right)] = sums
        if left is right and part.right is not part.left:
            result[np.ix_(part.right, part.left)] = sums.T
    return result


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
    return min([[whole], *filter(None, splits)], key=_total_cost)


def _split(job: costs.Job, most_levels: int) -> list[Assignment]:
    """Empty if no pair has so few levels."""
    left_few, left_many = _few_and_many(job.left, most_levels)
    right_few, right_many = _few_and_many(job.right, most_levels)
    if not (len(left_few) and len(right_few)):
        return []
    if job.is_symmetric:
        blocks = [(left_few, left_few), (left_many, left_few), (left_many, left_many)]
    else:
        blocks = [(a, b) for a in (left_few, left_many) for b in (right_few, right_many)]
    return [_cheapest(job, left, right) for left, right in blocks if len(left) and len(right)]


def _few_and_many(columns: costs.ColumnSizes, most_levels: int) -> tuple[Array, Array]:
    has_few = columns.n_levels <= most_levels
    return np.flatnonzero(has_few), np.flatnonzero(~has_few)


def _cheapest(job: costs.Job, left: Array, right: Array) -> Assignment:
    part = job._replace(
        left=job.left.take(left), right=job.right.take(right), is_symmetric=left is right
    )
    cost, name = min((kernel.cost(part), name) for name, kernel in KERNELS.items())
    return Assignment(left, right, name, cost)


def _total_cost(assignments: list[Assignment]) -> float:
    return sum(part.cost + costs.PER_PART for part in assignments)
