"""Correlation matrices for elliptical copulas: four rank estimators, and Pearson's."""

from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array
from _mixedcore.reading import Table, read_table

from .kendall import Overlap, Ranks, overlap, rank, tau_of_ranks, warn_of_thin
from .repair import check_options, completed, repaired, require_room
from .result import LatentCorrelation
from .workers import Workers

METHODS = ("kendall", "spearman", "blomqvist", "normal_scores", "pearson")


def elliptical_correlation(
    data: Any,
    method: str = "kendall",
    *,
    repair: Literal["nearest", "clip"] | None = "clip",
    shrinkage: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
) -> LatentCorrelation:
    """Estimate a correlation matrix, treating every column as continuous.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Missing values are left out pair by pair. Ranks and medians are taken once per column.
    method : {"kendall", "spearman", "blomqvist", "normal_scores", "pearson"}
        kendall is sin(π τ_b / 2) and blomqvist sin(π β / 2): both hold in every elliptical copula,
        however heavy its tails. spearman, 2 sin(π ρ / 6), and normal_scores assume a Gaussian one.
    repair, shrinkage, threads, progress
        As in `latent_correlation`.

    Examples
    --------
    >>> elliptical_correlation([[1, 1], [2, 3], [3, 2], [4, 4]]).matrix.round(3)
    array([[1.   , 0.866],
           [0.866, 1.   ]])
    """
    check_method(method)
    check_options(repair, shrinkage)
    workers = Workers(threads, progress)
    table = read_table(data)
    require_room(table, 4, repair)
    ranks = rank(table, workers)
    tau, pointwise, shared = pointwise_estimate(table, ranks, method, workers)
    # A pair that the rows say nothing of is unknown, not 0, and must not drag on the others.
    start = completed(pointwise, np.ceil(shared.trust)) if shared and repair else pointwise
    matrix, converged = repaired(start, repair, shrinkage, workers)
    return LatentCorrelation(
        matrix=matrix,
        pointwise=pointwise,
        tau=tau,
        types=("continuous",) * len(matrix),
        names=table.names,
        n_samples=ranks.n_samples,
        saturated=np.zeros(matrix.shape, bool),
        constant=ranks.levels < 2,
        converged=converged,
        reliability=np.where(ranks.levels < 2, 0.0, 1.0),
        n_shared=shared.rows if shared else None,
        repair=repair,
        weak=np.zeros(len(matrix), bool),
    )


def check_method(method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Use one of {', '.join(METHODS)}.")


def pointwise_estimate(
    table: Table, ranks: Ranks, method: str, workers: Workers
) -> tuple[Array | None, Array, Overlap | None]:
    """Tau-b, if the method uses it, and the correlations before repair."""
    tau = None
    if method == "kendall":
        tau = tau_of_ranks(ranks, ranks, "b", workers)[0]
        r = np.sin(np.pi / 2 * tau)
    elif method == "blomqvist":
        beta = cosines(median_signs(ranks), centre=False)
        r = np.sin(np.pi / 2 * beta)
    elif method == "spearman":
        rho = cosines(_mid_shares(ranks), centre=True)
        r = 2 * np.sin(np.pi / 6 * rho)
    else:
        scores = ndtri(_mid_shares(ranks)) if method == "normal_scores" else scaled_values(table)
        r = cosines(scores, centre=True)
    warn_of_thin(table, ranks, shared := overlap(ranks, r, workers))
    np.fill_diagonal(r, 1.0)
    return tau, r, shared


def median_signs(ranks: Ranks) -> Array:
    """−1, 0 or 1 for rows below, at or above their column's median; NaN where missing."""
    columns = np.arange(len(ranks.codes))
    middle = ((ranks.observed - 1) // 2, ranks.observed // 2)
    median = sum(ranks.codes[columns, ranks.order[columns, t]] for t in middle) / 2
    return np.where(ranks.codes < 0, np.nan, np.sign(ranks.codes - np.asarray(median)[:, None]))


def scaled_values(table: Table) -> Array:
    """Each column moved and scaled into [0, 1], so that no square overflows."""
    values = table.values.copy()
    for j in np.flatnonzero(np.isinf(values).any(axis=1)).tolist():
        raise ValueError(
            f"Column {table.label(j)} holds an infinite value, which Pearson's correlation "
            "cannot use. Replace it, or use a rank method."
        )
    for j, column in table.special.items():
        if column.levels is not None:
            values[j] = column.coded(column.coding(), j)
        elif column.exact is not None:
            present = ~np.isnan(values[j])
            values[j, present] = column.exact[present] - column.exact[present].min()
    values /= 2
    values -= np.fmin.reduce(values, axis=1)[:, None]
    top = np.fmax.reduce(values, axis=1)[:, None]
    return np.asarray(values / np.where(top > 0, top, 1))


def cosines(scores: Array, *, centre: bool) -> Array:
    """Normalised inner products over shared rows; 0 where they are undefined."""
    present = ~np.isnan(scores)
    complete = present.all()
    scores = scores if complete else np.where(present, scores, 0.0)
    if centre:
        means = scores.sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        scores = (scores - means[:, None]) * present
    products = scores @ scores.T
    if complete:
        squares = products.diagonal()[:, None].copy()
    else:
        weights = present.astype(np.float64)
        squares = scores**2 @ weights.T
        if centre:
            sums, counts = scores @ weights.T, np.maximum(weights @ weights.T, 1)
            products -= sums * sums.T / counts
            spread = squares - sums**2 / counts
            squares = np.where(spread > 1e-13 * squares, spread, 0)
    scale = np.sqrt(squares * squares.T)
    undefined = scale == 0
    return np.where(undefined, 0, products / (scale + undefined)).clip(-1, 1)


def _mid_shares(ranks: Ranks) -> Array:
    """Mid-ranks over n + 1; NaN where missing."""
    shares = np.empty(ranks.codes.shape)
    for j, codes in enumerate(ranks.codes):
        counts = ranks.counts(j)
        middles = (np.cumsum(counts) - (counts - 1) / 2) / (ranks.observed[j] + 1)
        shares[j] = np.append(middles, np.nan)[codes]
    return shares
