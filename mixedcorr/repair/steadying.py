"""Steady the estimates that rest on too little, before they are repaired.

A rare column's bridge is flat, so noise in its tau becomes correlations near ±1. The constants are
checked on many designs by `benchmarks.steady`.
"""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array

from ..evidence import Evidence, indicator_scales
from ..kendall import Ranks
from ..triangles import write_gram
from ..workers import Workers, spans

_SLACK = 0.15  # a ridge this small is not worth its bias
_WELL_FILLED = 0.8  # about the reliability of a column with half zeros
_PRIOR_ROWS = 4.0
_SLAB = 2**18  # entries in work at once


def kept_shares(evidence: Evidence) -> Array:
    """The share of its variance that each column keeps for correlating; it tends to 1 with rows."""
    reliability, rows = evidence.reliability, _worth(evidence.ranks, evidence.ranks.observed)
    strength = np.minimum(1, 2 * np.sqrt(len(rows) / np.maximum(rows, 1)))
    noise = 1 / np.where(reliability > 0, reliability, 1) - 1
    return np.asarray(1 / (1 + np.maximum(strength * noise - _SLACK, 0)))


def steadied(evidence: Evidence, pointwise: Array, workers: Workers) -> tuple[Array, bool]:
    """`pointwise` itself if nothing needs steadying, else one new matrix; and if it is valid."""
    ranks, reliability, varies = evidence.ranks, evidence.reliability, evidence.ranks.varies
    lack = np.maximum(_WELL_FILLED - reliability[varies], 0).sum() / max(varies.sum(), 1)
    blend = min(1, 1.5 * np.sqrt(varies.sum() / max(ranks.effective, 1))) * min(1, 5 * lack)
    blend *= min(1, 2.5 * blend)  # with many rows to a column, its bias buys little
    if blend == 1:
        return _of_scores(evidence, 1, workers), True
    kept, (rows, cols, moves) = kept_shares(evidence), _off_the_bounds(evidence, workers)
    if not blend and not len(moves) and (kept == 1).all():
        return pointwise, False
    matrix = _of_scores(evidence, blend, workers) if blend else np.zeros_like(pointwise)
    roots = np.sqrt((1 - blend) * kept)

    def add(span: tuple[int, int]) -> None:
        part = np.outer(roots[slice(*span)], roots)
        matrix[slice(*span)] += np.multiply(part, pointwise[slice(*span)], out=part)

    workers.run(add, spans(len(roots), _SLAB / len(roots)), 3.0 * matrix.size, "steadying")
    matrix[cols, rows] = matrix[rows, cols] = matrix[rows, cols] + roots[rows] * roots[cols] * moves
    np.fill_diagonal(matrix, 1.0)
    return matrix, False


def _off_the_bounds(evidence: Evidence, workers: Workers) -> tuple[Array, Array, Array]:
    """Keep tau half a row from the bound of its margins, as polychoric software does.

    Returns the pairs that this moves, and by how much.
    """
    cut, bridges, ranks, shared = evidence.cut, evidence.bridges, evidence.ranks, evidence.shared
    tied, p, plain = bridges.tied, len(cut), np.array(evidence.types) != "indicator"
    own, found = np.flatnonzero(tied), [(np.empty(0, np.int64), np.empty(0))]

    def task(span: tuple[int, int]) -> None:
        # A weaker correlation is not near a bound, or does no harm there.
        at, cols = np.divmod(np.flatnonzero(np.abs(cut[own[slice(*span)]]) > 0.2), p)
        rows = own[span[0] + at]
        once = ((rows < cols) | ~tied[cols]) & (plain[rows] | plain[cols])
        rows, cols = rows[once], cols[once]
        tau, n = evidence.tau[rows, cols], shared.rows[rows, cols] if shared else ranks.n_samples
        bound = bridges.bounds(rows, cols, tau)
        limit = bound * (1 - 1 / (1 + _worth(ranks, n) * np.abs(bound) / 2))
        beyond = np.abs(tau) > np.abs(limit)
        found.append((rows[beyond] * p + cols[beyond], limit[beyond]))

    workers.run(task, spans(len(own), _SLAB / p), 10.0 * len(own) * p, "steadying")
    places, limits = map(np.concatenate, zip(*found, strict=True))
    rows, cols = np.divmod(places, p)
    if not len(rows):
        return rows, cols, limits
    scales = indicator_scales(bridges, evidence.types)
    moves = bridges.invert(rows, cols, limits, workers) - cut[rows, cols]
    return rows, cols, moves * scales[rows] * scales[cols]


def score_table(evidence: Evidence) -> Array:
    """Standardised latent scores times the roots of the weights; shape (p, n)."""
    ranks, types = evidence.ranks, np.array(evidence.types)
    scores = np.zeros(ranks.codes.shape)
    for kind in set(evidence.types):
        alike = np.flatnonzero((types == kind) & ranks.varies)
        for columns in (alike[slice(*x)] for x in spans(len(alike), 2**16 / ranks.codes.shape[1])):
            levels, places = ranks.levels_together(columns)
            values, owner = (
                levels.centred(levels.scores(kind)),
                levels.strata // ranks.design.n_strata,
            )
            squares, masses = (np.bincount(owner, levels.masses * x) for x in (values**2, 1))
            values /= np.sqrt(squares / masses)[owner]
            # On this grid sums are exact, so neither threads nor the order of rows can move them.
            scores[columns] = np.append(np.round(values * 2**16) / 2**16, 0)[places]
    return scores if ranks.design.weights is None else scores * np.sqrt(ranks.design.weights)


def _worth(ranks: Ranks, rows: Any) -> Array:
    """Counts of rows, scaled to the effective size."""
    return np.asarray(rows * (ranks.effective / max(ranks.n_samples, 1)))


def _of_scores(evidence: Evidence, weight: float, workers: Workers) -> Array:
    """Pearson's matrix of the latent scores: too low with ties and gaps, but with little noise.

    Off the diagonal it is multiplied by `weight`.
    """
    scores, ranks, p = score_table(evidence), evidence.ranks, len(evidence.tau)
    matrix = write_gram(scores, np.empty((p, p)), workers)
    # Two columns that each have one rare row correlate fully if chance makes it the same row.
    informative = np.maximum(_worth(ranks, ranks.pooled.off_mode), 0.1)
    kept = informative / (informative + _PRIOR_ROWS * (1 - evidence.reliability))
    roots = np.sqrt(weight * kept / np.maximum(matrix.diagonal(), 1e-9))
    for start, stop in spans(p, _SLAB / p):
        matrix[start:stop] *= np.outer(roots[start:stop], roots)
    np.fill_diagonal(matrix, 1.0)
    return matrix
