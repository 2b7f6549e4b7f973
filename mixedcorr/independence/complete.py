"""The cumulants of mid-ranks where no value is missing, with no table of the mid-ranks.

Every pair then has the same rows, so the sums of powers follow from each column's levels alone.
"""

import attrs
import numpy as np

from _mixedcore.frozen import Array

from ..kendall import LevelScores, Ranks
from ..parallel import Workers, sums_of_products
from .moments import Cumulants, cumulants_from_sums, four_powers, level_mid_ranks
from .pairs import PairBlock


@attrs.frozen(eq=False)
class CompleteSums:
    products: Array  # (left, right)
    first_right: int  # the variable in the first column of `products`
    power_sums: Array  # (4, strata, p)
    stratum_sizes: Array
    steps: Array  # as in `RankScores`

    def cumulants(self, left: Array, right: Array) -> Cumulants:
        return cumulants_from_sums(
            self.products[np.ix_(left, right - self.first_right)],
            x_sums=list(self.power_sums[:, :, left, None]),
            y_sums=list(self.power_sums[:, :, None, right]),
            n=np.maximum(self.stratum_sizes, 1.0)[:, None, None],
        )


def complete_sums(ranks: Ranks, pairs: PairBlock, workers: Workers) -> CompleteSums:
    mid_ranks, steps = level_mid_ranks(ranks)
    left, right = pairs.sides(ranks)
    n_left_levels = len(left.level_counts)
    left_scores = LevelScores(left, mid_ranks[:n_left_levels])
    right_scores = left_scores if right is left else LevelScores(right, mid_ranks[n_left_levels:])
    products = sums_of_products(
        left_scores, right_scores, shape=pairs.is_wanted.shape, n_rows=ranks.n_rows, workers=workers
    )
    strata = ranks.weighting.row_strata(ranks.n_rows)
    return CompleteSums(
        products=products,
        first_right=int(pairs.right[0]),
        power_sums=_power_sums(ranks, mid_ranks),
        stratum_sizes=np.bincount(strata, ranks.is_used_row),
        steps=steps,
    )


def _power_sums(ranks: Ranks, mid_ranks: Array) -> Array:
    sums = np.empty((4, ranks.weighting.n_strata, ranks.n_columns))
    for block in ranks.column_blocks():
        places = ranks.level_places(block)
        n_levels = ranks.n_levels_in_stratum[block]
        cell_of_level = np.arange(n_levels.size).repeat(n_levels.ravel())
        for of_power, power in zip(sums, four_powers(mid_ranks[places]), strict=True):
            by_cell = np.bincount(cell_of_level, ranks.level_counts[places] * power, n_levels.size)
            of_power[:, block] = by_cell.reshape(n_levels.shape).T
    return sums
