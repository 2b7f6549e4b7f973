"""Partial correlations."""

from typing import Any

import numpy as np
import scipy.linalg

from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import label, names_at
from _mixedcore.reading import field, positions, read_matrix, sample_size

from .result import LatentCorrelation


def partial_correlation(correlation: Any, given: Any = None) -> LatentCorrelation:
    """Correlations after the linear effect of other columns is removed, on the latent scale.

    Parameters
    ----------
    correlation : array, frame or result, shape (p, p)
    given : name or position, several, or a mask, optional
        The result covers the other columns. By default each pair is given all the rest: the edge
        weights of a graphical model, which need not form a positive semidefinite matrix.

    Examples
    --------
    >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
    >>> partial_correlation(chain, given=[1]).matrix
    array([[1., 0.],
           [0., 1.]])
    """
    matrix, names = read_matrix(correlation)
    p = len(matrix)
    if given is None:
        keep, lost = np.arange(p), max(p - 2, 0)
        residual = -scipy.linalg.cho_solve((_cholesky(matrix), True), np.eye(p))
        np.fill_diagonal(residual, -residual.diagonal())
    else:
        held = np.unique(positions(given, names, p)).astype(int)
        keep, lost = np.setdiff1d(np.arange(p), held), len(held)
        if not len(keep):
            raise ValueError("given names every column, so none is left to correlate.")
        residual = matrix[np.ix_(keep, keep)]
        if lost:
            root = _cholesky(matrix[np.ix_(held, held)])
            explained = scipy.linalg.solve_triangular(root, matrix[np.ix_(held, keep)], lower=True)
            residual -= explained.T @ explained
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
    types = field(correlation, "types", ("continuous",) * p)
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
        **{name: None if x is None else x[keep] for name, x in per_column.items()},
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
