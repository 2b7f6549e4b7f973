"""The number of factors in a correlation matrix."""

import numbers
from typing import Any

import numpy as np

from _mixedcore.frozen import Array

from .groups import read_matrix, sample_size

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
    if n_samples is not None and not (isinstance(n_samples, numbers.Integral) and n_samples >= 2):
        raise ValueError(f"n_samples must be an integer of at least 2, not {n_samples!r}.")
    return ratio_rank(
        read_matrix(correlation, "The matrix")[0], n_samples or sample_size(correlation)
    )


def ratio_rank(matrix: Array, n_samples: int | None) -> int:
    values = np.linalg.eigvalsh(matrix)[::-1]
    supported = min(int((values > _FLOOR * values.mean()).sum()), n_samples or len(values))
    most = min(supported // 2, int((values > values.mean()).sum()))
    return 1 if most < 2 else 1 + int(np.argmax(values[:most] / values[1 : most + 1]))
