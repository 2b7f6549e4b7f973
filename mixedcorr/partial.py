"""Partial correlations."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.aliases import Columns, CorrelationLike
from _mixedcore.contracts import correlation_details
from _mixedcore.diagnostics import DegenerateWarning, TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import Names, label, listed_columns, names_at
from _mixedcore.reading import positions, read_matrix, sample_size

from .parallel import slices
from .result import Influence, LatentCorrelation

# A smaller share of a column's variance is what rounding leaves of none.
_MIN_RESIDUAL_VARIANCE = 1e-12
_ROUNDING_ABOVE_ONE = 1e-8
# Fisher's z has n − 3 degrees of freedom, less one for each given column.
_MIN_ROWS_LEFT = 4


class _Residual(NamedTuple):
    """The covariance of the kept columns, once the given ones are regressed out."""

    kept: Array
    given: Array  # empty if each pair is given all the rest
    n_given: int  # for each pair
    covariance: Array
    slopes: Array | None  # (given, kept); None if each pair is given all the rest


def partial_correlation(
    correlation: CorrelationLike | Influence, given: Columns | None = None
) -> Any:
    """Correlations after the linear effect of other columns is removed, on the latent scale.

    Parameters
    ----------
    correlation : array, frame or result, shape (p, p); or an Influence
    given : name or position, several, or a mask, optional
        The result covers the other columns. By default each pair is given all the rest: the edge
        weights of a graphical model, which need not form a positive semidefinite matrix.

    Returns
    -------
    LatentCorrelation, or the Influence of the partial correlations, for their errors and tests

    Notes
    -----
    Given the columns g, the others have the covariance R_kk − R_kg R_gg⁻¹ R_gk, which is scaled to
    a unit diagonal. Given all the rest, entry (j, k) is −K_jk / √(K_jj K_kk), with K = R⁻¹.

    Examples
    --------
    >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
    >>> partial_correlation(chain, given=[1]).matrix
    array([[1., 0.],
           [0., 1.]])
    """
    details = correlation_details(correlation)
    if isinstance(correlation, Influence):
        matrix, _ = read_matrix(correlation.estimate)
        names = correlation.names
    else:
        matrix, names = read_matrix(correlation)
    types = details.types or ("continuous",) * len(matrix)

    residual = _given_the_rest(matrix) if given is None else _given_some(matrix, names, given)
    partial = _scaled(residual.covariance)
    _warn_of_latent_groups([j for j in residual.given if types[j] in ("binary", "ordinal")], names)

    kept = residual.kept
    pairs = np.ix_(kept, kept)
    kept_types = tuple(types[j] for j in kept)
    if isinstance(correlation, Influence):
        return Influence(
            estimate=partial,
            values=_influence_on_partial(correlation.values, residual, partial),
            names=names_at(names, kept),
            types=kept_types,
            too_rare=_part(correlation.too_rare, pairs),
        )
    saturated = _part(details.saturated, pairs)
    constant = _part(details.constant, kept)
    return LatentCorrelation(
        matrix=partial,
        pointwise=partial,
        tau=None,
        types=kept_types,
        names=names_at(names, kept),
        n_samples=_rows_left(sample_size(correlation), residual.n_given),
        saturated=np.zeros(partial.shape, bool) if saturated is None else saturated,
        constant=np.zeros(len(kept), bool) if constant is None else constant,
        converged=details.converged,
        reliability=_part(details.reliability, kept),
        n_shared=_part(details.n_shared, pairs),
        repair=details.repair,
        weak=_part(details.weak, kept),
        strata=details.strata,
        weights=details.weights,
        covariates=details.covariates,
        method=details.method,
    )


def _part(values: Array | None, index: Any) -> Array | None:
    return None if values is None else values[index]


def _given_the_rest(matrix: Array) -> _Residual:
    """The inverse with its off-diagonal signs reversed, which scales as a covariance does."""
    p = len(matrix)
    covariance = -scipy.linalg.cho_solve((_cholesky(matrix), True), np.eye(p))
    np.fill_diagonal(covariance, -covariance.diagonal())
    return _Residual(
        kept=np.arange(p),
        given=np.arange(0),
        n_given=max(p - 2, 0),
        covariance=covariance,
        slopes=None,
    )


def _given_some(matrix: Array, names: Names, keys: Columns) -> _Residual:
    given = np.unique(positions(keys, names, len(matrix))).astype(int)
    kept = np.setdiff1d(np.arange(len(matrix)), given)
    if not len(kept):
        raise ValueError("given names every column, so none is left to correlate.")

    covariance = matrix[np.ix_(kept, kept)]
    slopes = matrix[np.ix_(given, kept)]
    if len(given):
        root = _cholesky(matrix[np.ix_(given, given)])
        explained = scipy.linalg.solve_triangular(root, slopes, lower=True)
        covariance -= explained.T @ explained
        slopes = scipy.linalg.solve_triangular(root.T, explained)

    is_explained = covariance.diagonal() <= _MIN_RESIDUAL_VARIANCE * matrix.diagonal()[kept]
    if is_explained.any():
        raise ValueError(
            f"Column {label(names, kept[is_explained.argmax()])} is fully explained by the given "
            "columns. Drop it, or repair and shrink the matrix."
        )
    return _Residual(
        kept=kept, given=given, n_given=len(given), covariance=covariance, slopes=slopes
    )


def _scaled(covariance: Array) -> Array:
    spreads = np.sqrt(covariance.diagonal())
    partial = (covariance + covariance.T) / 2 / np.outer(spreads, spreads)
    if np.abs(partial).max() > 1 + _ROUNDING_ABOVE_ONE:
        raise _indefinite()
    np.fill_diagonal(partial, 1.0)
    return np.asarray(partial)


def _influence_on_partial(values: Array, residual: _Residual, partial: Array) -> Array:
    """A change dR moves the residual covariance by A dR Aᵀ, and the inverse K by −K dR K."""
    if residual.slopes is None:
        transform = residual.covariance.copy()  # −K
        np.fill_diagonal(transform, -transform.diagonal())
        variance_sign = -1
    else:
        transform = np.eye(values.shape[1])[residual.kept]  # A
        transform[:, residual.given] = -residual.slopes.T
        variance_sign = 1
    transform /= np.sqrt(residual.covariance.diagonal())[:, None]

    result = np.empty((len(values), *partial.shape))
    for rows in slices(len(values), 2**20 / values[0].size):
        change = transform @ values[rows] @ transform.T
        of_spreads = np.einsum("ijj->ij", change) * (variance_sign / 2)
        result[rows] = change - partial * (of_spreads[:, :, None] + of_spreads[:, None])
    np.einsum("ijj->ij", result)[:] = 0
    return result


def _rows_left(n_samples: int | None, n_given: int) -> int | None:
    if not n_samples:
        return None
    if n_samples - n_given < _MIN_ROWS_LEFT:
        warn(
            f"Given {n_given} columns, {n_samples} rows leave next to nothing to estimate from, so "
            "these values mostly reflect repair and shrinkage. Use a graphical lasso.",
            DegenerateWarning,
        )
    return n_samples - n_given if n_samples > n_given else None


def _warn_of_latent_groups(columns: list[int], names: Names) -> None:
    if columns:
        warn(
            f"{listed_columns(names, columns)} was read as a thresholded latent variable, so this "
            "holds that unseen variable fixed, and not the column. For a group such as sex or site "
            "that can even reverse a sign: pass it as strata=, or give it the type 'indicator'.",
            TableWarning,
        )


def _cholesky(matrix: Array) -> Array:
    root, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
    if failed or (root.diagonal() ** 2 <= _MIN_RESIDUAL_VARIANCE * matrix.diagonal()).any():
        raise _indefinite()
    return np.asarray(root)


def _indefinite() -> ValueError:
    return ValueError(
        "The matrix is singular or indefinite. Estimate it with a repair and shrinkage above 0, "
        "or pass it through nearest_correlation and shrink."
    )
