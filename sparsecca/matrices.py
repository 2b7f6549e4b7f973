"""Read a correlation matrix, and cut it into the blocks of two sets."""

import numbers
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array

from .selection import Names, column_names, label, two_sets

REPAIR = "Repair it with mixedcorr.nearest_correlation and mixedcorr.shrink."
_ESTIMATE = "If this is a data table, estimate its correlation matrix first."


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


def read_matrix(correlation: Any) -> tuple[Array, Names]:
    """From an array, a frame or an object with `.matrix`. The array may be the caller's own."""
    names = column_names(correlation)
    if names is None and hasattr(correlation, "matrix"):
        labels = getattr(correlation, "names", None)
        correlation, names = correlation.matrix, None if labels is None else tuple(labels)
    matrix = floats(correlation, "The matrix", _ESTIMATE)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            f"Expected a square correlation matrix, got shape {matrix.shape}. {_ESTIMATE}"
        )
    if not np.isfinite(matrix).all():
        j = int(np.argmax((~np.isfinite(matrix)).sum(axis=0)))
        raise ValueError(f"The matrix is not finite in column {label(names, j)}. Drop that column.")
    if (matrix != matrix.T).any():
        gap = np.abs(matrix - matrix.T)
        if gap.max() > 1e-6 * np.abs(matrix).max():
            j, k = divmod(int(gap.argmax()), len(gap))
            raise ValueError(
                f"The matrix is not symmetric at ({label(names, j)}, {label(names, k)}). "
                + _ESTIMATE
            )
        matrix = (matrix + matrix.T) / 2
    return matrix, names


def floats(source: Any, what: str, cure: str = "") -> Array:
    """An array of floats, with NaN for masked entries."""
    if hasattr(source, "toarray"):
        source = source.toarray()
    try:
        array = source if np.ma.isMaskedArray(source) else np.asarray(source)
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must hold real numbers only, with none missing. {cure}".rstrip())


def sample_size(correlation: Any, n_samples: Any) -> int | None:
    if n_samples is None and column_names(correlation) is None:
        n_samples = getattr(correlation, "n_samples", None)
    return None if n_samples is None else whole_number(n_samples, "n_samples", 2)


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= (most or np.inf):
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be an integer {bounds}, not {value!r}.")
    return int(value)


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
