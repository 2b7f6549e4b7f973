"""Steady the estimates that rest on too little, before they are repaired.

A rare column's bridge is flat, so noise in its tau becomes correlations near ±1. The constants are
checked on many designs by `benchmarks.steady`.
"""

from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..bridges import extreme_tau, invert_pairs
from ..kendall import Overlap, Ranks
from ..margin import Cells, level_scores, reliabilities
from ..workers import Workers
from .completion import completed

_SLACK = 0.15  # a ridge this small is not worth its bias
_WELL_FILLED = 0.8  # about the reliability of a column with half zeros
_PRIOR_ROWS = 4.0


class Evidence(NamedTuple):
    """What the first two steps found."""

    ranks: Ranks
    types: tuple[str, ...]
    cells: Cells  # a margin for each column
    tau: Array
    pointwise: Array
    shared: Overlap | None

    @property
    def reliability(self) -> Array:
        return np.where(self.ranks.levels > 1, reliabilities(self.cells), 0)


def kept_shares(reliability: Array, rows: Array) -> Array:
    """The share of its variance that each column keeps for correlating; it tends to 1 with rows."""
    strength = np.minimum(1, 2 * np.sqrt(len(rows) / np.maximum(rows, 1)))
    noise = 1 / np.where(reliability > 0, reliability, 1) - 1
    return np.asarray(1 / (1 + np.maximum(strength * noise - _SLACK, 0)))


def steadied(evidence: Evidence, workers: Workers) -> tuple[Array, bool]:
    """The pointwise matrix itself if nothing needs steadying; and whether it is surely valid."""
    ranks, reliability, matrix = evidence.ranks, evidence.reliability, evidence.pointwise
    varies = ranks.levels > 1
    lack = np.maximum(_WELL_FILLED - reliability[varies], 0).sum() / max(varies.sum(), 1)
    blend = min(1, 1.5 * np.sqrt(varies.sum() / max(ranks.n_samples, 1))) * min(1, 5 * lack)
    blend *= min(1, 2.5 * blend)  # with many rows to a column, its bias buys little
    if blend < 1:
        matrix = _scaled(
            _off_the_bounds(evidence, workers), kept_shares(reliability, ranks.observed)
        )
    if blend > 0:
        scored = _of_scores(evidence, reliability)
        matrix = scored if blend == 1 else (1 - blend) * matrix + blend * scored
        np.fill_diagonal(matrix, 1.0)
    whole = matrix if evidence.shared is None else completed(matrix, evidence.shared.trust)
    return whole, blend == 1 and whole is matrix


def _off_the_bounds(evidence: Evidence, workers: Workers) -> Array:
    """Keep tau half a row from the bound of its margins, as polychoric software does."""
    matrix, cells = evidence.pointwise, evidence.cells
    if not (tied := np.diff(cells.starts) > 2).any():
        return matrix
    # A weaker correlation is not near a bound, or does no harm there.
    rows, cols = np.nonzero((matrix > 0.2) | (matrix < -0.2))
    rows, cols = (side[(rows < cols) & (tied[rows] | tied[cols])] for side in (rows, cols))
    tau = evidence.tau[rows, cols]
    n = evidence.ranks.n_samples if evidence.shared is None else evidence.shared.rows[rows, cols]
    extreme_tau(*cells, rows, cols, bound := tau.copy())
    limit = bound * (1 - 1 / (1 + n * np.abs(bound) / 2))
    if not (beyond := np.abs(tau) > np.abs(limit)).any():
        return matrix
    matrix, rows, cols = matrix.copy(), rows[beyond], cols[beyond]
    matrix[rows, cols] = matrix[cols, rows] = invert_pairs(
        cells, rows, cols, limit[beyond], workers
    )
    return matrix


def _of_scores(evidence: Evidence, reliability: Array) -> Array:
    """Pearson's matrix of the latent scores: too low with ties and gaps, but with little noise."""
    ranks = evidence.ranks
    scores, informative = np.zeros(ranks.codes.shape), np.ones(len(reliability))
    for j in np.flatnonzero(ranks.levels > 1).tolist():
        counts = ranks.counts(j)
        levels = level_scores(counts, evidence.types[j])
        levels -= counts @ levels / counts.sum()
        levels /= np.sqrt(counts @ levels**2 / counts.sum())
        # On this grid the sums are exact, so neither threads nor the order of rows can move them.
        scores[j] = np.append(np.round(levels * 2**16) / 2**16, 0)[ranks.codes[j]]
        informative[j] = counts.sum() - counts.max()
    products = scores @ scores.T
    lengths = np.sqrt(np.maximum(products.diagonal(), 1e-9))
    products /= np.outer(lengths, lengths)
    # Two columns that each have one rare row correlate fully if chance makes it the same row.
    return _scaled(products, informative / (informative + _PRIOR_ROWS * (1 - reliability)))


def _scaled(matrix: Array, kept: Array) -> Array:
    if (kept == 1).all():
        return matrix
    result = np.outer(np.sqrt(kept), np.sqrt(kept))
    result *= matrix
    np.fill_diagonal(result, 1.0)
    return result
