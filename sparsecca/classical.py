"""Classical and ridge canonical correlation analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
from scipy.linalg.blas import dsyrk, dtrsm

from _mixedcore.arguments import whole_number
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import label
from _mixedcore.reading import field, sample_size

from .blocks import Blocks, cholesky, one_for_each_set, read_blocks, require_semidefinite
from .pairs import CanonicalPairs, assemble


def cca(
    correlation: Any,
    x: Any,
    y: Any = None,
    *,
    n_components: int | None = None,
    ridge: float | tuple[float, float] = 0.0,
    n_samples: int | None = None,
) -> CanonicalPairs:
    """Canonical pairs with no selection.

    Parameters
    ----------
    correlation : array, frame or result, shape (p + q, p + q)
        A covariance matrix will do; the weights are then on the columns' own scales.
    x : int, or names or positions
        The first set: a count of leading columns, or the columns themselves.
    y : names or positions, optional
        The second set; by default all other columns.
    n_components : int, optional
        By default all, min(p, q).
    ridge : float or pair of floats
        Added to the diagonal of each set's correlation matrix. The correlations reported are
        those of the sums under the matrix as given.
    n_samples : int, optional
        Kept in the result for `inference.wilks_test`; read from `correlation` if it has it.

    Examples
    --------
    >>> cca([[1, 0, 0.6], [0, 1, 0.3], [0.6, 0.3, 1]], x=2)
    CanonicalPairs(2 x columns, 1 y columns)
      pair 0: correlation 0.671 (in-sample)
        x: 0 +0.89, 1 +0.45
        y: 2 +1.00
    """
    blocks = read_blocks(correlation, x, y).copied()
    ridges, most = one_for_each_set(ridge, "ridge"), min(blocks.xy.shape)
    count = most if n_components is None else whole_number(n_components, "n_components", 1, most)
    if any(ridges):
        require_both_semidefinite(blocks)
    a, b = ridge_weights(blocks, ridges, count)
    marked = field(correlation, "constant")
    p, q = (
        int(np.sum(gram.diagonal() == 0 if marked is None else marked[index]))
        for gram, index in zip(blocks.grams, blocks.positions, strict=True)
    )
    n = sample_size(correlation, n_samples)
    pairs = assemble(blocks, a, b, n_samples=n, ridge=ridges, n_constant=(p, q))
    if not any(ridges) or pairs.correlations[0] > 0.95:
        warn_of_few_rows(len(a) - p, len(b) - q, n)
    return pairs


def warn_of_few_rows(p: int, q: int, n: int | None) -> None:
    """Warn if unrelated sets of these sizes would have a first correlation near 1."""
    if n and p + q > 2:
        a, b = p / n, q / n
        noise = 1.0 if a + b >= 1 else np.sqrt(a * (1 - b)) + np.sqrt(b * (1 - a))  # Wachter's edge
        if noise > 0.88:
            warn(
                f"With {p} + {q} columns and {n} rows, unrelated sets would correlate about "
                f"{noise:.2f}, so the fitted correlation says little. "
                "Use sparsecca.cross_validate.",
                DegenerateWarning,
            )


def require_both_semidefinite(blocks: Blocks) -> None:
    require_semidefinite(blocks.xx, "The matrix of the x columns")
    require_semidefinite(blocks.yy, "The matrix of the y columns")


def ridge_weights(blocks: Blocks, ridges: Sequence[float], count: int) -> tuple[Array, Array]:
    """The leading singular vectors of the whitened cross block, mapped back."""
    x_root, y_root = _root(blocks, "x", ridges[0]), _root(blocks, "y", ridges[1])
    whitened = dtrsm(1.0, x_root, blocks.xy, lower=True)
    whitened = dtrsm(1.0, y_root, whitened, side=1, lower=True, trans_a=True)
    left, right = singular_vectors(whitened, count)
    return (
        dtrsm(1.0, x_root, left, lower=True, trans_a=True),
        dtrsm(1.0, y_root, right, lower=True, trans_a=True),
    )


def singular_vectors(matrix: Array, count: int) -> tuple[Array, Array]:
    if len(matrix) < matrix.shape[1]:
        return singular_vectors(matrix.T, count)[::-1]
    q = matrix.shape[1]
    if count == 1 and q > 50 and matrix.any():
        gram = dsyrk(1.0, matrix, trans=True, lower=True)
        right = scipy.linalg.eigh(gram, subset_by_index=(q - 1, q - 1), check_finite=False)[1]
        if right.size:  # LAPACK can come back empty-handed when eigenvalues are tied
            left = np.einsum("ij,jk->ik", matrix, right)
            return left / np.linalg.norm(left), right
    left, _, right, failed = scipy.linalg.lapack.dgesdd(matrix, full_matrices=False)
    if failed:  # divide and conquer now and then fails on finite input; QR iteration is safe
        left, _, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left[:, :count], right[:count].T


def _root(blocks: Blocks, side: str, ridge: float) -> Array:
    block, index = blocks.grams[side == "y"], blocks.positions[side == "y"]
    root = cholesky(block, ridge)
    if root is None:
        require_semidefinite(block, f"The matrix of the {side} columns")
        # The smallest pivot belongs to a column that those before it explain.
        pivots = np.asarray(cholesky(block, 1e-6)).diagonal() ** 2
        name = label(blocks.names, index[np.argmin(pivots / (block.diagonal() + 1e-300))])
        raise ValueError(
            f"The matrix of the {side} columns is singular: column {name} is a combination of "
            "others, or there are more columns than rows. Drop such columns, set ridge above 0, "
            "or use sparse_cca."
        )
    return root
