"""Steady the estimates that rest on too little, before they are repaired.

A rare column's bridge is flat, so noise in its tau becomes correlations near ±1. The constants are
checked on many designs by `benchmarks.steady`.
"""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array

from ..evidence import Evidence
from ..kendall import Ranks
from ..workers import Workers
from .completion import completed

_SLACK = 0.15  # a ridge this small is not worth its bias
_WELL_FILLED = 0.8  # about the reliability of a column with half zeros
_PRIOR_ROWS = 4.0


def kept_shares(evidence: Evidence) -> Array:
    """The share of its variance that each column keeps for correlating; it tends to 1 with rows."""
    reliability, rows = evidence.reliability, _worth(evidence.ranks, evidence.ranks.observed)
    strength = np.minimum(1, 2 * np.sqrt(len(rows) / np.maximum(rows, 1)))
    noise = 1 / np.where(reliability > 0, reliability, 1) - 1
    return np.asarray(1 / (1 + np.maximum(strength * noise - _SLACK, 0)))


def steadied(evidence: Evidence, matrix: Array, workers: Workers) -> tuple[Array, bool]:
    """The pointwise matrix itself if nothing needs steadying; and whether it is surely valid."""
    ranks, reliability, varies = evidence.ranks, evidence.reliability, evidence.ranks.varies
    lack = np.maximum(_WELL_FILLED - reliability[varies], 0).sum() / max(varies.sum(), 1)
    blend = min(1, 1.5 * np.sqrt(varies.sum() / max(ranks.effective, 1))) * min(1, 5 * lack)
    blend *= min(1, 2.5 * blend)  # with many rows to a column, its bias buys little
    if blend < 1:
        inside = _off_the_bounds(evidence, workers)
        matrix = matrix if inside is evidence.cut else evidence.uncut(inside)
        matrix = _scaled(matrix, kept_shares(evidence))
    if blend > 0:
        scored = _of_scores(evidence, reliability)
        matrix = scored if blend == 1 else (1 - blend) * matrix + blend * scored
        np.fill_diagonal(matrix, 1.0)
    whole = matrix if evidence.shared is None else completed(matrix, evidence.shared.trust)
    return whole, blend == 1 and whole is matrix


def _off_the_bounds(evidence: Evidence, workers: Workers) -> Array:
    """Keep tau half a row from the bound of its margins, as polychoric software does."""
    matrix, bridges = evidence.cut, evidence.bridges
    if not (tied := bridges.tied).any():
        return matrix
    # A weaker correlation is not near a bound, or does no harm there.
    rows, cols = np.nonzero((matrix > 0.2) | (matrix < -0.2))
    rows, cols = (side[(rows < cols) & (tied[rows] | tied[cols])] for side in (rows, cols))
    tau = evidence.tau[rows, cols]
    n = evidence.ranks.n_samples if evidence.shared is None else evidence.shared.rows[rows, cols]
    bound = bridges.bounds(rows, cols, tau)
    limit = bound * (1 - 1 / (1 + _worth(evidence.ranks, n) * np.abs(bound) / 2))
    if not (beyond := np.abs(tau) > np.abs(limit)).any():
        return matrix
    matrix, rows, cols = matrix.copy(), rows[beyond], cols[beyond]
    matrix[rows, cols] = matrix[cols, rows] = bridges.invert(rows, cols, limit[beyond], workers)
    return matrix


def _score_table(evidence: Evidence) -> Array:
    """Standardised latent scores times the roots of the weights; shape (p, n)."""
    ranks = evidence.ranks
    scores = np.zeros(ranks.codes.shape)
    for j in np.flatnonzero(ranks.varies).tolist():
        levels = ranks.levels_of(j)
        values = levels.centred(levels.scores(evidence.types[j]))
        values /= np.sqrt(levels.masses @ values**2 / levels.masses.sum())
        # On this grid the sums are exact, so neither threads nor the order of rows can move them.
        scores[j] = np.append(np.round(values * 2**16) / 2**16, 0)[ranks.codes[j]]
    return scores if ranks.design.weights is None else scores * np.sqrt(ranks.design.weights)


def _worth(ranks: Ranks, rows: Any) -> Array:
    """Counts of rows, scaled to the effective size."""
    return np.asarray(rows * (ranks.effective / max(ranks.n_samples, 1)))


def _of_scores(evidence: Evidence, reliability: Array) -> Array:
    """Pearson's matrix of the latent scores: too low with ties and gaps, but with little noise."""
    scores, ranks = _score_table(evidence), evidence.ranks
    informative = np.maximum(_worth(ranks, ranks.pooled.off_mode), 0.1)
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
