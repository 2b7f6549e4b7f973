"""Correlation matrices for elliptical copulas: four rank estimators, and Pearson's."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array
from _mixedcore.reading import Table

from .compositions import warn_of_totals
from .kendall import Overlap, Ranks, n_shared, overlap, rank, tau_of_ranks, warn_of_thin
from .repair import check_options, completed, repaired, require_room
from .result import LatentCorrelation
from .sampling import Design, Levels, read_sample
from .workers import Workers

METHODS = ("kendall", "spearman", "blomqvist", "normal_scores", "pearson")


def elliptical_correlation(
    data: Any,
    method: str = "kendall",
    *,
    repair: Literal["nearest", "clip"] | None = "clip",
    strata: Any = None,
    weights: Any = None,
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
    repair, strata, weights, shrinkage, threads, progress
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
    sample = read_sample(data, None, strata, weights)
    require_room(sample, 3 if repair else 4, repair)
    ranks = rank(table := sample.counted, workers, sample.design)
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
        n_samples=ranks.effective,
        saturated=np.zeros(matrix.shape, bool),
        constant=~ranks.varies,
        converged=converged,
        reliability=ranks.varies * 1.0,
        n_shared=n_shared(shared),
        repair=repair,
        weak=np.zeros(len(matrix), bool),
        **sample.design_keys(),
    )


def check_method(method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Use one of {', '.join(METHODS)}.")


def pointwise_estimate(
    table: Table, ranks: Ranks, method: str, workers: Workers
) -> tuple[Array | None, Array, Overlap | None]:
    """Tau-b, if the method uses it, and the correlations before repair."""
    tau, weights = None, ranks.design.weights
    warn_of_totals(table)
    if method != "kendall":
        ranks.design.warn_if_small()
    if method == "kendall":
        tau = tau_of_ranks(ranks, ranks, "b", workers)[0]
        r = np.sin(np.pi / 2 * tau)
    elif method == "blomqvist":
        beta = cosines(median_signs(ranks), weights, centre=False)
        r = np.sin(np.pi / 2 * beta)
    elif method == "spearman":
        rho = cosines(_mid_shares(ranks), weights, centre=True)
        r = 2 * np.sin(np.pi / 6 * rho)
    else:
        scores = ndtri(_mid_shares(ranks)) if method == "normal_scores" else scaled_values(table)
        r = cosines(within_strata(scores, ranks.design), weights, centre=True)
    warn_of_thin(table, ranks, shared := overlap(ranks, r, workers))
    np.fill_diagonal(r, 1.0)
    return tau, r, shared


def median_signs(ranks: Ranks) -> Array:
    """−1, 0 or 1 for rows below, at or above their column's median; NaN where missing."""
    return _by_level(ranks, lambda levels: (levels.low >= 0.5) * 1.0 - (levels.high <= 0.5))


def within_strata(values: Array, design: Design) -> Array:
    """Each column with mean 0 and variance 1 in every stratum where it varies."""
    if design.strata is None:
        return values
    result, (strata, weights) = np.empty_like(values), design.of_rows(values.shape[1])
    for j, column in enumerate(values):
        own = np.where(np.isnan(column), 0, weights)
        mass = np.maximum(np.bincount(strata, own), 1e-300)
        centred = column - (np.bincount(strata, own * np.nan_to_num(column)) / mass)[strata]
        spread = np.sqrt(np.bincount(strata, own * np.nan_to_num(centred) ** 2) / mass)
        result[j] = centred / np.where(spread > 1e-13, spread, np.inf)[strata]
    return result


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


def cosines(scores: Array, weights: Array | None, *, centre: bool) -> Array:
    """Normalised inner products over shared rows; 0 where they are undefined."""
    present = ~np.isnan(scores)
    complete = present.all()
    scores = scores if complete else np.where(present, scores, 0.0)
    masses = present * (1.0 if weights is None else weights)
    if centre:
        means = (scores * masses).sum(axis=1) / np.maximum(masses.sum(axis=1), 1e-300)
        scores = (scores - means[:, None]) * present
    rooted = scores if weights is None else scores * np.sqrt(weights)
    products = rooted @ rooted.T
    if complete:
        squares = products.diagonal()[:, None].copy()
    else:
        squares = scores**2 @ masses.T
        if centre:
            sums, roots = scores @ masses.T, np.sqrt(masses)
            counts = np.maximum(roots @ roots.T, 1e-300)
            products -= sums * sums.T / counts
            spread = squares - sums**2 / counts
            squares = np.where(spread > 1e-13 * squares, spread, 0)
    scale = np.sqrt(squares * squares.T)
    undefined = scale == 0
    return np.where(undefined, 0, products / (scale + undefined)).clip(-1, 1)


def _mid_shares(ranks: Ranks) -> Array:
    """Mid-ranks over n + 1; NaN where missing."""

    def shares(levels: Levels) -> Array:
        n = np.bincount(levels.strata, levels.counts)[levels.strata]
        return np.asarray(((levels.low + levels.high) * n + 1) / (2 * n + 2))

    return _by_level(ranks, shares)


def _by_level(ranks: Ranks, value: Callable[[Levels], Array]) -> Array:
    each = enumerate(ranks.codes)
    return np.array([np.append(value(ranks.levels_of(j)), np.nan)[codes] for j, codes in each])
