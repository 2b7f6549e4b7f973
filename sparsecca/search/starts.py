"""Where the search begins: at ridge CCA, and at the strongest links between the sets."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dtrsm
from scipy.sparse.linalg import LinearOperator, eigsh

from _mixedcore.frozen import Array

from ..blocks import REPAIR, cholesky, times
from ..classical import ridge_weights
from ..pairs import unit_variance
from ..windows import part_of, slabs
from .rounds import Problem, target

_RIDGE = 0.25
_THRESHOLD = 3.5  # standard errors of a correlation that is 0
_MOST_DIRECTIONS = 600  # of a large set, in which the ridge start is sought
_MOST_SCREENED = 1000  # columns of a large set


def ridge_start(problem: Problem, ridge: float = _RIDGE) -> list[Array]:
    blocks = problem.blocks
    if blocks.large:
        return _sketched_start(problem)
    if len(blocks.parts) == 2:
        return [w.ravel() for w in ridge_weights(blocks, (ridge, ridge), 1)]
    roots = [cholesky(gram, ridge) for gram in blocks.grams]
    if any(root is None for root in roots):
        raise ValueError(f"The matrix is indefinite: it has a negative eigenvalue. {REPAIR}")

    def whitened(j: int, k: int) -> Array:
        half = dtrsm(1.0, roots[j], blocks.parts[j][k], lower=True)
        return np.asarray(dtrsm(1.0, roots[k], half, side=1, lower=True, trans_a=True))

    leading = _leading(problem, whitened) or [np.zeros(len(gram)) for gram in blocks.grams]
    return [
        scipy.linalg.solve_triangular(root, w, trans="T", lower=True)
        for root, w in zip(roots, leading, strict=True)
    ]


def _sketched_start(problem: Problem) -> list[Array]:
    """Ridge CCA within the range of the cross blocks, whose rank the rows bound; p² n for p³."""
    blocks, generator = problem.blocks, np.random.default_rng(0)
    size = min((problem.n_samples or _MOST_DIRECTIONS) + 10, _MOST_DIRECTIONS)
    probes = [generator.standard_normal((len(x), min(size, len(x)))) for x in blocks.positions]
    for probe in probes:  # a few times as many columns as directions span them all
        probe[generator.permutation(len(probe))[4 * size :]] = 0
    bases = []
    for j, links in enumerate(problem.links):
        image = np.zeros((len(probes[j]), size))
        linked = np.flatnonzero(links).tolist()
        # A few columns on the other side span too little, so the set's own factors are added.
        for k in linked + [j] * (max(len(probes[k]) for k in linked) < size):
            image[:, : probes[k].shape[1]] += times(blocks.parts[j][k], probes[k])
        values, vectors = np.linalg.eigh(image.T @ image)
        kept = values > max(1e-12 * values[-1], 1e-20)
        if not kept.any():
            return [np.zeros(len(x)) for x in blocks.positions]
        bases.append(image @ (vectors[:, kept] / np.sqrt(values[kept])))

    def reduced(j: int, k: int) -> Array:
        image = blocks.parts[j][k] @ bases[k]
        if j == k:
            image += _RIDGE * blocks.grams[j].diagonal()[:, None] * bases[j]
        return np.asarray(bases[j].T @ image)

    small = blocks.changed(reduced)._replace(positions=[np.arange(x.shape[1]) for x in bases])
    return list(map(np.matmul, bases, ridge_start(problem._replace(blocks=small), 0.0)))


def screened_start(problem: Problem) -> list[Array] | None:
    """None if no link stands out from noise.

    On a wide table, ridge CCA follows chance correlations between the sets' own strong factors.
    """
    if not problem.n_samples:
        return None
    level, parts = _THRESHOLD / np.sqrt(problem.n_samples), problem.blocks.parts
    if problem.blocks.large:
        start = _among_strongest(problem, level)
    else:
        start = _leading(problem, lambda j, k: _excess(parts[j][k], level))
    if start is None:
        return None
    # A set with no such link starts from its covariances with the others.
    start = [unit_variance(w, gram) for w, gram in zip(start, problem.blocks.grams, strict=True)]
    return [w if w.any() else target(problem, start, j) for j, w in enumerate(start)]


def _excess(block: Array, level: float) -> Array:
    return np.asarray(block - block.clip(-level, level))


def _among_strongest(problem: Problem, level: float) -> list[Array] | None:
    """The same start, from the columns whose links stand out most."""
    parts, sums = problem.blocks.parts, [np.zeros(len(x)) for x in problem.blocks.positions]
    for j, k in np.argwhere(np.triu(problem.links)).tolist():
        for rows, part in slabs(parts[j][k]):
            excess = _excess(part, level)
            sums[j][rows] += np.einsum("ij,ij->i", excess, excess)
            sums[k] += np.einsum("ij,ij->j", excess, excess)
    kept = [np.sort(np.argsort(-x, kind="stable")[:_MOST_SCREENED]) for x in sums]
    found = _leading(
        problem._replace(blocks=problem.blocks._replace(positions=kept)),
        lambda j, k: _excess(part_of(parts[j][k], kept[j], kept[k]), level),
    )
    return found and [np.bincount(x, w, len(s)) for x, w, s in zip(kept, found, sums, strict=True)]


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
