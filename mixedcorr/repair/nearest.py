"""The nearest correlation matrix, by the semismooth Newton method of Qi and Sun (2006).

The answer is the positive part of A + diag(y), for the shifts y that give it a unit diagonal.
All products go through SciPy's BLAS: NumPy ships another, and their idle threads slow each other.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.frozen import Array

from ..workers import Workers

_SINGLE_FROM = 400  # columns from which single precision is worth its rounding
_SINGLE_REACHES = 2e-5  # on the diagonal, just above rounding; other entries end twice as close
_LOOSEST = 1e-3
_DOUBLE_REACHES = 1e-10
_MOST_STEPS = 100


class _Point(NamedTuple):
    """The spectrum at some shifts, in ascending order, and the dual objective there."""

    shifts: Array
    values: Array
    vectors: Array
    split: int  # how many eigenvalues are not positive
    gradient: Array
    objective: float

    @property
    def error(self) -> float:
        return float(np.abs(self.gradient).max())


def nearest(matrix: Array, tol: float | None, workers: Workers) -> tuple[Array, bool]:
    """The nearest correlation matrix to one with a unit diagonal, and whether it converged."""
    p = len(matrix)
    large = p >= _SINGLE_FROM
    with workers.bar("repair", None, 0.3 * p**3) as advance:
        point = _centred(_decompose(matrix, np.zeros(p), np.float32 if large else np.float64))
        # Rounding grows with the largest eigenvalue, and so with the columns.
        reach = max(_SINGLE_REACHES, 4 * np.finfo(np.float32).eps * np.abs(point.values).max())
        goal = tol or (min(reach, _LOOSEST) if large else _DOUBLE_REACHES)
        if large:
            point, factor = _iterate(
                matrix, point, max(goal, reach), advance, not tol and reach == goal
            )
            if factor is not None:
                return unit_gram(factor), True
            if point.error > goal:
                point = _decompose(matrix, point.shifts, np.float64)
        point = _iterate(matrix, point, goal, advance, False)[0]
    factor = point.vectors[:, point.split :] * np.sqrt(point.values[point.split :])
    return unit_gram(factor), bool(point.error <= goal)


def unit_gram(factor: Array) -> Array:
    """The products of the normalised rows: a valid correlation matrix, whatever the factor."""
    factor = factor / np.sqrt(np.einsum("ij,ij->i", factor, factor))[:, None]
    gram = scipy.linalg.blas.dsyrk(1.0, factor)
    gram = np.add(gram, gram.T, order="C")
    np.fill_diagonal(gram, 1.0)
    return np.asarray(np.clip(gram, -1, 1, out=gram))


def _iterate(
    matrix: Array, point: _Point, tol: float, advance: Callable[[int], object], short_cut: bool
) -> tuple[_Point, Array | None]:
    """The last point; with `short_cut` also the answer's factor, if its last step was small."""
    before = 0.0
    for _ in range(_MOST_STEPS):
        if point.error <= tol:
            break
        step = _newton_step(point, tol)
        # Each step gains more than the one before it, so this one would end within `tol`.
        if short_cut and point.error**2 <= 3 * tol * before and point.error < before:
            factor = _moved(point, step)
            if np.abs(np.einsum("ij,ij->i", factor, factor) - 1).max() <= 2 * tol:
                return point, factor
        if (better := _line_search(matrix, point, step)) is None:
            break
        point, before = better, point.error
        advance(1)
    return point, None


def _moved(point: _Point, step: Array) -> Array:
    """The factor of the positive part after a step, to first order, which saves a decomposition."""
    gemm = scipy.linalg.get_blas_funcs("gemm", dtype=point.vectors.dtype)
    above, roots = point.vectors[:, point.split :], np.sqrt(point.values[point.split :])
    change = gemm(1.0, point.vectors, step.astype(above.dtype)[:, None] * above, trans_a=True)
    floor = np.abs(change).max() + 1e-12  # eigenvalues nearer 0 than this have no first order
    change[: point.split] *= roots / (roots**2 - point.values[: point.split, None] + floor)
    change[point.split :] /= np.maximum(roots[:, None] + roots, np.sqrt(floor))
    return np.asarray(above * roots + gemm(1.0, point.vectors, change))


def _line_search(matrix: Array, point: _Point, step: Array) -> _Point | None:
    """None once rounding hides any further progress."""
    descent = float(point.gradient @ step)
    rounding = np.finfo(point.vectors.dtype).eps * np.abs(point.values).max() * len(step)
    for length in 0.5 ** np.arange(30):
        trial = _decompose(matrix, point.shifts + length * step, point.vectors.dtype)
        if np.linalg.norm(trial.gradient) <= 0.5 * np.linalg.norm(point.gradient):
            return trial
        if -length * descent < rounding:
            break
        if trial.objective <= point.objective + 1e-4 * length * descent:
            return trial
    return None


def _decompose(matrix: Array, shifts: Array, dtype: Any) -> _Point:
    shifted = matrix.astype(dtype).T
    np.fill_diagonal(shifted, 1 + shifts)
    values, vectors = scipy.linalg.eigh(shifted, driver="evd", overwrite_a=True, check_finite=False)
    return _point(shifts, values.astype(np.float64), vectors)


def _point(shifts: Array, values: Array, vectors: Array) -> _Point:
    # From the negative part, which is small, and so is rounded less than the positive part.
    split = int(np.searchsorted(values, 0, side="right"))
    negative, below = values[:split], vectors[:, :split]
    gradient = shifts - np.einsum("ij,ij,j->i", below, below, negative.astype(vectors.dtype))
    objective = float(shifts @ shifts - negative @ negative) / 2
    return _Point(shifts, values, vectors, split, gradient, objective)


def _centred(point: _Point) -> _Point:
    """Move all shifts alike until the trace is right, which leaves the eigenvectors as they are."""
    descending = point.values[::-1]
    candidates = (np.cumsum(descending) - len(descending)) / np.arange(1, len(descending) + 1)
    drop = candidates[descending > candidates][-1]
    return _point(point.shifts - drop, point.values - drop, point.vectors)


def _newton_step(point: _Point, tol: float) -> Array:
    """Solve the Newton equation by preconditioned conjugate gradients, no closer than it pays."""
    multiply, diagonal = _hessian(point)
    accuracy = max(min(0.02, point.error) * point.error, 0.3 * tol)
    step, residual = np.zeros_like(diagonal), -point.gradient
    direction = residual / diagonal
    size = residual @ direction
    for _ in range(200):
        image = multiply(direction)
        curvature = direction @ image
        if curvature <= 0:
            break
        step, residual = step + size / curvature * direction, residual - size / curvature * image
        if np.abs(residual).max() <= accuracy:
            break
        last, size = size, residual @ (residual / diagonal)
        direction = residual / diagonal + size / last * direction
    return step if step.any() else -point.gradient


def _hessian(point: _Point) -> tuple[Callable[[Array], Array], Array]:
    """h ↦ diag(P (Ω ∘ Pᵀ diag(h) P) Pᵀ), and its diagonal.

    Ω is 1 between positive eigenvalues, 0 between the others, and λ / (λ − μ) across. The first
    block reduces to one fixed matrix, so each product touches only the cross block.
    """
    dtype = point.vectors.dtype
    gemm, syrk, symv = scipy.linalg.get_blas_funcs(("gemm", "syrk", "symv"), dtype=dtype)
    below, above = point.vectors[:, : point.split], point.vectors[:, point.split :]
    if not point.split:
        return (lambda h: h), np.ones(len(above))
    positive = point.values[point.split :, None]
    across = np.asfortranarray(2 * positive / (positive - point.values[: point.split]), dtype)
    within = syrk(1.0, above)
    within *= within
    # Keeps the equation definite far from the answer, and fades near it.
    damping = min(1e-6, point.error)

    def multiply(h: Array) -> Array:
        single = h.astype(dtype)
        cross = gemm(1.0, above, single[:, None] * below, trans_a=True)
        cross *= across
        product = np.einsum("ij,ij->i", gemm(1.0, above, cross), below) + symv(1.0, within, single)
        return np.asarray(product + damping * h)

    diagonal = np.einsum("ij,ij,ij->i", gemm(1.0, above * above, across), below, below)
    return multiply, (diagonal + within.diagonal()).astype(np.float64) + damping
