"""Products and spectra by SciPy's BLAS: NumPy ships another, and their idle threads compete."""

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array


def times(a: Array, b: Array) -> Array:
    """`a @ b`, with no copy of either."""
    if not (a.size and b.size):
        return np.zeros((len(a), b.shape[1]))
    # BLAS wants columns to be contiguous, so it is asked for bᵀ aᵀ.
    a_is_fortran = a.flags.f_contiguous
    b_is_fortran = b.flags.f_contiguous
    transposed = scipy.linalg.blas.dgemm(
        1.0,
        b if b_is_fortran else b.T,
        a if a_is_fortran else a.T,
        trans_a=b_is_fortran,
        trans_b=a_is_fortran,
    )
    return np.asarray(transposed.T)


def spectrum(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors."""
    if not matrix.size:
        return np.empty(0), matrix
    values, vectors = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    return values, vectors


def spectrum_above(matrix: Array, lowest: float) -> tuple[Array, Array]:
    """The part of `spectrum` above `lowest`. If that is small, it takes a third of the time."""
    values, vectors = scipy.linalg.eigh(
        matrix, subset_by_value=(lowest, np.inf), driver="evx", check_finite=False
    )
    return values, vectors.copy()  # a view would keep LAPACK's whole square alive
