"""The number of factors in a correlation matrix."""

import numpy as np

from _mixedcore.aliases import CorrelationLike
from _mixedcore.frozen import Array
from _mixedcore.reading import read_matrix, sample_size, warn_of_covariance

# As a share of the mean eigenvalue: just above where repair and default shrinkage leave them.
_NULL_EIGENVALUE = 0.015


def estimate_rank(correlation: CorrelationLike, *, n_samples: int | None = None) -> int:
    """The j with the largest ratio of eigenvalue j to eigenvalue j + 1.

    Parameters
    ----------
    correlation : array, frame or result, shape (p, p)
    n_samples : int, optional
        Read from `correlation` if it has it.

    Returns
    -------
    int

    Notes
    -----
    This is the rule of Liu et al. (2023). Here only eigenvalues above the mean, and in the first
    half of those that the rows can support, are candidates. The rule often gives 1 when the factors
    differ much in size.

    References
    ----------
    Liu et al. (2023). Decomposition of variation of mixed variables by a latent mixed Gaussian
    copula model. Biometrics 79, 1187-1200.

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
    n_positive = int((values > _NULL_EIGENVALUE * values.mean()).sum())
    n_supported = min(n_positive, n_samples or len(values))
    n_candidates = min(n_supported // 2, int((values > values.mean()).sum()))
    if n_candidates < 2:
        return 1
    ratios = values[:n_candidates] / values[1 : n_candidates + 1]
    return 1 + int(ratios.argmax())
