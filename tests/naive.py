"""Slow, obvious versions of what the packages compute."""

import itertools

import numpy as np
from scipy import integrate, special


def signs(column):
    """sign(x_i − x_i′) for all rows; 0 where either is missing."""
    return (column[:, None] > column) * 1 - (column[:, None] < column)


def kendall(a, b, variant="a"):
    tau = np.zeros((a.shape[1], b.shape[1]))
    for j, k in np.ndindex(tau.shape):
        shared = ~np.isnan(a[:, j]) & ~np.isnan(b[:, k])
        x, y, n = signs(a[shared, j]), signs(b[shared, k]), shared.sum()
        scale = n * (n - 1) if variant == "a" else np.sqrt((x * x).sum() * (y * y).sum())
        tau[j, k] = (x * y).sum() / scale if scale else 0
    return tau


def weighted_kendall(table, weights, strata, variant="a"):
    """Pairs of rows within a stratum count w w′, scaled so that a stratum counts by its weight."""
    pairs = np.outer(weights, weights) * (strata[:, None] == strata) * (1 - np.eye(len(table)))
    for own in (strata == label for label in set(strata)):
        if total := pairs[own].sum():
            pairs[own] *= weights[own].sum() / total
    tau = np.zeros((table.shape[1],) * 2)
    for j, k in np.ndindex(tau.shape):
        shared = ~np.isnan(table[:, j] + table[:, k])
        x, y, w = signs(table[shared, j]), signs(table[shared, k]), pairs[np.ix_(shared, shared)]
        scale = w.sum() if variant == "a" else np.sqrt((w * x * x).sum() * (w * y * y).sum())
        tau[j, k] = (w * x * y).sum() / scale if scale else 0
    return tau


def joint_cdf(a, b, r):
    """Φ₂(a, b; r), by integrating the conditional distribution."""
    if min(a, b) == -np.inf or max(a, b) == np.inf:
        return special.ndtr(min(a, b))

    def integrand(z):
        return np.exp(-z * z / 2) * special.ndtr((b - r * z) / np.sqrt(1 - r * r))

    kink = [b / r] if abs(b) < 12 * abs(r) and b / r < a else None
    return integrate.quad(integrand, -12, a, points=kink, epsabs=1e-14)[0] / np.sqrt(2 * np.pi)


def ordinal_bridge(r, cuts_a, cuts_b):
    """Expected tau-a from its definition, on the cross table of two ordinal columns."""
    a, b = (special.ndtri([0, *cuts, 1]) for cuts in (cuts_a, cuts_b))
    cells = np.diff(np.diff([[joint_cdf(x, y, r) for y in b] for x in a], axis=0), axis=1)
    return sum(
        cells[i, j] * cells[k, m] * np.sign(i - k) * np.sign(j - m)
        for (i, j), (k, m) in itertools.product(np.ndindex(cells.shape), repeat=2)
    )


def positive_part(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values.clip(0)) @ vectors.T


def nearest_correlation(matrix):
    """Higham's alternating projections."""
    current, correction = matrix.copy(), 0
    for _ in range(20_000):
        shifted = current - correction
        projected = positive_part(shifted)
        correction = projected - shifted
        current = projected + np.diag(1 - projected.diagonal())
        if np.abs(projected.diagonal() - 1).max() < 1e-11:
            return current
    raise AssertionError("the naive repair did not converge")


def canonical_correlations(matrix, p):
    xx, xy, yy = matrix[:p, :p], matrix[:p, p:], matrix[p:, p:]
    squares = np.linalg.eigvals(np.linalg.solve(xx, xy) @ np.linalg.solve(yy, xy.T)).real
    return np.sqrt(np.sort(squares)[::-1][: min(xy.shape)])


def residuals(values, covariates):
    design = np.c_[np.ones(len(values)), covariates]
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def pooled_decomposition(first, second, penalty, sparse, ranks, rounds):
    """Algorithm 1 of Liu et al. (2023) for two groups, line search and all."""

    def leading(matrix, rank, level):
        values, vectors = np.linalg.eigh(matrix)
        return (vectors[:, -rank:] * (values[-rank:] - level).clip(0)) @ vectors[:, -rank:].T

    total, step = first + second, 1.0
    a, b = leading(first, ranks[0], 0), leading(second, ranks[1], 0)
    shared = (total - a - b) / 2
    for _ in range(rounds):
        a = leading(total - b - 2 * shared, ranks[0], penalty)
        b = leading(total - a - 2 * shared, ranks[1], penalty)
        rest = total - a - b - 2 * shared
        while True:
            moved = shared + 2 * step * rest
            new = np.sign(moved) * (np.abs(moved) - sparse * step).clip(0)
            change = new - shared
            bound = (rest**2).sum() / 2 - 2 * (rest * change).sum() + (change**2).sum() / (2 * step)
            if ((total - a - b - 2 * new) ** 2).sum() / 2 <= bound:
                break
            step *= 0.8
        shared = new - min(np.linalg.eigvalsh(new)[0], 0) * np.eye(len(new))
    return a, b, shared
