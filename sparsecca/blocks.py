"""Cut a correlation matrix into the blocks of two sets."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.arguments import floats
from _mixedcore.frozen import Array
from _mixedcore.names import Names, names_at
from _mixedcore.reading import read_matrix, two_sets, warn_of_covariance

REPAIR = "Repair it with mixedcorr.nearest_correlation and mixedcorr.shrink."


class Blocks(NamedTuple):
    """Two sets of columns, and their parts of the matrix."""

    xx: Array
    xy: Array
    yy: Array
    x_index: Array
    y_index: Array
    names: Names


def read_blocks(correlation: Any, x: Any, y: Any) -> Blocks:
    matrix, names = read_matrix(correlation)
    return cut(matrix, *two_sets(x, y, names, len(matrix)), names)


def cut(matrix: Array, x: Array, y: Array, names: Names) -> Blocks:
    top = matrix.take(x, axis=0)
    yy = matrix.take(y, axis=0).take(y, axis=1)
    return Blocks(top.take(x, axis=1), top.take(y, axis=1), yy, x, y, names)


def warn_of_units(blocks: Blocks) -> None:
    index = np.r_[blocks.x_index, blocks.y_index]
    names = names_at(blocks.names, index) or tuple(index.tolist())
    warn_of_covariance(np.r_[blocks.xx.diagonal(), blocks.yy.diagonal()], names)


def one_for_each_set(value: Any, name: str) -> tuple[float, float]:
    """One number for both sets, or a pair; none negative."""
    values = floats(value, name)
    if values.shape not in ((), (2,)) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{name} must be a number or a pair, finite and not negative: {value!r}.")
    return float(values.flat[0]), float(values.flat[-1])


def cholesky(block: Array, ridge: float) -> Array | None:
    """The lower factor of the block plus `ridge` times its diagonal; None if it has none.

    A column with no variance counts as having variance 1, which gives it weight 0.
    """
    shifted, variances = block.copy(), block.diagonal()
    np.fill_diagonal(shifted, np.where(variances == 0, 1, variances * (1 + ridge)))
    root, failed = scipy.linalg.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
    return None if failed or (root.diagonal() ** 2 <= 1e-12 * variances).any() else root


def require_semidefinite(block: Array, what: str) -> None:
    if cholesky(block, 1e-6) is None:
        raise ValueError(f"{what} is indefinite: it has a negative eigenvalue. {REPAIR}")
