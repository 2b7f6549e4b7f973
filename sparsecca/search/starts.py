"""Where the search begins: at ridge CCA, and at the strongest links between the sets."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dtrsm
from scipy.sparse.linalg import LinearOperator, eigsh

from _mixedcore.frozen import Array

from ..blocks import cholesky
from ..classical import ridge_weights
from ..pairs import unit_variance
from .rounds import Problem, target

_RIDGE = 0.25
_THRESHOLD = 3.5  # standard errors of a correlation that is 0


def ridge_start(problem: Problem) -> list[Array]:
    blocks = problem.blocks
    if len(blocks.parts) == 2:
        return [w.ravel() for w in ridge_weights(blocks, (_RIDGE, _RIDGE), 1)]
    roots = [cholesky(gram, _RIDGE) for gram in blocks.grams]

    def whitened(j: int, k: int) -> Array:
        half = dtrsm(1.0, roots[j], blocks.parts[j][k], lower=True)
        return np.asarray(dtrsm(1.0, roots[k], half, side=1, lower=True, trans_a=True))

    leading = _leading(problem, whitened) or [np.zeros(len(gram)) for gram in blocks.grams]
    return [
        scipy.linalg.solve_triangular(root, w, trans="T", lower=True)
        for root, w in zip(roots, leading, strict=True)
    ]


def screened_start(problem: Problem) -> list[Array] | None:
    """None if no link stands out from noise.

    On a wide table, ridge CCA follows chance correlations between the sets' own strong factors.
    """
    if not problem.n_samples:
        return None
    level, parts = _THRESHOLD / np.sqrt(problem.n_samples), problem.blocks.parts
    start = _leading(problem, lambda j, k: parts[j][k] - parts[j][k].clip(-level, level))
    if start is None:
        return None
    # A set with no such link starts from its covariances with the others.
    start = [unit_variance(w, gram) for w, gram in zip(start, problem.blocks.grams, strict=True)]
    return [w if w.any() else target(problem, start, j) for j, w in enumerate(start)]


def _leading(problem: Problem, block: Callable[[int, int], Array]) -> list[Array] | None:
    """The first eigenvector of the linked cross blocks, cut into sets."""
    links, ends = problem.links, np.cumsum([len(x) for x in problem.blocks.positions])
    crosses = {(j, k): block(j, k) for j, k in np.argwhere(np.triu(links)).tolist()}
    if all(np.abs(cross).max() < 1e-12 for cross in crosses.values()):
        return None

    def multiply(vector: Array) -> Array:
        image = np.zeros(ends[-1])
        given, out = np.split(vector.ravel(), ends[:-1]), np.split(image, ends[:-1])
        for (j, k), cross in crosses.items():
            out[j] += links[j, k] * np.einsum("ij,j->i", cross, given[k])
            out[k] += links[j, k] * np.einsum("ij,i->j", cross, given[j])
        return image

    if ends[-1] <= 40:
        vector = np.linalg.eigh([multiply(unit) for unit in np.eye(ends[-1])])[1][:, -1]
    else:
        guess = np.random.default_rng(0).normal(size=ends[-1])
        operator = LinearOperator((ends[-1],) * 2, multiply, dtype=np.float64)
        vector = eigsh(operator, 1, which="LA", v0=guess, ncv=12, tol=1e-6)[1][:, 0]
    return np.split(np.where(np.abs(vector) > 1e-5, vector, 0), ends[:-1])
