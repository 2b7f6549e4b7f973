"""Partial correlations."""

from typing import Any

import numpy as np
import scipy.linalg

from _mixedcore.diagnostics import DegenerateWarning, TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import Names, label, listed_columns, names_at
from _mixedcore.reading import field, positions, read_matrix, sample_size

from .result import Influence, LatentCorrelation
from .workers import spans


def partial_correlation(correlation: Any, given: Any = None) -> Any:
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

    Examples
    --------
    >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
    >>> partial_correlation(chain, given=[1]).matrix
    array([[1., 0.],
           [0., 1.]])
    """
    has_rows = isinstance(correlation, Influence)
    matrix, names = read_matrix(correlation.estimate if has_rows else correlation)
    p, names = len(matrix), correlation.names if has_rows else names
    types = field(correlation, "types") or ("continuous",) * p
    if given is None:
        keep, lost = np.arange(p), max(p - 2, 0)
        residual = -scipy.linalg.cho_solve((_cholesky(matrix), True), np.eye(p))
        carry, held = residual.copy(), keep[:0]
        np.fill_diagonal(residual, -residual.diagonal())
    else:
        held = np.unique(positions(given, names, p)).astype(int)
        keep, lost = np.setdiff1d(np.arange(p), held), len(held)
        if not len(keep):
            raise ValueError("given names every column, so none is left to correlate.")
        residual, carry = matrix[np.ix_(keep, keep)], np.eye(p)[keep] if has_rows else matrix
        if lost:
            root = _cholesky(matrix[np.ix_(held, held)])
            explained = scipy.linalg.solve_triangular(root, matrix[np.ix_(held, keep)], lower=True)
            residual -= explained.T @ explained
            if has_rows:
                carry[:, held] = -scipy.linalg.solve_triangular(root.T, explained).T
        for j in keep[residual.diagonal() <= 1e-12 * matrix.diagonal()[keep]]:
            raise ValueError(
                f"Column {label(names, j)} is fully explained by the given columns. "
                "Drop it, or repair and shrink the matrix."
            )
    scale = np.sqrt(residual.diagonal())
    partial = (residual + residual.T) / 2 / np.outer(scale, scale)
    if np.abs(partial).max() > 1 + 1e-8:
        raise _indefinite()
    np.fill_diagonal(partial, 1.0)
    _warn_of_cuts([j for j in held if types[j] in ("binary", "ordinal")], names)
    if has_rows:
        values = _carried(correlation.values, carry / scale[:, None], partial, given is None)
        rare = None if correlation.too_rare is None else correlation.too_rare[np.ix_(keep, keep)]
        return Influence(
            partial, values, names_at(names, keep), tuple(types[j] for j in keep), rare
        )
    n_samples = sample_size(correlation)
    if n_samples and n_samples < lost + 4:
        warn(
            f"Given {lost} columns, {n_samples} rows leave next to nothing to estimate from, so "
            "these values mostly reflect repair and shrinkage. Use a graphical lasso.",
            DegenerateWarning,
        )
    per_column = {name: field(correlation, name) for name in ("reliability", "weak")}
    shared = field(correlation, "n_shared")
    return LatentCorrelation(
        matrix=partial,
        pointwise=partial,
        tau=None,
        types=tuple(types[j] for j in keep),
        names=names_at(names, keep),
        n_samples=n_samples - lost if n_samples and n_samples > lost else None,
        saturated=field(correlation, "saturated", np.zeros((p, p), bool))[np.ix_(keep, keep)],
        constant=field(correlation, "constant", np.zeros(p, bool))[keep],
        converged=field(correlation, "converged", True),
        n_shared=None if shared is None else shared[np.ix_(keep, keep)],
        repair=field(correlation, "repair"),
        strata=field(correlation, "strata", ()),
        weights=field(correlation, "weights"),
        **{name: None if x is None else x[keep] for name, x in per_column.items()},
    )


def _carried(values: Array, carry: Array, partial: Array, inverse: bool) -> Array:
    """A change dR moves the residual covariance by A dR Aᵀ, and the inverse K by −K dR K."""
    result = np.empty((len(values), *partial.shape))
    for start, stop in spans(len(values), 2**20 / values[0].size):
        change = carry @ values[start:stop] @ carry.T
        own = np.einsum("ijj->ij", change) * (-0.5 if inverse else 0.5)
        result[start:stop] = change - partial * (own[:, :, None] + own[:, None])
    np.einsum("ijj->ij", result)[:] = 0
    return result


def _warn_of_cuts(columns: list[int], names: Names) -> None:
    if columns:
        warn(
            f"{listed_columns(names, columns)} was read as a cut latent variable, so this holds "
            "that unseen variable fixed, and not the column. For a group such as sex or site that "
            "can even reverse a sign: pass it as strata=, or give it the type 'indicator'.",
            TableWarning,
        )


def _cholesky(matrix: Array) -> Array:
    root, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
    if failed or (root.diagonal() ** 2 <= 1e-12 * matrix.diagonal()).any():
        raise _indefinite()
    return np.asarray(root)


def _indefinite() -> ValueError:
    return ValueError(
        "The matrix is singular or indefinite. Estimate it with a repair and shrinkage above 0, "
        "or pass it through nearest_correlation and shrink."
    )
