"""Judge fitted variates on held-out rows, by the plain correlation of their rank scores.

An estimator's own matrix of a small fold is too noisy to judge by.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from _mixedcore.catching import collected_warnings
from _mixedcore.frozen import Array
from _mixedcore.reading import Source, read_columns

from ..blocks import times
from ..search import Found, Problem


def rank_scores(table: Source, index: Any) -> Array:
    """The mean of a standard normal variable over each value's ranks; 0 for a gap. Shape (n, p)."""
    with collected_warnings():  # the estimator has given them
        columns = read_columns(table, index)
    scores = np.zeros(columns.values.shape)
    for j, values in enumerate(columns.values):
        present, exact = ~np.isnan(values), columns.column(j).exact
        keys = (values if exact is None else exact)[present]
        _, level, counts = np.unique(keys, return_inverse=True, return_counts=True)
        shares = np.r_[0, np.cumsum(counts)] / max(len(keys), 1)
        density = np.exp(-(ndtri(shares) ** 2) / 2) / np.sqrt(2 * np.pi)
        scores[j, present] = (-np.diff(density) / np.diff(shares))[level]
    return scores.T


def judged(scores: Array, problem: Problem, found: Found) -> Array:
    """Each component's mean correlation between linked sets, on these rows."""
    sets = zip(problem.blocks.positions, found.rotations, strict=True)
    variates = np.array([times(scores[:, index], rotations) for index, rotations in sets])
    variates -= variates.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(variates, axis=1, keepdims=True)
    variates /= np.where(lengths > 1e-9, lengths, np.inf)
    return np.asarray(
        np.einsum("ab,aik,bik->k", problem.links, variates, variates) / problem.links.sum()
    )


def best_point(scores: Array) -> int:
    """By signed squares, so that a pair of noise has little say. Ties go to the first point."""
    return int((scores * np.abs(scores)).sum(axis=1).round(10).argmax())


def held_out(fold_scores: Array, sizes: Array) -> tuple[Array, Array]:
    """Score each fold at the point that the others choose; the mean, and its standard error."""
    count = len(fold_scores)
    others = (fold_scores.sum(axis=0) - fold_scores) / (count - 1)
    values = fold_scores[np.arange(count), list(map(best_point, others))]
    mean = np.average(values, axis=0, weights=sizes)
    # Few folds can agree by chance, and their errors are correlated, as each trains the others.
    variance = np.maximum(values.var(axis=0, ddof=1) / count, (1 - mean**2) ** 2 / sizes.sum())
    return mean, np.sqrt(2 * variance)
