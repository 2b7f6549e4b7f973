"""The p-values of a block of pairs, under the study's design."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from _mixedcore.design import StudyDesign
from _mixedcore.frozen import Array

from ..covariates import Adjustment
from ..kendall import Ranks, rows_in_common
from ..parallel import ONE_THREAD, Workers, slices
from .complete import CompleteSums, complete_sums
from .fisher import fisher_pvalues
from .moments import Cumulants
from .pairs import PairBlock
from .parts import Part, part_between, part_of_ranks, part_within, row_scores, share_between
from .tails import PlainPairs, pvalues_from

_TILE_SIDE = 256
_MIN_VARIANCE = 1e-14  # what rounding leaves where two columns never vary in the same rows
# A statistic this near 0 is symmetric, and then the most extreme order has a mirror image.
_NO_SKEWNESS = 1e-9


class Link(NamedTuple):
    """One kind of link, for each wanted pair."""

    correlation: Array
    pvalues: Array


class PValues(NamedTuple):
    """For each wanted pair; NaN where there is nothing to test."""

    overall: Array
    between: Link | None = None
    within: Link | None = None


def pvalues_of(
    ranks: Ranks,
    design: StudyDesign,
    adjustment: Adjustment | None,
    *,
    pairs: PairBlock,
    workers: Workers,
) -> PValues:
    strata = ranks.weighting.row_strata(ranks.n_rows)
    subjects = design.subject_of_row
    if np.bincount(subjects, ranks.is_used_row).max() > 1:
        rows = row_scores(ranks, adjustment)
        between = part_between(rows, subjects, strata)
        within = part_within(rows, subjects)
        shares = share_between(rows, subjects)
        return _of_subjects(between, within, shares, pairs=pairs, workers=workers)
    if adjustment is None:
        return PValues(_of_ranks(ranks, pairs=pairs, workers=workers))

    part = part_within(row_scores(ranks, adjustment), strata)

    def test(left: Array, right: Array) -> list[Array]:
        return [_tail(part.cumulants(left, right), _steps(part, left, right))]

    return PValues(_in_tiles(test, 1, pairs=pairs, workers=workers)[0][pairs.is_wanted])


def _of_ranks(ranks: Ranks, *, pairs: PairBlock, workers: Workers) -> Array:
    """With no covariates and no subjects, the null distribution is that of all permutations."""
    part = part_of_ranks(ranks) if ranks.has_missing else complete_sums(ranks, pairs, workers)
    log_orders = _log_distinct_orders(ranks)
    has_strata = ranks.weighting.strata is not None
    gets_fishers_test = (ranks.n_levels == 2) & (not has_strata)

    def test(left: Array, right: Array) -> list[Array]:
        cumulants = part.cumulants(left, right)
        n_shared = np.full(cumulants.variance.shape, ranks.n_used_rows)
        fewest_orders = np.minimum.outer(log_orders[left], log_orders[right])
        if ranks.has_missing:
            bits = ranks.pooled.observed_bits
            n_shared = rows_in_common(bits[left], bits[right], ONE_THREAD)
            fewest_orders = np.minimum(fewest_orders, gammaln(n_shared + 1))
        is_untied = np.outer(ranks.n_tied_pairs[left] == 0, ranks.n_tied_pairs[right] == 0)
        plain = None if has_strata else PlainPairs(n_shared, is_untied)
        pvalues = _tail(cumulants, _steps(part, left, right), plain)

        is_symmetric = np.abs(cumulants.third) <= _NO_SKEWNESS * cumulants.variance
        n_extremes = 1 + (is_symmetric & is_untied)
        pvalues = np.maximum(pvalues, np.minimum(n_extremes * np.exp(-fewest_orders), 1))

        binary = np.ix_(gets_fishers_test[left], gets_fishers_test[right])
        if pvalues[binary].size:
            exact = fisher_pvalues(
                ranks, left[gets_fishers_test[left]], right[gets_fishers_test[right]]
            )
            pvalues[binary] = np.where(np.isnan(pvalues[binary]), np.nan, exact)
        return [pvalues]

    return np.asarray(_in_tiles(test, 1, pairs=pairs, workers=workers)[0][pairs.is_wanted])


def _log_distinct_orders(ranks: Ranks) -> Array:
    """In how many ways each column's values can be ordered within the strata."""
    logs = np.zeros(ranks.n_columns)
    n_strata = ranks.weighting.n_strata
    for block in ranks.column_blocks():
        size = len(block)
        levels = ranks.levels_in(block)
        stratum_sizes = np.bincount(levels.strata, levels.counts, size * n_strata)
        logs[block] = gammaln(stratum_sizes + 1).reshape(size, n_strata).sum(axis=1)
        logs[block] -= np.bincount(levels.strata // n_strata, gammaln(levels.counts + 1), size)
    return logs


def _of_subjects(
    between: Part, within: Part, shares: Array, *, pairs: PairBlock, workers: Workers
) -> PValues:
    """The two z-scores are added, each weighted by how much of both columns' variance it sees."""

    def test(left: Array, right: Array) -> list[Array]:
        results = []
        weighted = []
        weighted_steps = []
        for part, share in ((between, shares), (within, 1 - shares)):
            cumulants = part.cumulants(left, right)
            steps = _steps(part, left, right)
            results += [part.correlation(left, right), _tail(cumulants, steps)]

            information = max(part.n_free - part.n_terms, 0) * np.outer(share[left], share[right])
            variance = np.where(cumulants.variance > _MIN_VARIANCE, cumulants.variance, np.inf)
            scale = np.sqrt(information / variance)
            weighted.append(cumulants.times(scale))
            weighted_steps.append(steps * scale)
        total = Cumulants(*map(np.add, *weighted))
        return [_tail(total, np.maximum(*weighted_steps)), *results]

    found = _in_tiles(test, 5, pairs=pairs, workers=workers)[:, pairs.is_wanted]
    return PValues(overall=found[0], between=Link(*found[1:3]), within=Link(*found[3:5]))


def _steps(part: Part | CompleteSums, left: Array, right: Array) -> Array:
    return np.outer(part.steps[left], part.steps[right])


def _tail(cumulants: Cumulants, steps: Array, plain: PlainPairs | None = None) -> Array:
    pvalues = np.full(steps.shape, np.nan)
    varies = cumulants.variance > _MIN_VARIANCE
    pvalues[varies] = pvalues_from(cumulants.at(varies), steps[varies], plain and plain.at(varies))
    return pvalues


def _in_tiles(
    test: Callable[[Array, Array], list[Array]],
    n_results: int,
    *,
    pairs: PairBlock,
    workers: Workers,
) -> Array:
    """The results of `test(left, right)` on all the block; shape (results, left, right)."""
    results = np.full((n_results, *pairs.is_wanted.shape), np.nan)

    def test_tile(tile: tuple[slice, slice]) -> None:
        rows, columns = tile
        results[:, rows, columns] = test(pairs.left[rows], pairs.right[columns])

    # A tile copies the scores of its columns, and a square one has the fewest for its pairs.
    height = min(len(pairs.left), max(_TILE_SIDE, _TILE_SIDE**2 // len(pairs.right)))
    tiles = [
        (rows, columns)
        for rows in slices(len(pairs.left), height)
        for columns in slices(len(pairs.right), _TILE_SIDE**2 / height)
        if not pairs.is_within or columns.stop > rows.start
    ]
    workers.run(test_tile, tiles, nanoseconds=150.0 * results.size, label="tests")
    return results
