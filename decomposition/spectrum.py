"""Eigenvalue thresholding of a matrix that changes a little at a time."""

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array

_ITERATIVE_FROM = 80  # columns; below this a full decomposition is as quick
_SPARE = 6  # eigenpairs kept below the threshold, to see that it was passed


class Thresholder:
    """Finds F with F Fᵀ = the positive part of (matrix − level · I), or its leading `cap` terms.

    It remembers the leading eigenvectors, and refines them by Chebyshev filtering. When that
    falters, or most of the spectrum is wanted, it takes a full decomposition.
    """

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.vectors: Array | None = None  # leading first; those past `size` are an older reserve
        self.values = np.empty(0)
        self.lowest = 0.0
        self.exact = True

    def __call__(self, matrix: Array, level: float, cap: int, accuracy: float) -> Array:
        """`accuracy` bounds the error of F Fᵀ in the Frobenius norm, roughly."""
        self.exact = not self._refine(matrix, level, cap, accuracy)
        if self.exact:
            values, vectors = np.linalg.eigh(matrix)
            self.values, self.vectors, self.lowest = values[::-1], vectors[:, ::-1], values[0]
        assert self.vectors is not None
        rank = self._rank(level, cap)
        return np.asarray(self.vectors[:, :rank] * np.sqrt(self.values[:rank] - level))

    def missed_nothing(self, matrix: Array, factor: Array, level: float, slack: float) -> bool:
        """Check the last answer by a Cholesky factor; if it fails, the next answer is exact."""
        if not self.exact:
            rank = factor.shape[1]
            # Under a cap, what is left may reach the last eigenvalue that was kept.
            ceiling = self.values[max(rank - 1, 0)] if self.values[rank] > level else level
            rest = (factor * 2) @ factor.T - matrix
            if not is_definite(rest, ceiling + slack):
                self.vectors = None
                return False
        return True

    def _rank(self, level: float, cap: int) -> int:
        return min(cap, int(np.count_nonzero(self.values > level)))

    def _refine(self, matrix: Array, level: float, cap: int, accuracy: float) -> bool:
        p = len(matrix)
        if self.vectors is None or p < _ITERATIVE_FROM:
            return False
        for _ in range(8):
            size = self._rank(level, cap) + _SPARE
            if size > p / 3:
                return False
            start = np.ascontiguousarray(self.vectors[:, :size])
            # The bottom of the spectrum may have sunk since it was last measured.
            floor = self.lowest - 0.1 * (self.values[size] - self.lowest)
            basis = _filtered(matrix, start, floor, self.values[size], self.degree)
            if basis is None:
                return False
            image = matrix @ basis
            values, mixing, failed = scipy.linalg.lapack.dsygv(basis.T @ image, basis.T @ basis)
            if failed or values[0] < floor:
                return False
            values, mixing = values[::-1], np.ascontiguousarray(mixing[:, ::-1])
            vectors = basis @ mixing
            self.vectors[:, :size], self.values[:size] = vectors, values
            np.minimum(self.values[size:], values[-1], out=self.values[size:])
            rank = min(cap, int(np.count_nonzero(values > level)))
            if rank > size - 2:
                self.values[size:] = np.minimum(self.values[size:], level)
                continue
            misfit = image @ mixing[:, :rank] - vectors[:, :rank] * values[:rank]
            # A vector's error is its misfit over its gap, and counts by the value that it keeps.
            weight = (values[:rank] - level) / np.maximum(values[:rank] - values[-1], 1e-300)
            if np.einsum("ij,ij,j->", misfit, misfit, weight * weight) <= accuracy**2:
                return True
        return False


def is_definite(matrix: Array, shift: float) -> bool:
    """Whether matrix + shift · I has a Cholesky factor."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] += shift
    return not scipy.linalg.lapack.dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)[1]


def semidefinite(matrix: Array) -> Array:
    """Raise the diagonal until no eigenvalue is negative, which keeps the zeros off it."""
    if not matrix.any() or is_definite(matrix, 0):
        return matrix
    lowest = np.linalg.eigvalsh(matrix)[0]
    return matrix if lowest > -1e-14 else np.asarray(matrix - lowest * np.eye(len(matrix)))


def _filtered(matrix: Array, vectors: Array, low: float, high: float, degree: int) -> Array | None:
    """Damp the eigenvalues from `low` to `high`, and so bring out those above."""
    centre, radius = (low + high) / 2, (high - low) / 2
    if not radius > 1e-8 * abs(centre):
        return None
    last, current = vectors, (matrix @ vectors - centre * vectors) / radius
    for _ in range(degree - 1):
        last, current = current, (matrix @ current - centre * current) * (2 / radius) - last
    return np.asarray(current / np.sqrt(np.einsum("ij,ij->j", current, current) + 1e-300))
