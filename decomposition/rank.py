"""The number of factors in a correlation matrix."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import read_matrix, sample_size, warn_of_covariance

_FLOOR = 0.015  # of the mean eigenvalue: just above where repair and default shrinkage leave them


def estimate_rank(correlation: Any, *, n_samples: int | None = None) -> int:
    """The j with the largest ratio of eigenvalue j to eigenvalue j + 1.

    Only eigenvalues above the mean, and in the first half of those that the rows can support, are
    candidates. The rule often gives 1 when the factors differ much in size.

    Examples
    --------
    >>> two_blocks = np.kron(np.eye(2), np.full((5, 5), 0.6)) + 0.4 * np.eye(10)
    >>> estimate_rank(two_blocks)
    2
    """
    matrix, names = read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    return ratio_rank(matrix, sample_size(correlation, n_samples))


def ratio_rank(matrix: Array, n_samples: int | None) -> int:
    values = np.linalg.eigvalsh(matrix)[::-1]
    supported = min(int((values > _FLOOR * values.mean()).sum()), n_samples or len(values))
    most = min(supported // 2, int((values > values.mean()).sum()))
    return 1 if most < 2 else 1 + int(np.argmax(values[:most] / values[1 : most + 1]))
