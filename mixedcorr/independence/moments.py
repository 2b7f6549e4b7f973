"""The sum of products of mid-ranks, and its exact cumulants when one column is permuted."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..kendall import LevelScores, Ranks
from ..parallel import slices

# A smaller share of a sum of squares is what rounding leaves where a column does not vary.
_ROUNDING = 1e-11


class RankScores(NamedTuple):
    """Some columns' mid-ranks, as centred shares of their stratum."""

    values: Array  # (p, n), 0 where missing
    is_observed: Array | None  # as floats; None if no value is missing
    steps: Array  # (p,): the largest move from one value to the next

    def take(self, columns: Any) -> "RankScores":
        is_observed = None if self.is_observed is None else self.is_observed[columns]
        return RankScores(self.values[columns], is_observed, self.steps[columns])


class Cumulants(NamedTuple):
    """A statistic less its mean under the null hypothesis, and its next cumulants there."""

    centred: Array
    variance: Array
    third: Array
    fourth: Array

    def at(self, index: Any) -> "Cumulants":
        return Cumulants(*(part[index] for part in self))

    def times(self, factor: Array | float) -> "Cumulants":
        """Those of the statistic times `factor`."""
        square = factor * factor
        return Cumulants(
            centred=self.centred * factor,
            variance=self.variance * square,
            third=self.third * square * factor,
            fourth=self.fourth * square * square,
        )


def mid_ranks(ranks: Ranks) -> RankScores:
    of_levels, steps = level_mid_ranks(ranks)
    values = LevelScores(ranks, of_levels)(slice(None))
    return RankScores(values, (ranks.codes >= 0) * 1.0 if ranks.has_missing else None, steps)


def level_mid_ranks(ranks: Ranks) -> tuple[Array, Array]:
    """The mid-rank of each level, and each column's largest step between two."""
    of_levels = np.empty(len(ranks.level_counts))
    steps = np.zeros(ranks.n_columns)
    for block in ranks.column_blocks():
        levels = ranks.levels_in(block)
        middles = (levels.low + levels.high - 1) / 2
        of_levels[ranks.level_places(block)] = middles
        # From one column or stratum to the next they fall, which is no step.
        column_of_level = block[levels.strata // ranks.weighting.n_strata]
        np.maximum.at(steps, column_of_level[1:], np.diff(middles))
    return of_levels, steps


def groups_by_size(group_of_row: Array, is_used: Array) -> list[Array]:
    """The used rows, in arrays of shape (groups, rows) that each hold the groups of one size."""
    used = np.flatnonzero(is_used)
    groups = group_of_row[used]
    order = np.argsort(groups, kind="stable")
    rows = used[order]
    size_of_row = np.bincount(groups)[groups[order]]
    return [rows[size_of_row == size].reshape(-1, size) for size in np.unique(size_of_row)]


def permutation_cumulants(
    left: RankScores, right: RankScores, groups: Sequence[Array]
) -> Cumulants:
    """Each of shape (p, q), added over the groups of `groups_by_size`."""
    totals = np.zeros((len(Cumulants._fields), len(left.values), len(right.values)))
    for group in groups:
        if group.shape[1] < 2:
            continue
        # With missing values, each group needs a whole block of sums.
        n_at_once = len(group) if left.is_observed is None else 2**18 / totals[0].size
        for part in slices(len(group), n_at_once):
            for total, of_part in zip(totals, _of_groups(left, right, group[part]), strict=True):
                total += of_part
    return Cumulants(*totals)


def _of_groups(left: RankScores, right: RankScores, rows: Array) -> Cumulants:
    """Added over groups of one size."""
    left_values = _in_groups(left.values, rows)
    right_values = _in_groups(right.values, rows)
    x = left_values.transpose(1, 0, 2)  # (groups, p, rows)
    y = right_values.transpose(1, 2, 0)  # (groups, rows, q)
    n: Any = float(rows.shape[1])
    if left.is_observed is None or right.is_observed is None:
        x_sums = [power.sum(axis=2, keepdims=True) for power in four_powers(x)]
        y_sums = [power.sum(axis=1, keepdims=True) for power in four_powers(y)]
    else:
        has_x = _in_groups(left.is_observed, rows).transpose(1, 0, 2)
        has_y = _in_groups(right.is_observed, rows).transpose(1, 2, 0)
        n = np.maximum(has_x @ has_y, 1)
        x_sums = [power @ has_y for power in four_powers(x)]
        y_sums = [has_x @ power for power in four_powers(y)]
    products = left_values.reshape(-1, rows.size) @ right_values.reshape(-1, rows.size).T
    return cumulants_from_sums(products, x_sums=x_sums, y_sums=y_sums, n=n)


def _in_groups(values: Array, rows: Array) -> Array:
    """Shape (p, groups, rows). One group of all the rows needs no copy."""
    is_whole = rows.shape == (1, values.shape[1])
    return values[:, None] if is_whole else values.take(rows, axis=1)


def cumulants_from_sums(
    products: Array, *, x_sums: list[Array], y_sums: list[Array], n: Any
) -> Cumulants:
    """From the sums of each side's first four powers, over `n` rows.

    Those broadcast to the shape (groups, p, q). `products` is added over the groups already.
    """
    a2, a3, a4 = _central_sums(x_sums, n)
    b2, b3, b4 = _central_sums(y_sums, n)

    # Falling factorials. A term that needs more rows than there are has a numerator of 0.
    n2 = n * np.maximum(n - 1, 1)
    n3 = n2 * np.maximum(n - 2, 1)
    n4 = n3 * np.maximum(n - 3, 1)
    fourth = _over_groups(a4 * (1 / n + 4 / n2), b4)
    fourth += _over_groups((a2 * a2 - a4) * (3 / n2), b2 * b2 - b4)
    fourth += _over_groups((2 * a4 - a2 * a2) * (6 / n3 + 9 / n4), 2 * b4 - b2 * b2)
    fourth -= _over_groups(3 * (a2 * (n / n2)) ** 2, b2 * b2)
    return Cumulants(
        centred=products - _over_groups(x_sums[0] / n, y_sums[0]),
        variance=_over_groups(a2 * (n / n2), b2),
        third=_over_groups(a3 * (n * n / n3), b3),
        fourth=fourth,
    )


def _over_groups(of_left: Array, of_right: Array) -> Array:
    """The sum of products over the first axis. Without missing values it is a matrix product."""
    if of_left.shape[2] == 1 and of_right.shape[1] == 1:
        return np.asarray(of_left[:, :, 0].T @ of_right[:, 0])
    return np.asarray(np.einsum("gjk,gjk->jk", of_left, of_right))


def four_powers(values: Array) -> list[Array]:
    return list(itertools.accumulate([values] * 4, np.multiply))


def _central_sums(power_sums: list[Array], n: Any) -> tuple[Array, Array, Array]:
    """The sums of the second, third and fourth powers about the mean."""
    s1, s2, s3, s4 = power_sums
    mean = s1 / n
    second = s2 - mean * s1
    third = s3 - mean * (3 * s2 - 2 * mean * s1)
    fourth = s4 - mean * (4 * s3 - mean * (6 * s2 - 3 * mean * s1))
    varies = second > _ROUNDING * s2
    return second * varies, third * varies, fourth * varies
