"""Repair within the span of the rows' latent scores, which costs p² n in place of p³.

With many more columns than rows, the signal lies in that span.
"""

import numpy as np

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
                matrix @ basis if trust is None else _filled_product(matrix, trust, factor, basis)
            )
            values, vectors = np.linalg.eigh(basis.T @ image)
            factor = basis @ (vectors[:, values > 0] * np.sqrt(values[values > 0]))
            factor /= np.maximum(np.linalg.norm(factor, axis=1, keepdims=True), 1)
            advance(1)
    np.fill_diagonal(write_gram(factor, out, workers), 1.0)
    return out


def _basis(columns: Array) -> Array:
    """Orthonormal, and free of directions that only rounding makes."""
    if columns.shape[1] >= len(columns):
        return np.eye(len(columns))
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > 1e-10 * values.max(initial=0)
    return np.asarray(columns @ (vectors[:, kept] / np.sqrt(values[kept])))


def _filled_product(matrix: Array, trust: Array, factor: Array, basis: Array) -> Array:
    """The product, with each entry taken from the factors as far as it is not trusted."""
    image = np.empty_like(basis)
    for rows in (slice(*span) for span in spans(len(matrix), 256)):
        part = matrix[rows]
        if (trust[rows] < 1).any():
            fitted = factor[rows] @ factor.T
            part = fitted + trust[rows] * (part - fitted)
        image[rows] = part @ basis
    return image
