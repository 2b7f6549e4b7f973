"""What shrinkage and repair need to know of a pairwise estimate."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from _mixedcore.frozen import Array

from ..kendall import LevelScores, Overlap, Ranks
from ..parallel import RowReader, Workers, slices, sums_of_products
from ..pointwise import AdjustedEstimate, PointwiseEstimate, indicator_scales
from .blas import times

# A weaker correlation is not near a bound, or does no harm there.
_MIN_CORRELATION_AT_BOUND = 0.2
# On this grid, sums of products of scores are exact, so that neither threads nor the order of rows
# can move them.
_SCORE_GRID = 2**16
# Any two large primes serve.
_CHECKSUM_STEP = 7919
_CHECKSUM_MODULUS = 65_537

_ENTRIES_PER_TASK = 2**18


class Moves(NamedTuple):
    """Changes to some entries of one triangle."""

    first: Array
    second: Array
    amounts: Array

    def applied_to(self, matrix: Array, share: float = 1.0) -> Array:
        moved = matrix.copy()
        moved[self.first, self.second] += share * self.amounts
        moved[self.second, self.first] = moved[self.first, self.second]
        return moved


NO_MOVES = Moves(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@attrs.frozen(eq=False)
class Evidence:
    """The scores and the moves cost time, and so are made only when they are asked for."""

    pointwise: Array
    is_saturated: Array
    reliability: Array
    ranks: Ranks
    overlap: Overlap | None
    make_scores: Callable[[], RowReader]  # standardised, and times the roots of the weights
    make_moves: Callable[[], Moves]  # those that take the entries off the bounds of ±1
    workers: Workers

    @property
    def is_tall(self) -> bool:
        """Whether `score_correlation` is no larger than `scores`, and so serves in its place."""
        return self.ranks.n_rows >= self.ranks.n_columns

    @functools.cached_property
    def score_correlation(self) -> Array:
        """Pearson's matrix of the latent scores; 0 for a constant column."""
        p = self.ranks.n_columns
        scores_in = self.make_scores()
        matrix = sums_of_products(
            scores_in, scores_in, shape=(p, p), n_rows=self.ranks.n_rows, workers=self.workers
        )
        scales = 1 / np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
        for rows in slices(p, _ENTRIES_PER_TASK / p):
            matrix[rows] *= np.outer(scales[rows], scales)
        return matrix

    @functools.cached_property
    def scores(self) -> Array:
        """The latent scores; shape (p, n).

        The rows are sorted by an exact checksum, so that their order cannot move a rounding.
        """
        scores = self.make_scores()(slice(None))
        multipliers = np.arange(len(scores)) * _CHECKSUM_STEP % _CHECKSUM_MODULUS + 1.0
        return scores.take(np.argsort(times(multipliers[None], scores)[0]), axis=1)

    @property
    def n_varying(self) -> int:
        """Constant and empty columns add no noise, and so do not count."""
        return int(self.ranks.varies.sum())

    @property
    def columns_per_row(self) -> float:
        return self.n_varying / max(self.ranks.effective_size, 1)

    @property
    def n_informative(self) -> Array:
        """Each column's effective rows off its commonest value."""
        return self.ranks.effective_rows(self.ranks.pooled.n_off_mode)


def evidence_of(estimate: PointwiseEstimate | AdjustedEstimate, workers: Workers) -> Evidence:
    if isinstance(estimate, AdjustedEstimate):
        make_scores = functools.partial(_adjusted_scores, estimate)
        make_moves = functools.partial(_moves_to_first_order, estimate)
    else:
        make_scores = functools.partial(_latent_scores, estimate)
        make_moves = functools.partial(_moves_off_the_bounds, estimate, workers)
    return Evidence(
        pointwise=estimate.matrix,
        is_saturated=estimate.is_saturated,
        reliability=estimate.reliability,
        ranks=estimate.ranks,
        overlap=estimate.overlap,
        make_scores=make_scores,
        make_moves=make_moves,
        workers=workers,
    )


def _moves_to_first_order(estimate: AdjustedEstimate) -> Moves:
    """Given covariates, a saturated entry gives way to the scores' disattenuated correlation."""
    first, second = np.nonzero(np.triu(estimate.is_saturated, 1))
    attenuation = np.sqrt(estimate.reliability[first] * estimate.reliability[second])
    observed = estimate.score_correlation[first, second]
    # Halfway to the bound is as far as the correction may go.
    limit = (1 + np.abs(observed)) / 2
    stand_in = np.clip(observed / attenuation, -limit, limit)
    return Moves(first, second, stand_in - estimate.matrix[first, second])


def _moves_off_the_bounds(estimate: PointwiseEstimate, workers: Workers) -> Moves:
    """Keep tau half a row from the bound of its margins, as polychoric software does."""
    bridges = estimate.bridges
    ranks = estimate.ranks
    p = ranks.n_columns
    tied = np.flatnonzero(bridges.is_tied)
    is_indicator = np.array(estimate.types) == "indicator"
    found = [(tied[:0], tied[:0], np.empty(0))]

    def search(part: slice) -> None:
        is_strong = np.abs(estimate.latent[tied[part]]) > _MIN_CORRELATION_AT_BOUND
        place, second = np.divmod(np.flatnonzero(is_strong), p)
        first = tied[part][place]
        is_first_visit = (first < second) | ~bridges.is_tied[second]
        has_bridge = ~(is_indicator[first] & is_indicator[second])
        first = first[is_first_visit & has_bridge]
        second = second[is_first_visit & has_bridge]

        tau = estimate.tau[first, second]
        n_shared = estimate.overlap.n_rows[first, second] if estimate.overlap else ranks.n_used_rows
        bound = bridges.bounds(first, second, tau)
        limit = bound * (1 - 1 / (1 + ranks.effective_rows(n_shared) * np.abs(bound) / 2))
        is_beyond = np.abs(tau) > np.abs(limit)
        found.append((first[is_beyond], second[is_beyond], limit[is_beyond]))

    parts = slices(len(tied), _ENTRIES_PER_TASK / p)
    workers.run(search, parts, nanoseconds=10.0 * len(tied) * p, label="shrinkage")
    first, second, limits = map(np.concatenate, zip(*found, strict=True))
    if not len(first):
        return Moves(first, second, limits)

    order = np.lexsort((second, first))  # threads finish in any order
    first = first[order]
    second = second[order]
    limits = limits[order]
    at_limit = bridges.invert(first, second, limits, workers=workers)
    scales = indicator_scales(bridges, estimate.types)
    amounts = (at_limit - estimate.latent[first, second]) * scales[first] * scales[second]
    return Moves(first, second, amounts)


def _latent_scores(estimate: PointwiseEstimate) -> RowReader:
    ranks = estimate.ranks
    types = np.array(estimate.types)
    of_levels = np.zeros(len(ranks.level_counts))
    for block in ranks.column_blocks():
        varying = block[ranks.varies[block]]
        for kind in set(types[varying]):
            alike = varying[types[varying] == kind]
            of_levels[ranks.level_places(alike)] = _standardised_scores(ranks, alike, kind)

    scores_in = LevelScores(ranks, of_levels)
    weights = ranks.weighting.weights
    if weights is None:
        return scores_in
    return lambda rows: scores_in(rows) * np.sqrt(weights[rows])


def _standardised_scores(ranks: Ranks, columns: Array, kind: str) -> Array:
    """For each level of these columns, which are of one type."""
    levels = ranks.levels_in(columns)
    column_of_level = levels.strata // ranks.weighting.n_strata
    values = levels.centred(levels.scores(kind))
    squares = np.bincount(column_of_level, levels.masses * values**2)
    variances = squares / np.bincount(column_of_level, levels.masses)
    values /= np.sqrt(variances)[column_of_level]
    return np.asarray(np.round(values * _SCORE_GRID) / _SCORE_GRID)


def _adjusted_scores(estimate: AdjustedEstimate) -> RowReader:
    return lambda rows: estimate.scores[:, rows]
