"""The cost model, which chooses among the kernels. They all give the same sums.

Costs are nanoseconds on one core with AVX-512, fitted to timings. The `cost_model` part of
`benchmarks.tied_tables` checks that the kernel which they choose is about the fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from .ranks import Ranks
from .simd import FANOUT, LANES, WORD_BITS

MOST_ROWS = 2**15  # for `bits`, whose counts must stay within 32 bits
MOST_LEVELS = WORD_BITS  # for `cross_tables`, where a column's levels must fit in one word
# A smaller floor saves `tree` less than its sums of mid-ranks cost.
_MIN_SHARE_OF_AN_OMITTED_FLOOR = 0.1

#: A job that `bits` does within this time is not worth planning, nor compiling another kernel.
NEGLIGIBLE = 2e6
#: Taking some columns or one stratum, and starting a kernel on them, costs this much in Python.
PER_PART = 3e5
#: Copying the sums of a split table's blocks into one matrix costs this much for each pair.
PER_PAIR_ASSEMBLED = 50.0


class ColumnSizes(NamedTuple):
    """What the kernels' costs depend on, for each column of a table."""

    n_levels: Array
    n_full_levels: Array  # in `cross_tables`, where a rare level costs a fraction of a full one
    omits_floor: Array  # in `tree`
    n_listed: Array  # the rows that `tree` does not omit

    def take(self, columns: Array) -> "ColumnSizes":
        return ColumnSizes(*(field[columns] for field in self))


class Job(NamedTuple):
    """Every left column against every right one."""

    left: ColumnSizes
    right: ColumnSizes
    n_rows: int
    is_weighted: bool
    is_symmetric: bool

    def over_pairs(self, of_left: Array, of_right: Array) -> float:
        """The sum of products over the pairs of columns that need counting."""
        return float(of_left.sum()) * float(of_right.sum()) / (2 if self.is_symmetric else 1)

    def over_columns(self, of_left: Array, of_right: Array) -> float:
        return float(of_left.sum() + (0 if self.is_symmetric else of_right.sum()))

    @property
    def n_pairs(self) -> float:
        return len(self.left.n_levels) * len(self.right.n_levels) / (2 if self.is_symmetric else 1)

    @property
    def n_columns(self) -> int:
        return len(self.left.n_levels) + (0 if self.is_symmetric else len(self.right.n_levels))


def job_of(left: Ranks, right: Ranks) -> Job:
    is_weighted = left.weighting.weights is not None
    may_omit_floors = _may_omit_floors(left, right)
    left_sizes = _sizes(left, may_omit_floors)
    return Job(
        left=left_sizes,
        right=left_sizes if left is right else _sizes(right, may_omit_floors),
        n_rows=left.n_rows,
        is_weighted=is_weighted,
        is_symmetric=left is right,
    )


def _may_omit_floors(left: Ranks, right: Ranks) -> bool:
    """Sums of mid-ranks subtract large terms, which is exact only for counts."""
    weights = left.weighting.weights
    if weights is None:
        return True
    # Taking missing rows out again would leave rounding where tau must be 0.
    is_complete = left.is_complete and right.is_complete
    # A row that outweighs all the typical ones together would drown them in its rounding.
    is_balanced = weights.max() <= len(weights) * np.median(weights[weights > 0])
    return is_complete and bool(is_balanced)


def _sizes(ranks: Ranks, may_omit_floors: bool) -> ColumnSizes:
    n_missing = ranks.n_rows - ranks.n_observed
    n_saved = ranks.n_at_minimum - n_missing
    omits_floor = may_omit_floors & (n_saved > _MIN_SHARE_OF_AN_OMITTED_FLOOR * ranks.n_rows)
    n_listed = ranks.n_rows - np.where(omits_floor, ranks.n_at_minimum, n_missing)
    return ColumnSizes(ranks.n_levels, _n_full_levels(ranks), omits_floor, n_listed)


def _n_full_levels(ranks: Ranks) -> Array:
    """Two panels cost the smaller of their shares of words in use: at most the geometric mean."""
    few = np.flatnonzero(ranks.n_levels <= MOST_LEVELS)
    shares_of_rows = ranks.level_counts[ranks.level_places(few)] / ranks.n_rows
    shares_of_words = np.minimum(LANES * WORD_BITS * shares_of_rows, 1)
    return np.bincount(few.repeat(ranks.n_levels[few]), np.sqrt(shares_of_words), ranks.n_columns)


_PER_WORD_COMPARED = 6.0
_PER_WORD_COUNTED = 0.06
_PER_PAIR_OF_BITS = 5.0


def of_bits(job: Job) -> float:
    """A word of comparisons is packed once for a column, and counted once for a pair."""
    if job.is_weighted or job.n_rows > MOST_ROWS:
        return math.inf
    n_words = job.n_rows**2 / (2 * WORD_BITS)
    comparing = _PER_WORD_COMPARED * n_words * job.n_columns
    counting = (_PER_WORD_COUNTED * n_words + _PER_PAIR_OF_BITS) * job.n_pairs
    return comparing + counting


_PER_VALUE_READ = 0.5
_PER_BIT_PACKED = 0.15
_PER_WORD_OF_A_CELL = 0.05
_PER_WEIGHT_ADDED = 0.05  # for each level of the right column
_PER_WEIGHTED_CELL = 6.0  # their blocks are small, and each is a call from Python
_PER_CELL_READ = 1.5


def of_cross_tables(job: Job) -> float:
    """Each cell is filled from all rows, and then read once."""
    left, right = job.left.n_levels, job.right.n_levels
    if max(left.max(), right.max()) > MOST_LEVELS:
        return math.inf
    n_cells = job.over_pairs(left, right)
    n_levels = job.over_columns(left, right)
    packing = job.n_rows * (_PER_VALUE_READ * job.n_columns + _PER_BIT_PACKED * n_levels)
    if job.is_weighted:
        n_additions = job.n_rows * job.over_pairs(np.ones(len(left)), right)
        filling = _PER_WEIGHT_ADDED * n_additions + _PER_WEIGHTED_CELL * n_cells
    else:
        n_full_cells = job.over_pairs(job.left.n_full_levels, job.right.n_full_levels)
        filling = _PER_WORD_OF_A_CELL * job.n_rows / WORD_BITS * n_full_cells
    return packing + filling + _PER_CELL_READ * n_cells


_PER_COLUMN_PREPARED = 6e4
_PER_ROW_PREPARED = 2.0
_PER_WEIGHTED_ROW_PREPARED = 8.0
_PER_ROW_SORTED = 10.0
_PER_WALKED_ROW = 0.6
_PER_TIER = 1.5  # for a row that reaches the tree
_WEIGHTED_TIER_FACTOR = 1.5


def of_tree(job: Job) -> float:
    """One column of each pair is walked, and the rows that both list go through the tree."""
    left, right = job.left.n_listed, job.right.n_listed
    per_row = _PER_WEIGHTED_ROW_PREPARED if job.is_weighted else _PER_ROW_PREPARED
    preparing = (_PER_COLUMN_PREPARED + per_row * job.n_rows) * job.n_columns
    sorting = _PER_ROW_SORTED * job.over_columns(left, right)
    walking = _PER_WALKED_ROW * job.n_pairs * min(left.mean(), right.mean())

    n_kept = job.over_pairs(left, right) / job.n_rows
    n_tiers = min(_n_tiers(job.left).mean(), _n_tiers(job.right).mean())
    per_tier = _PER_TIER * (_WEIGHTED_TIER_FACTOR if job.is_weighted else 1)
    counting = per_tier * (1 + n_tiers) * n_kept
    return float(preparing + sorting + walking + counting)


def priority_to_walk(columns: ColumnSizes, n_rows: int) -> Array:
    """Of two columns, `tree` walks the one with more of this, and puts the other in the tree.

    It is the cost of the other way round, for each row that both list.
    """
    n_walked_per_kept = n_rows / np.maximum(columns.n_listed, 1)
    return np.asarray(_PER_WALKED_ROW * n_walked_per_kept + _PER_TIER * _n_tiers(columns))


def _n_tiers(columns: ColumnSizes) -> Array:
    return np.asarray(1 + np.floor(np.log(columns.n_levels + 1) / math.log(FANOUT)))


_PER_ROW_SWEPT = 10.0
_PER_PAIR_ADDED = 10.0  # to the sums over strata


def of_all_strata_at_once(n_rows: int, n_pairs: float) -> float:
    """For `weighted`, which sweeps every row for each pair."""
    return _PER_ROW_SWEPT * n_rows * n_pairs


def of_strata_one_by_one(n_strata: int, n_pairs: float) -> float:
    """What the strata cost beyond their kernels, which are no slower than `weighted`."""
    return n_strata * (PER_PART + _PER_PAIR_ADDED * n_pairs)
