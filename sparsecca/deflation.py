"""Use fitted pairs on a correlation matrix: remove them from it, or score them on it."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.reading import read_matrix

from .blocks import REPAIR, Blocks, cut, warn_of_units
from .multiset import MultisetComponents
from .pairs import CanonicalPairs, unit_variance
from .search import correlations, subtracted
from .sides import locate, sides_of
from .windows import slabs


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
    if isinstance(pairs, MultisetComponents):
        raise TypeError("deflate takes pairs. For more sets, pass n_components to multiset_cca.")
    matrix, blocks = _blocks_of(pairs, correlation)
    for a, b in zip(pairs.x_weights.T, pairs.y_weights.T, strict=True):
        blocks = subtracted(blocks, [unit_variance(a, blocks.xx), unit_variance(b, blocks.yy)])
    result = matrix.copy()
    x, y = blocks.positions
    for rows, part in slabs(blocks.xy):
        result[np.ix_(x[rows], y)], result[np.ix_(y, x[rows])] = part, part.T
    return named(result, blocks.names, "both")


def held_out_correlation(pairs: CanonicalPairs | MultisetComponents, correlation: Any) -> Array:
    """Each pair's correlation under another matrix, such as that of a test set; shape (k,).

    The sign is kept: a negative value means that the association reversed. Columns are matched by
    name where both sides have names. For `regression_cca`, whose weights are on the columns' own
    scales, pass a covariance matrix. For `multiset_cca` the shape is (k, J, J).

    Examples
    --------
    >>> from sparsecca import cca
    >>> held_out_correlation(cca([[1, 0.5], [0.5, 1]], x=1), [[1, 0.3], [0.3, 1]])
    array([0.3])
    """
    blocks, sides = _blocks_of(pairs, correlation)[1], sides_of(pairs)
    units = [unit_variance(x.rotations, gram) for x, gram in zip(sides, blocks.grams, strict=True)]
    values = np.array([correlations(blocks, x) for x in zip(*(w.T for w in units), strict=True)])
    lost = any((w.any(0) != x.weights.any(0)).any() for w, x in zip(units, sides, strict=True))
    if lost or np.abs(values).max() > 1 + 1e-6:
        raise ValueError(f"The matrix is indefinite, or gives a pair no variance. {REPAIR}")
    return (values if isinstance(pairs, MultisetComponents) else values[:, 0, 1]).clip(-1, 1)


def _blocks_of(pairs: Any, correlation: Any) -> tuple[Array, Blocks]:
    sides, (matrix, names) = sides_of(pairs), read_matrix(correlation)
    blocks = cut(matrix, locate(sides, names, len(matrix), "The matrix"), names)
    # Weights times loadings add up to 1 only if the pairs came from columns of variance 1.
    if np.allclose([side.weights[:, 0] @ side.loadings[:, 0] for side in sides], 1):
        warn_of_units(blocks)
    return matrix, blocks
