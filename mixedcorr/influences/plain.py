"""How a mean, Pearson's correlation and Kendall's tau move with each row."""

from collections.abc import Callable

import numpy as np

from _mixedcore.frozen import TINY, Array

from ..kendall import Ranks, WeightedSweep

# A relative spread below this is what rounding leaves of a constant column.
_ROUNDING = 1e-12


def on_mean(terms: Array, weights: Array | None) -> Array:
    """The influence on the mean of each row of `terms`, which holds NaN where it has no term."""
    shares = ~np.isnan(terms) * (1.0 if weights is None else weights)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), TINY)
    terms = np.nan_to_num(terms)
    means = (terms * shares).sum(axis=1, keepdims=True)
    return np.asarray((terms - means) * shares * terms.shape[1])


def on_pearson(columns: Array, weights: Array | None, r: Array) -> Array:
    """Shape (p, p, n). For standardised x and y it is x y − r (x² + y²) / 2."""
    p, n = columns.shape
    root_weights = 1 if weights is None else np.sqrt(np.maximum(weights, TINY))

    def standardised(terms: Array) -> Array:
        centred = on_mean(terms, weights) / root_weights
        length = np.linalg.norm(centred, axis=1, keepdims=True)
        return np.asarray(centred / np.where(length > _ROUNDING, length, np.inf))

    values = np.empty((p, p, n))
    for j in range(p):
        is_unshared = np.isnan(columns[j]) | np.isnan(columns)
        x = standardised(np.where(is_unshared, np.nan, columns[j]))
        y = standardised(np.where(is_unshared, np.nan, columns))
        values[j] = n * (x * y - r[j, :, None] / 2 * (x * x + y * y))
    return values


def on_tau(
    ranks: Ranks, variant: str, tau_by_stratum: Callable[[int, int], Array] | None = None
) -> Array:
    """Shape (p, p, n). Tau is H / √(U V), three sums over rows that each have influence.

    A row's h is its sum of sign products with the others. Its u and v are the weight of the rows
    that it is compared with, or for tau-b of those that differ from it in each column.
    `tau_by_stratum` gives a pair's expected taus, where the strata's margins make them differ.
    """
    p, n = ranks.codes.shape
    weighting = ranks.weighting
    row_strata = weighting.row_strata(n)
    row_weights = np.ones(n) if weighting.is_plain else weighting.pair_weights(n)

    values = np.zeros((p, p, n))
    for j in range(p - 1):
        sweep = WeightedSweep(ranks, j, row_weights)
        for k in range(j + 1, p):
            is_shared = ranks.codes[k, sweep.rows] >= 0
            rows = sweep.rows[is_shared]
            weights = row_weights[rows]
            strata = row_strata[rows]

            h = sweep.both_ways(ranks, k)[is_shared]
            in_stratum = _weight_of_equals(strata, weights)
            if variant == "a":
                u = v = in_stratum - weights
            else:
                u = in_stratum - _weight_of_equals(ranks.codes[j, rows], weights)
                v = in_stratum - _weight_of_equals(ranks.codes[k, rows], weights)
            denominator = np.sqrt(max((weights @ u) * (weights @ v), 0))
            if denominator <= _ROUNDING * (weights @ in_stratum):
                continue

            if tau_by_stratum:
                expected = tau_by_stratum(j, k)[strata] * u
            else:
                expected = (weights @ h) * (u / (weights @ u) + v / (weights @ v)) / 2
            values[j, k, rows] = 2 * n / denominator * weights * (h - expected)
            values[k, j] = values[j, k]
    return values


def _weight_of_equals(codes: Array, weights: Array) -> Array:
    """For each row, the total weight of the rows with its code, itself included."""
    return np.asarray(np.bincount(codes, weights)[codes])
