"""Intervals for canonical pairs by the delta method."""

from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import matching, positions

from .canonical import CanonicalIntervals, separated
from .intervals import Interval, normal_bounds
from .protocols import Influence, Pairs, read_influence, require_unpenalized, set_names

_CHUNK = 2**21  # influence values in work at once


class Basis(NamedTuple):
    """Complete canonical bases of both sets."""

    a: Array  # (p, p)
    b: Array  # (q, q)
    correlations: Array  # (max(p, q),), zeros past the last pair


def asymptotic_intervals(
    pairs: Pairs, influence: Influence, *, level: float = 0.95
) -> CanonicalIntervals:
    """Normal intervals for unpenalised pairs, with no resampling and no bias correction.

    They need many more rows than columns, and correlations that are distinct and not zero.

    Parameters
    ----------
    pairs : CanonicalPairs
        From `sparsecca.cca`, on an estimate made with `shrinkage=0`.
    influence : Influence
        From `mixedcorr.influence`, with the same table, types and method.
    level : float

    Examples
    --------
    >>> from mixedcorr import influence
    >>> from sparsecca import cca
    >>> rng = np.random.default_rng(0)
    >>> rows = influence(rng.normal(size=(500, 4)) + rng.normal(size=(500, 1)))
    >>> asymptotic_intervals(cca(rows.estimate, x=2, n_components=1), rows)
    CanonicalIntervals(correlations: Interval(95%: ...))
    """
    require_unpenalized(pairs, "The asymptotic variance")
    matrix, values, names = read_influence(influence)
    x, y = (_located(pairs, side, names, len(matrix)) for side in "xy")
    basis, count = canonical_basis(matrix, x, y), len(pairs.correlations)
    _check_match(pairs, matrix[np.ix_(x, y)], basis)
    squares: list[Any] = [0, 0, 0]
    step = max(1, _CHUNK // matrix.size)
    for start in range(0, len(values), step):
        changes = derivatives(basis, count, values[start : start + step], x, y)
        squares = [
            total + (one**2).sum(axis=0) for total, one in zip(squares, changes, strict=True)
        ]
    errors = [np.sqrt(total / (len(values) * (len(values) - 1))) for total in squares]

    def around(estimate: Array, error: Array, side: str | None) -> Interval:
        bounds = np.array(normal_bounds(estimate, error, level))
        low, high = bounds if side else bounds.clip(0, 1)
        return Interval(
            estimate, estimate, error, low, high, level, set_names(pairs, side) if side else None
        )

    estimates = (pairs.correlations, pairs.x_weights, pairs.y_weights)
    correlations, a, b = map(around, estimates, errors, (None, "x", "y"))
    apart = separated(basis.correlations[: min(len(x), len(y))], len(x), len(y), len(values))
    return CanonicalIntervals(correlations, a, b, apart[:count])


def canonical_basis(matrix: Array, x: Array, y: Array) -> Basis:
    x_white, y_white = whitener(matrix[np.ix_(x, x)]), whitener(matrix[np.ix_(y, y)])
    left, values, right = np.linalg.svd(x_white @ matrix[np.ix_(x, y)] @ y_white)
    return Basis(x_white @ left, y_white @ right.T, np.pad(values, (0, abs(len(x) - len(y)))))


def whitener(block: Array) -> Array:
    values, vectors = np.linalg.eigh(block)
    if values[0] < 1e-10:
        raise ValueError(
            "A set's correlation matrix is singular or indefinite before repair, so asymptotic "
            "theory does not apply. Rare columns, or too many for the rows, are the usual cause. "
            "Use permutation_test or sparsecca.cross_validate."
        )
    return np.asarray((vectors / np.sqrt(values)) @ vectors.T)


def derivatives(basis: Basis, count: int, changes: Array, x: Array, y: Array) -> list[Array]:
    """How the first correlations, x weights and y weights move with each change of the matrix."""
    a, b, rho = basis
    size = len(rho)

    def projected(left: Array, rows: Array, cols: Array, right: Array) -> Array:
        product = left.T @ (changes[:, rows[:, None], cols] @ right[:, :count])
        return np.pad(product, ((0, 0), (0, size - len(rows)), (0, 0)))

    xx, yy = projected(a, x, x, a), projected(b, y, y, b)
    xy, yx = projected(a, x, y, b), projected(b, y, x, a)
    own, other, j = rho[:count], rho[:, None], np.arange(count)
    gaps = own**2 - other**2
    gaps[j, j] = 1

    def weights(vectors: Array, within: Array, across: Array, back: Array, far: Array) -> Array:
        mixing = (own * across + other * back - other * own * far - own**2 * within) / gaps
        mixing[:, j, j] = -within[:, j, j] / 2
        return np.asarray(vectors @ mixing[:, : len(vectors)])

    correlations = xy[:, j, j] - own * (xx[:, j, j] + yy[:, j, j]) / 2
    return [correlations, weights(a, xx, xy, yx, yy), weights(b, yy, yx, xy, xx)]


def _located(pairs: Any, side: str, names: Names, size: int) -> Array:
    wanted = getattr(pairs, f"{side}_names", None)
    found = matching(wanted, names, "The influence", ", which the pairs use")
    return np.array(found or positions(getattr(pairs, f"{side}_index"), None, size))


def _check_match(pairs: Pairs, cross: Array, basis: Basis) -> None:
    implied = np.einsum("ij,ij->j", pairs.x_weights, cross @ pairs.y_weights)
    if np.abs(implied - pairs.correlations).max() > 0.05:
        raise ValueError(
            "The pairs do not fit the influence's matrix. Make both from the same table, types "
            "and method; if the matrix needed much repair, resample instead."
        )
    close = np.flatnonzero(-np.diff(basis.correlations, append=0)[: len(implied)] < 1e-9)
    if len(close):
        raise ValueError(
            f"The correlation of pair {close[0]} is zero or equals the next, so its weights have "
            "no asymptotic variance. Ask for fewer pairs with n_components."
        )
