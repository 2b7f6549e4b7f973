"""Repair within the span of the rows' latent scores, which costs p² n in place of p³.

With many more columns than rows, the signal lies in that span.
"""

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array

from ..evidence import Evidence
from ..triangles import write_gram
from ..workers import Workers, spans
from .steadying import score_table

_FROM_COLUMNS = 4000
_PASSES_TO_FILL = 10


def is_wide(p: int, n: int) -> bool:
    """Whether the default takes this repair."""
    return p > max(_FROM_COLUMNS, 2 * n)


def low_rank(matrix: Array, evidence: Evidence, workers: Workers, out: Array) -> Array:
    """Write to `out`, which may be `matrix`, a product of factors with a unit diagonal."""
    scores, trust = score_table(evidence), evidence.shared.trust if evidence.shared else None
    passes = 1 if trust is None else 2 if trust.min() == 1 else _PASSES_TO_FILL
    image, factor = scores, scores[:, :0]
    with workers.bar("repair", passes, 0.1 * passes * matrix.size * scores.shape[1]) as advance:
        # Gaps cut the span into pieces, which the products with the matrix join again.
        for _ in range(passes):
            basis = _basis(image)
            image = (
                _times(matrix, basis)
                if trust is None
                else _filled_product(matrix, trust, factor, basis)
            )
            values, vectors = _spectrum(_times(basis.T, image))
            factor = _times(basis, vectors[:, values > 0] * np.sqrt(values[values > 0]))
            factor /= np.maximum(np.linalg.norm(factor, axis=1, keepdims=True), 1)
            advance(1)
    np.fill_diagonal(write_gram(factor, out, workers), 1.0)
    return out


def _basis(columns: Array) -> Array:
    """Orthonormal, and free of directions that only rounding makes."""
    if columns.shape[1] >= len(columns):
        return np.eye(len(columns))
    values, vectors = _spectrum(_times(columns.T, columns))
    kept = values > 1e-10 * values.max(initial=0)
    return _times(columns, vectors[:, kept] / np.sqrt(values[kept]))


def _filled_product(matrix: Array, trust: Array, factor: Array, basis: Array) -> Array:
    """The product, with each entry taken from the factors as far as it is not trusted."""
    image = np.empty_like(basis)
    for rows in (slice(*span) for span in spans(len(matrix), 256)):
        part = matrix[rows]
        if (trust[rows] < 1).any():
            fitted = _times(factor[rows], factor.T)
            part = fitted + trust[rows] * (part - fitted)
        image[rows] = _times(part, basis)
    return image


def _times(a: Array, b: Array) -> Array:
    """`a @ b` by SciPy's BLAS, like the steps around it, and with no copy of either."""
    if not (a.size and b.size):
        return np.zeros((len(a), b.shape[1]))
    flips = {"trans_a": b.flags.f_contiguous, "trans_b": a.flags.f_contiguous}
    first, second = (x if x.flags.f_contiguous else x.T for x in (b, a))
    return np.asarray(scipy.linalg.blas.dgemm(1.0, first, second, **flips).T)


def _spectrum(matrix: Array) -> tuple[Array, Array]:
    if not matrix.size:
        return np.empty(0), matrix
    values, vectors = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    return values, vectors
