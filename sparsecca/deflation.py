"""Use fitted pairs on a correlation matrix: remove them from it, or score them on it."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import Names
from _mixedcore.reading import has_fields, matching, read_matrix

from .blocks import REPAIR, Blocks, cut, warn_of_units
from .pairs import CanonicalPairs, unit_variance
from .search import subtracted


def deflate(correlation: Any, pairs: CanonicalPairs) -> Array:
    """The matrix with each pair in turn taken out of its cross block.

    A pair (a, b) changes R_xy to R_xy − (aᵀ R_xy b) R_xx a bᵀ R_yy.

    Examples
    --------
    >>> from sparsecca import cca
    >>> matrix = [[1, 0.5], [0.5, 1]]
    >>> deflate(matrix, cca(matrix, x=1))
    array([[1., 0.],
           [0., 1.]])
    """
    matrix, blocks = _blocks_of(pairs, correlation)
    for a, b in zip(pairs.x_weights.T, pairs.y_weights.T, strict=True):
        blocks = subtracted(blocks, [unit_variance(a, blocks.xx), unit_variance(b, blocks.yy)])
    result = matrix.copy()
    result[np.ix_(*blocks.positions)] = blocks.xy
    result[np.ix_(*blocks.positions[::-1])] = blocks.xy.T
    return named(result, blocks.names, "both")


def held_out_correlation(pairs: CanonicalPairs, correlation: Any) -> Array:
    """Each pair's correlation under another matrix, such as that of a test set; shape (k,).

    The sign is kept: a negative value means that the association reversed. Columns are matched by
    name where both sides have names. For `regression_cca`, whose weights are on the columns' own
    scales, pass a covariance matrix.

    Examples
    --------
    >>> from sparsecca import cca
    >>> held_out_correlation(cca([[1, 0.5], [0.5, 1]], x=1), [[1, 0.3], [0.3, 1]])
    array([0.3])
    """
    blocks = _blocks_of(pairs, correlation)[1]
    a, b = unit_variance(pairs.x_rotations, blocks.xx), unit_variance(pairs.y_rotations, blocks.yy)
    values = np.einsum("ij,ij->j", a, blocks.xy @ b)
    lost = (a.any(axis=0) != pairs.x_weights.any(axis=0)) | (b.any(axis=0) != a.any(axis=0))
    if lost.any() or np.abs(values).max() > 1 + 1e-6:
        raise ValueError(f"The matrix is indefinite, or gives a pair no variance. {REPAIR}")
    return np.asarray(values.clip(-1, 1))


def locate(pairs: CanonicalPairs, names: Names, size: int, what: str) -> tuple[Array, Array]:
    """Where the pairs' columns are in another matrix or table."""
    if not has_fields(pairs, "x_weights"):
        raise TypeError(f"pairs must be the result of a CCA, not {type(pairs).__name__}.")
    wanted = pairs.x_names and pairs.y_names and type(pairs.x_names)(pairs.x_names + pairs.y_names)
    if found := matching(wanted, names, what, ", which the pairs use"):
        return np.array(found[: len(pairs.x_index)]), np.array(found[len(pairs.x_index) :])
    if size < (needed := max(pairs.x_index.max(), pairs.y_index.max()) + 1):
        raise ValueError(f"The pairs use {needed} columns, but only {size} were given.")
    return pairs.x_index, pairs.y_index


def _blocks_of(pairs: CanonicalPairs, correlation: Any) -> tuple[Array, Blocks]:
    matrix, names = read_matrix(correlation)
    blocks = cut(matrix, locate(pairs, names, len(matrix), "The matrix"), names)
    # Weights times loadings add up to 1 only if the pairs came from columns of variance 1.
    sums = [
        pairs.x_weights[:, 0] @ pairs.x_loadings[:, 0],
        pairs.y_weights[:, 0] @ pairs.y_loadings[:, 0],
    ]
    if np.allclose(sums, 1):
        warn_of_units(blocks)
    return matrix, blocks
