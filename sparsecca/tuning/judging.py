"""Judge fitted variates on held-out rows, by the plain correlation of their rank scores.

An estimator's own matrix of a small fold is too noisy to judge by.
"""

from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.catching import collected_warnings
from _mixedcore.frozen import Array
from _mixedcore.reading import (
    Source,
    field,
    numbered,
    per_row,
    read_strata,
    read_variables,
)

from ..blocks import times
from ..rows import level_scores
from ..search import Found, Problem


class Rows(NamedTuple):
    """Rows to judge on."""

    scores: Array  # (n, p)
    weights: Array

    def take(self, rows: Array) -> "Rows":
        return Rows(self.scores[rows], self.weights[rows])


def rank_scores(
    source: Source, result: Any, columns: list[int], indicators: list[str | None]
) -> Rows:
    """The mean of a standard normal variable over each value's ranks; 0 for a gap.

    If the estimate names columns of strata or weights, ranks are taken as it takes them.
    """
    n, types = source.n_rows, field(result, "types") or [None] * len(columns)
    strata, weights = np.zeros(n, np.int64), np.ones(n)
    with collected_warnings():  # the estimator has given them
        table = read_variables(source, columns, indicators)
        if keys := field(result, "strata"):
            strata = numbered(read_strata(source, list(keys))[0], n, "strata")
        if (key := field(result, "weights")) is not None:
            weights = floats(per_row(source, key, "weights")[0], "weights")
    scores = np.zeros(table.values.shape)
    for rows in np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1]):
        for j, values in enumerate(table.values):
            own, exact = rows[~np.isnan(values[rows]) & (weights[rows] > 0)], table.column(j).exact
            level = np.unique((values if exact is None else exact)[own], return_inverse=True)[1]
            if len(masses := np.bincount(level, weights[own])) > 1:
                means = level_scores(masses)
                spread = np.sqrt(masses @ means**2 / masses.sum())
                scores[j, own] = means[level] / (spread if types[j] == "indicator" else 1)
    return Rows(scores.T, weights)


def judged(rows: Rows, problem: Problem, found: Found) -> Array:
    """Each component's mean correlation between linked sets, on these rows."""
    sets = zip(problem.blocks.positions, found.rotations, strict=True)
    variates = np.array([times(rows.scores[:, index], rotations) for index, rotations in sets])
    shares = rows.weights / max(rows.weights.sum(), 1e-300)
    variates = (variates - (shares @ variates)[:, None]) * np.sqrt(shares)[:, None]
    lengths = np.linalg.norm(variates, axis=1, keepdims=True)
    variates /= np.where(lengths > 1e-9, lengths, np.inf)
    products = np.einsum("ab,aik,bik->k", problem.links, variates, variates)
    return np.asarray(products / problem.links.sum())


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
