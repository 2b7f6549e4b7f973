"""Read a square, symmetric matrix, with its names."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import floats, is_integer, whole_number
from ..contracts import correlation_details
from ..diagnostics import TableWarning, warn
from ..frames import has_default_labels, is_frame
from ..frozen import Array
from ..named import carried_names
from ..names import Carried, Names, label, unique_names
from .columns import as_list
from .source import Source

_CURE = "If this is a data table, estimate its correlation matrix first, as by latent_correlation."

# Relative to the largest entry. Single precision, or six digits in a file, leave this much.
_MAX_ASYMMETRY = 1e-6
# What double precision leaves, as in np.corrcoef, is not worth the copy of a large matrix.
_ROUNDING_ASYMMETRY = 1e-14
_MOST_COLUMNS_TO_COPY = 2000
_TILE_SIZE = 256
# A published matrix has two digits. A diagonal further from 1 than this holds variances.
_MAX_DIAGONAL_ERROR = 0.02

_MIN_SHARED_ROWS = 2
_MOST_COLUMNS_COUNTED = 1000  # of a set; more would cost memory, and tell no more


def read_matrix(correlation: Any, what: str = "The matrix") -> tuple[Array, Names]:
    """From an array, a frame or an object with `.matrix`. The array may be the caller's own."""
    matrix, names = read_square(correlation, what)
    return symmetric(matrix, names, what), names


def read_square(correlation: Any, what: str) -> tuple[Array, Names]:
    details = correlation_details(correlation)
    if details.matrix is None:
        values = correlation
        names = carried_names(correlation)
    else:
        values = details.matrix
        names = details.names

    row_labels = None
    if is_frame(values):
        source = Source(values)
        values = _numbers_of(source)
        names = source.names
        row_labels = source.row_labels

    matrix = floats(values, what, f"Make any column of row names the index. {_CURE}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{what} must be square, but has shape {matrix.shape}. {_CURE}")
    if names is not None and not isinstance(names, Carried):
        names = unique_names(names)
    if names and row_labels is not None and not has_default_labels(row_labels):
        matrix = _rows_in_order(matrix, as_list(row_labels), list(names))
    return matrix, names


def _numbers_of(source: Source) -> Any:
    if source.kind == "pandas":
        return source.data
    if source.names:
        return source.data.drop(source.index_columns).to_numpy()
    return source.data.to_numpy()


def _rows_in_order(matrix: Array, row_labels: list[Any], names: list[Any]) -> Array:
    """The rows in the order of the columns, if they have the same labels."""
    if row_labels == names or set(row_labels) != set(names):
        return matrix
    row_of = {name: i for i, name in enumerate(row_labels)}
    return np.asarray(matrix[[row_of[name] for name in names]])


def symmetric(matrix: Array, names: Names, what: str) -> Array:
    """The matrix made exactly symmetric. It must be finite, and nearly so already."""
    asymmetry = _largest_asymmetry(matrix)  # NaN or infinite if any entry is
    harmless = 0.0
    if len(matrix) > _MOST_COLUMNS_TO_COPY:
        harmless = _ROUNDING_ASYMMETRY * np.abs(matrix.diagonal()).min()
    if asymmetry <= harmless < np.inf:
        return matrix

    _refuse_triangle(matrix, what)
    n_not_finite = (~np.isfinite(matrix)).sum(axis=0)
    if n_not_finite.any():
        column = label(names, int(n_not_finite.argmax()))
        raise ValueError(f"{what} is not finite in column {column}. Drop that column.")
    if asymmetry > _MAX_ASYMMETRY * max(matrix.max(), -matrix.min()):
        j, k = divmod(int(np.abs(matrix - matrix.T).argmax()), len(matrix))
        raise ValueError(
            f"{what} is not symmetric at ({label(names, j)}, {label(names, k)}). {_CURE}"
        )
    return np.asarray((matrix + matrix.T) / 2)


def _refuse_triangle(matrix: Array, what: str) -> None:
    """Papers print one triangle, and leave the other empty."""
    for side, oriented in (("lower", matrix), ("upper", matrix.T)):
        others = (row[i + 1 :] for i, row in enumerate(oriented))
        if any(np.nan_to_num(entries).any() for entries in others):
            continue
        if np.nan_to_num(np.tril(oriented, -1)).any():
            raise ValueError(
                f"{what} is not symmetric: it has only its {side} triangle. Mirror it, as with "
                "full = matrix.fillna(0); full = full.where(full != 0, full.T), and give it a "
                "diagonal of 1."
            )


def _largest_asymmetry(matrix: Array) -> float:
    # In tiles, so that a large matrix needs no temporary of its own size.
    runs = [slice(start, start + _TILE_SIZE) for start in range(0, len(matrix), _TILE_SIZE)]
    largest_of_tile = []
    with np.errstate(invalid="ignore", over="ignore"):
        for i, rows in enumerate(runs):
            for columns in runs[i:]:
                difference = matrix[rows, columns] - matrix[columns, rows].T
                largest_of_tile.append(np.abs(difference, out=difference).max())
    return float(np.max(largest_of_tile))


def warn_of_covariance(diagonal: Array, names: Names, what: str = "The matrix") -> None:
    """For methods whose answer depends on the columns' units."""
    j = int(np.abs(diagonal - 1).argmax())
    if abs(diagonal[j] - 1) > _MAX_DIAGONAL_ERROR:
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
    declared = correlation_details(correlation).n_samples
    return int(declared) if is_integer(declared) else None


def shared_sample_size(
    correlation: Any, sets: Sequence[Array], n_samples: Any = None
) -> int | None:
    """As `sample_size`, but of the rows that inform the correlations between these sets.

    With missing values, that is the harmonic mean of the rows that two sets' columns share, as
    their variances add.
    """
    size = sample_size(correlation, n_samples)
    n_shared = correlation_details(correlation).n_shared
    if size is None or n_samples is not None or n_shared is None:
        return size
    thinned = [index[:: len(index) // _MOST_COLUMNS_COUNTED + 1] for index in sets]
    blocks = [n_shared[np.ix_(*pair)].ravel() for pair in itertools.combinations(thinned, 2)]
    counts = np.concatenate(blocks)
    counts = counts[counts >= _MIN_SHARED_ROWS]  # the others have no estimate of their own
    if not len(counts):
        return _MIN_SHARED_ROWS
    # Weights, strata and covariates cost the shared rows as much as they cost all.
    effective_share = min(size / n_shared.diagonal().max(), 1)
    return max(round(effective_share / np.mean(1 / counts)), _MIN_SHARED_ROWS)
