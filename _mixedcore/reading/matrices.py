"""Read a square, symmetric matrix, with its names."""

from typing import Any

import numpy as np

from ..arguments import floats, is_integer, whole_number
from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..named import carried_names
from ..names import Carried, Names, label, unique_names
from .columns import as_list
from .kinds import field, is_frame
from .source import Source

_CURE = "If this is a data table, estimate its correlation matrix first, as by latent_correlation."


def read_matrix(correlation: Any, what: str = "The matrix") -> tuple[Array, Names]:
    """From an array, a frame or an object with `.matrix`. The array may be the caller's own."""
    matrix, names = read_square(correlation, what)
    return symmetric(matrix, names, what), names


def read_square(correlation: Any, what: str) -> tuple[Array, Names]:
    names, rows, values = field(correlation, "names"), None, field(correlation, "matrix")
    if values is None:
        names, values = carried_names(correlation), correlation
    if is_frame(values):
        source = Source(values)
        names, rows, values = source.names, source.row_labels, source.data
        if source.kind == "frame":
            values = values.drop(source.hidden).to_numpy() if names else values.to_numpy()
    matrix = floats(values, what, f"Make any column of row names the index. {_CURE}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{what} must be square, but has shape {matrix.shape}. {_CURE}")
    if names is not None and not isinstance(names, Carried):
        names = unique_names(names)
    if names and rows is not None and type(rows).__name__ != "RangeIndex":
        where = {name: j for j, name in enumerate(as_list(rows))}
        if list(where) != list(names) and where.keys() == set(names):
            matrix = matrix[[where[name] for name in names]]
    return matrix, names


def symmetric(matrix: Array, names: Names, what: str) -> Array:
    # In tiles, so that a large matrix needs no temporary of its own size.
    runs = [slice(start, start + 256) for start in range(0, len(matrix), 256)]
    with np.errstate(invalid="ignore", over="ignore"):
        tiles = (matrix[a, b] - matrix[b, a].T for i, a in enumerate(runs) for b in runs[i:])
        largest = np.max([np.abs(tile, out=tile).max() for tile in tiles])
    # What rounding leaves, as in np.corrcoef, is not worth the copy of a large matrix.
    if largest <= 1e-14 * (len(matrix) > 2000) * np.abs(matrix.diagonal()).min() < np.inf:
        return matrix
    if (wrong := ~np.isfinite(matrix)).any():
        j = int(np.argmax(wrong.sum(axis=0)))
        raise ValueError(f"{what} is not finite in column {label(names, j)}. Drop that column.")
    if largest > 1e-6 * max(matrix.max(), -matrix.min()):
        j, k = divmod(int(np.abs(matrix - matrix.T).argmax()), len(matrix))
        raise ValueError(
            f"{what} is not symmetric at ({label(names, j)}, {label(names, k)}). {_CURE}"
        )
    return np.asarray((matrix + matrix.T) / 2)


def warn_of_covariance(diagonal: Array, names: Names, what: str = "The matrix") -> None:
    """For methods whose answer depends on the columns' units."""
    j = int(np.abs(diagonal - 1).argmax())
    if abs(diagonal[j] - 1) > 0.02:
        warn(
            f"{what} has {diagonal[j]:.3g} on its diagonal, in column {label(names, j)}, where a "
            "correlation matrix has 1. If it is a covariance matrix, the answer depends on the "
            "columns' units: divide each entry by the two standard deviations first.",
            TableWarning,
        )


def sample_size(correlation: Any, n_samples: Any = None) -> int | None:
    """The caller's `n_samples`, or else the result's own."""
    if n_samples is not None:
        return whole_number(n_samples, "n_samples", 2)
    own = field(correlation, "n_samples")
    return int(own) if is_integer(own) else None
