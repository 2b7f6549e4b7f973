"""Read a square, symmetric matrix, with its names."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array

from .table import Names, label, unique_names

_CURE = "If this is a data table, pass it to latent_correlation first."


def read_matrix(correlation: Any) -> tuple[Array, Names]:
    """A new, exactly symmetric array, from an array, a frame or an object with `.matrix`."""
    labels = getattr(correlation, "column_names", getattr(correlation, "columns", None))
    if labels is None and hasattr(correlation, "matrix"):
        correlation, labels = correlation.matrix, getattr(correlation, "names", None)
    names = None if labels is None else unique_names(labels)
    matrix = _floats(correlation)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"Expected a square correlation matrix, got shape {matrix.shape}. {_CURE}")
    if not np.isfinite(matrix).all():
        j = int(np.argmax((~np.isfinite(matrix)).sum(axis=0)))
        raise ValueError(f"The matrix is not finite in column {label(names, j)}. Drop that column.")
    gap = np.abs(matrix - matrix.T)
    if gap.max() > 1e-6 * np.abs(matrix).max():
        j, k = divmod(int(gap.argmax()), len(gap))
        raise ValueError(
            f"The matrix is not symmetric at ({label(names, j)}, {label(names, k)}). {_CURE}"
        )
    return (matrix + matrix.T) / 2, names


def _floats(source: Any) -> Array:
    if hasattr(source, "toarray"):
        source = source.toarray()
    array = source if np.ma.isMaskedArray(source) else np.asarray(source)
    try:
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(f"The matrix must hold real numbers only, with none missing. {_CURE}")
