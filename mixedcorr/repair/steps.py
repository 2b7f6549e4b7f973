"""Turn a symmetric matrix into a valid correlation matrix."""

import numbers
from typing import Any

import numpy as np
import scipy.linalg

from _mixedcore.arguments import one_of
from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_eigh, require_memory
from _mixedcore.named import named
from _mixedcore.names import Names
from _mixedcore.reading import read_matrix, read_square, symmetric, warn_of_covariance

from ..evidence import Evidence
from ..kendall import require_matrices
from ..sampling import Sample
from ..workers import Workers
from .completion import completed
from .low_rank import low_rank
from .nearest import nearest, unit_gram
from .steadying import steadied

_REPAIR_MATRICES = 5  # peak memory of a repair, in matrices
_FLOOR = 1e-3


def nearest_correlation(
    matrix: Any, *, tol: float | None = None, progress: bool | None = None
) -> Array:
    """The correlation matrix nearest to a symmetric matrix, in the Frobenius norm.

    Parameters
    ----------
    matrix : array, frame or result, shape (p, p)
    tol : float, optional
        How near 1 the diagonal must be before it is scaled to exactly 1. The default is 1e-10, and
        from 400 columns on what single precision reaches at half the cost: 2e-5, or 5e-7 times
        the largest eigenvalue if that is more.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    ndarray, shape (p, p)
        Positive semidefinite, and singular if it needed repair: `shrink` makes it invertible.

    Examples
    --------
    >>> nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]])[0].round(4)
    array([1.    , 0.7607, 0.1573])
    """
    if tol is not None and not 0 < tol < 1:
        raise ValueError(f"tol must be between 0 and 1, not {tol!r}.")
    values, names = _read(matrix)
    warn_of_covariance(values.diagonal(), names)
    # The diagonal adds only a constant to the distance.
    np.fill_diagonal(values, 1.0)
    return named(_nearest(values, tol, Workers(progress=progress))[0], names, "both")


def clip_eigenvalues(matrix: Any) -> Array:
    """If any eigenvalue is not positive, raise all to at least 0.001; then rescale the diagonal.

    Examples
    --------
    >>> clip_eigenvalues([[1, 1, 0], [1, 1, 1], [0, 1, 1]])[0].round(3)
    array([1.   , 0.739, 0.094])
    """
    values, names = _read(matrix)
    if not _definite(values):
        warn_of_covariance(values.diagonal(), names)
        return named(_clipped(values), names, "both")
    scale = np.sqrt(values.diagonal())
    values /= np.outer(scale, scale)
    np.fill_diagonal(values, 1.0)
    return named(values, names, "both")


def shrink(matrix: Any, amount: float) -> Array:
    """Move a matrix towards the identity: (1 − amount) matrix + amount I.

    Examples
    --------
    >>> shrink([[1, 0.8], [0.8, 1]], 0.25).round(2)
    array([[1. , 0.6],
           [0.6, 1. ]])
    """
    _check_share(amount, "amount")
    values, names = read_matrix(matrix)
    warn_of_covariance(values.diagonal(), names)
    return named(_shrunk(values, amount), names, "both")


def check_options(repair: str | None, shrinkage: float, *more: str) -> None:
    one_of(repair, "repair", *more, "nearest", "clip", None)
    _check_share(shrinkage, "shrinkage")


def repaired(
    pointwise: Array, repair: str | None, shrinkage: float, workers: Workers, valid: bool = False
) -> tuple[Array, bool]:
    """The final matrix of an estimate, and whether its repair converged."""
    if repair is None:
        return pointwise, True
    if valid:
        matrix, converged = pointwise, True
    elif repair == "clip":
        matrix, converged = pointwise if _definite(pointwise) else _clipped(pointwise), True
    else:
        matrix, converged = _nearest(pointwise, None, workers)
    return _shrunk(matrix, shrinkage, None if matrix is pointwise else matrix), converged


def steadied_and_repaired(
    evidence: Evidence, pointwise: Array, repair: str, shrinkage: float, workers: Workers
) -> tuple[Array, bool, str]:
    """For "auto" and "low_rank": the final matrix, whether it converged, and what was done."""
    matrix, valid = steadied(evidence, pointwise, workers)
    trust = evidence.shared.trust if evidence.shared else None
    valid &= trust is None or trust.min() == 1
    if repair == "low_rank" and not valid:
        out = np.empty_like(matrix) if matrix is pointwise else matrix
        matrix, valid = low_rank(matrix, evidence, workers, out), True
    elif trust is not None and not valid:
        matrix = completed(matrix, trust)
    done = repair if repair == "low_rank" else "nearest" if matrix is pointwise else "steadied"
    if valid:
        return _shrunk(matrix, shrinkage, matrix), True, done
    return *repaired(matrix, "nearest", shrinkage, workers), done


def require_room(sample: Sample, kept: float, repair: str | None) -> None:
    """Refuse an estimate that keeps so many matrices, if it or its repair cannot be had.

    The counts are measured peaks.
    """
    p, n = sample.table.values.shape
    gaps = p > 1000 and bool(
        sample.design.dropped is not None or np.isnan(sample.table.values).any()
    )
    kept += 1.65 * gaps + sample.has_indicators
    added = {None: 0, "low_rank": 1 + 6 * min(n / p, 1)}.get(repair, _REPAIR_MATRICES + 1)
    counting = 5.2 if not sample.design.plain else 4.4 * gaps
    exact = repair not in (None, "low_rank")
    cure = ' With far more columns than rows, use latent_correlation(repair="low_rank").' * exact
    require_matrices(p, p, max(kept + added, counting), cure)
    if exact:
        require_eigh(p, "This repair", f"Use fewer columns.{cure}")


def _read(matrix: Any) -> tuple[Array, Names]:
    values, names = read_square(matrix, "The matrix")
    job = f"Repairing a matrix of {len(values):,} columns"
    require_eigh(len(values), job)
    require_memory((_REPAIR_MATRICES + 2) * values.nbytes, job, "Use fewer columns.")
    return symmetric(values, names, "The matrix").copy(), names


def _check_share(value: Any, name: str) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}.")


def _definite(matrix: Array) -> bool:
    factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, clean=False)
    # A singular matrix can pass by rounding alone.
    return not failed and bool((factor.diagonal() ** 2 > 1e-13 * matrix.diagonal()).all())


def _nearest(matrix: Array, tol: float | None, workers: Workers) -> tuple[Array, bool]:
    if _definite(matrix):
        return matrix, True
    result, converged = nearest(matrix, tol, workers)
    if not converged:
        warn(
            "The search for the nearest correlation matrix stopped short of its tolerance. "
            "The result is a valid correlation matrix, but may not be the nearest.",
            ConvergenceWarning,
        )
    return result, converged


def _clipped(matrix: Array) -> Array:
    values, vectors = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    return unit_gram(vectors * np.sqrt(np.maximum(values, _FLOOR)))


def _shrunk(matrix: Array, amount: float, out: Array | None = None) -> Array:
    diagonal = matrix.diagonal() + amount * (1 - matrix.diagonal())
    result: Array = np.multiply(matrix, 1 - amount, out=out)
    np.fill_diagonal(result, diagonal)
    return result
