"""Shrink the estimates that rest on too little, before they are repaired.

A rare column's bridge is flat, so noise in its tau becomes correlations near ±1. All correlations
of such columns are shrunk first. Then the factors and the single pairs that stand out from noise
are given back. The method is this library's own. Its constants were chosen by simulation, not by
theory; `benchmarks.default_estimate` checks them on other designs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from _mixedcore.frozen import Array

from ..parallel import Workers, mirror, slices, write_gram
from .blas import times
from .evidence import NO_MOVES, Evidence, Moves
from .factors import factor_loadings, restore_factors

# A column's ridge is its noise-to-signal ratio, times this multiple of √(p / n), up to 1.
_RIDGE_PER_NOISE = 2.0
_NEGLIGIBLE_RIDGE = 0.15  # not worth its bias
# A column that retains less of its variance is called weak.
_MIN_RETAINED_VARIANCE = 0.5

# The weight of the scores' matrix rises with √(p / n), and with the mean shortfall of reliability
# below that of a column with half zeros.
_BLEND_PER_NOISE = 1.5
_BLEND_PER_SPARSITY = 5.0
_WELL_FILLED = 0.8
_FULL_BLEND_FROM = 0.4  # a smaller weight is squared down: with many rows, its bias buys little

# In the scores' matrix, a column that shows nothing of its latent variable gets so many prior rows.
_PRIOR_ROWS = 4.0
_MIN_INFORMATIVE_ROWS = 0.1

# Under a strong factor, empty cells are often real, so the factors see only part of each move.
_SHARE_OF_MOVES_FOR_FACTORS = 0.7
# The prior odds against a single pair are this multiple of the number of pairs.
_ODDS_PER_PAIR = 10.0

_ENTRIES_PER_TASK = 2**18


class Regularized(NamedTuple):
    matrix: Array  # the pointwise matrix itself if nothing needed shrinking, else a new one
    is_semidefinite: bool  # by construction


def weak_columns(evidence: Evidence) -> Array:
    return np.asarray(_retained_variance(evidence) < _MIN_RETAINED_VARIANCE)


def regularized(evidence: Evidence, workers: Workers) -> Regularized:
    """Shrink every correlation of the tied columns, and give back what the data have settled."""
    blend = _blend(evidence)
    retained = _retained_variance(evidence)
    # On a wide table, single pairs cost more than all the rest, and few stand out.
    is_wide = evidence.n_varying > evidence.ranks.n_used_rows
    is_semidefinite = blend == 1 and is_wide
    moves = NO_MOVES if is_semidefinite else evidence.make_moves()
    if not blend and (retained == 1).all():
        matrix = moves.applied_to(evidence.pointwise) if len(moves.amounts) else evidence.pointwise
        return Regularized(matrix, is_semidefinite=False)

    matrix = _matrix_of_scores(evidence, weight=blend, workers=workers)
    if blend < 1:
        scales = np.sqrt((1 - blend) * retained)
        _add_pointwise(matrix, evidence.pointwise, moves, scales=scales, workers=workers)
    np.fill_diagonal(matrix, 1.0)

    partial_moves = moves._replace(amounts=_SHARE_OF_MOVES_FOR_FACTORS * moves.amounts)
    loadings = factor_loadings(evidence, matrix, None if is_semidefinite else partial_moves)
    if loadings.restored.size:
        restore_factors(matrix, loadings)
    if not is_wide:
        _restore_pairs(matrix, evidence, moves, loadings=loadings.restored)
    mirror(matrix, np.arange(len(matrix)), workers)
    np.fill_diagonal(matrix, 1.0)
    return Regularized(matrix, is_semidefinite)


def _retained_variance(evidence: Evidence) -> Array:
    """The share of its variance that each column keeps for correlating; it tends to 1 with rows."""
    ranks = evidence.ranks
    n_rows = np.maximum(ranks.effective_rows(ranks.n_observed), 1)
    strength = np.minimum(1, _RIDGE_PER_NOISE * np.sqrt(evidence.n_varying / n_rows))
    reliability = evidence.reliability
    noise_to_signal = 1 / np.where(reliability > 0, reliability, 1) - 1
    ridge = np.maximum(strength * noise_to_signal - _NEGLIGIBLE_RIDGE, 0)
    return np.asarray(1 / (1 + ridge))


def _blend(evidence: Evidence) -> float:
    """The weight of the scores' matrix; the pointwise one has the rest."""
    noise_level = np.sqrt(evidence.columns_per_row)
    shortfalls = np.maximum(_WELL_FILLED - evidence.reliability[evidence.ranks.varies], 0)
    sparsity = shortfalls.sum() / max(evidence.n_varying, 1)
    blend = min(1, _BLEND_PER_NOISE * noise_level) * min(1, _BLEND_PER_SPARSITY * sparsity)
    return float(blend * min(1, blend / _FULL_BLEND_FROM))


def _matrix_of_scores(evidence: Evidence, *, weight: float, workers: Workers) -> Array:
    """Pearson's matrix of the latent scores, times `weight`: too low with ties, but not noisy."""
    p = evidence.ranks.n_columns
    if not weight:
        return np.zeros((p, p))
    if evidence.is_tall:
        matrix = evidence.score_correlation.copy()
    else:
        matrix = write_gram(evidence.scores, np.empty((p, p)), workers)
    # Two columns that each have one rare row correlate fully if chance makes it the same row.
    n_informative = np.maximum(evidence.n_informative, _MIN_INFORMATIVE_ROWS)
    retained = n_informative / (n_informative + _PRIOR_ROWS * (1 - evidence.reliability))
    sums_of_squares = np.where(matrix.diagonal() > 0, matrix.diagonal(), 1)
    scales = np.sqrt(weight * retained / sums_of_squares)
    for rows in slices(p, _ENTRIES_PER_TASK / p):
        matrix[rows] *= np.outer(scales[rows], scales)
    return matrix


def _add_pointwise(
    matrix: Array, pointwise: Array, moves: Moves, *, scales: Array, workers: Workers
) -> None:
    def add(rows: slice) -> None:
        part = np.outer(scales[rows], scales)
        matrix[rows] += np.multiply(part, pointwise[rows], out=part)

    parts = slices(len(matrix), _ENTRIES_PER_TASK / len(matrix))
    workers.run(add, parts, nanoseconds=3.0 * matrix.size, label="shrinkage")
    matrix[moves.first, moves.second] += scales[moves.first] * scales[moves.second] * moves.amounts
    matrix[moves.second, moves.first] = matrix[moves.first, moves.second]


def _restore_pairs(matrix: Array, evidence: Evidence, moves: Moves, *, loadings: Array) -> None:
    """Move each entry to its pointwise value, by the chance that it is more than the factors."""
    ranks = evidence.ranks
    pointwise = moves.applied_to(evidence.pointwise)
    n_pairs = max(evidence.n_varying * (evidence.n_varying - 1) / 2, 1)

    for rows in slices(len(matrix), _ENTRIES_PER_TASK / len(matrix)):
        n_shared = evidence.overlap.n_rows[rows] if evidence.overlap else ranks.n_used_rows
        reliabilities = np.outer(evidence.reliability[rows], evidence.reliability)
        beyond_factors = pointwise[rows] - times(loadings[rows], loadings.T)
        wald = ranks.effective_rows(n_shared) * reliabilities * beyond_factors**2
        # An empty cell fools Wald's statistic, but not that of the scores.
        score = ranks.effective_size * evidence.score_correlation[rows] ** 2
        chance = expit(np.minimum(wald, score) / 2 - np.log(_ODDS_PER_PAIR * n_pairs))
        matrix[rows] += chance * (pointwise[rows] - matrix[rows])
