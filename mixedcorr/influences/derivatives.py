"""How each estimate moves with each row. All arrays have the shape (p, p, n)."""

import functools
from collections.abc import Callable

import numpy as np

from _mixedcore.frozen import Array

from ..bridges import cut_derivatives, tau_and_slope
from ..evidence import Evidence, indicator_scales
from ..kendall import Ranks, Sweep, WeightedSweep
from ..margin import SHARE


def on_mean(terms: Array, weights: Array | None) -> Array:
    """The influence on the mean of each row of `terms`, which holds NaN where it has no term."""
    shares = ~np.isnan(terms) * (1.0 if weights is None else weights)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    terms = np.nan_to_num(terms)
    return np.asarray(
        (terms - (terms * shares).sum(axis=1, keepdims=True)) * shares * terms.shape[1]
    )


def on_pearson(columns: Array, weights: Array | None, r: Array) -> Array:
    p, n = columns.shape
    values, roots = np.empty((p, p, n)), 1 if weights is None else np.sqrt(weights).clip(1e-150)
    for j in range(p):
        gaps = 0 * (columns[j] + columns)
        x, y = (on_mean(side + gaps, weights) / roots for side in (columns[j], columns))
        for side in (x, y):
            length = np.linalg.norm(side, axis=1, keepdims=True)
            side /= np.where(length > 1e-12, length, np.inf)
        values[j] = n * (x * y - r[j, :, None] / 2 * (x * x + y * y))
    return values


def on_tau(
    ranks: Ranks, variant: str, expected: Callable[[int, int], Array] | None = None
) -> Array:
    """Tau is H / √(U V), three sums over rows that each have influence.

    `expected` gives a pair's tau in each stratum, where the strata's margins make them differ.
    """
    (p, n), design = ranks.codes.shape, ranks.design
    values, strata = np.zeros((p, p, n)), design.of_rows(n)[0]
    weights = np.ones(n) if design.plain else design.pair_weights(n)
    for j in range(p - 1):
        sweep = Sweep(ranks, j) if design.plain else WeightedSweep(ranks, j, weights)
        for k in range(j + 1, p):
            shared = ranks.codes[k, sweep.rows] >= 0
            rows, h = sweep.rows[shared], sweep.both_ways(ranks, k)[shared]
            w, own = weights[rows], strata[rows]
            mass = np.bincount(own, w)[own]
            u = v = mass - w
            if variant == "b":
                u, v = (mass - np.bincount(c, w)[c] for c in ranks.codes[np.ix_([j, k], rows)])
            if (scale := np.sqrt(max((w @ u) * (w @ v), 0))) > 1e-12 * (w @ mass):
                centre = (w @ h) * (u / (w @ u) + v / (w @ v)) / 2
                centre = expected(j, k)[own] * u if expected else centre
                values[j, k, rows] = values[k, j, rows] = 2 * n / scale * w * (h - centre)
    return values


def on_latent(evidence: Evidence) -> Array:
    """Differentiate τ = F(r, cuts): dr = (dτ − Σ ∂F/∂cut · dcut) / F′."""
    ranks, bridges, r = evidence.ranks, evidence.bridges, evidence.cut
    cells, saturated = bridges.cells, evidence.saturated()

    @functools.cache
    def bridge(j: int, k: int) -> Array:
        """Tau and its slope in each stratum."""
        margins = zip(bridges.which[j], bridges.which[k], strict=True)
        return np.hstack(
            [tau_and_slope(cells.of(a), cells.of(b), r[j, k : k + 1].copy()) for a, b in margins]
        )

    values = on_tau(ranks, "a", (lambda j, k: bridge(j, k)[0]) if bridges.weigh else None)
    places = [_places(evidence, j) for j in range(len(r))]
    for j, k in np.argwhere(np.triu(~saturated, 1)).tolist():
        shares = bridges.parts(np.array([j]), np.array([k]))[2][0]
        for mine, other in ((j, k), (k, j)):
            if bridges.which[mine].any():
                margins = zip(bridges.which[mine], bridges.which[other], shares, strict=True)
                effects = [
                    share * _by_cell(cells.of(a), cells.of(b), r[j, k]) for a, b, share in margins
                ]
                values[j, k] -= np.concatenate(effects)[places[mine][0]] * places[mine][1]
        values[j, k] = values[k, j] = values[j, k] / max(shares @ bridge(j, k)[1], 1e-12)
    values[saturated | ~np.outer(ranks.varies, ranks.varies)] = 0
    return _uncut(values, evidence, places) if len(evidence.indicators) else values


def _by_cell(a: Array, b: Array, r: float) -> Array:
    """The effect on the bridge of one more row in each cell of `a`."""
    by_cut = np.empty(len(a) - 2)
    cut_derivatives(a, b, r, by_cut)
    # A row raises the share of every cut above its cell.
    return np.asarray(np.r_[np.cumsum(by_cut[::-1])[::-1], 0] - by_cut @ a[1:-1, SHARE])


def _places(evidence: Evidence, j: int) -> tuple[Array, Array]:
    """Each row's cell, counted through all strata, and n times its share of its stratum."""
    ranks, (cells, which) = evidence.ranks, (evidence.bridges.cells, evidence.bridges.which[j])
    levels, codes = ranks.levels_of(j), ranks.codes[j]
    lows = np.concatenate([s + cells.of(m)[:-1, SHARE] for s, m in enumerate(which)])
    cell = np.searchsorted(lows, levels.strata + (levels.low + levels.high) / 2) - 1
    strata, weights = ranks.design.of_rows(len(codes))
    weights = weights * (codes >= 0)
    mass = np.maximum(np.bincount(strata, weights), 1e-300)
    return np.append(cell, 0)[codes], len(codes) * weights / mass[strata]


def _uncut(values: Array, evidence: Evidence, places: list[tuple[Array, Array]]) -> Array:
    """An indicator's entry is its latent one times a scale, which moves with its share of zeros."""
    bridges, own, matrix = evidence.bridges, evidence.indicators, evidence.uncut(evidence.cut)
    scales = indicator_scales(bridges, evidence.types)
    values *= np.outer(scales, scales)[..., None]
    for j, shares in zip(own, bridges.parts(own, own)[2], strict=True):
        effects = []
        for margin, share in zip(bridges.which[j], shares, strict=True):
            z, zeros = bridges.cells.of(margin)[1, :2]
            rate = 0.0  # of the reliability φ(z)² / (zeros (1 − zeros))
            if zeros < 1:
                density, spread = np.exp(-z * z / 2) / np.sqrt(2 * np.pi), zeros * (1 - zeros)
                rate = -density * (2 * z + density * (1 - 2 * zeros) / spread) / spread
            effects.append(share * rate * np.array([1 - zeros, -zeros][: 1 + (zeros < 1)]))
        change = (
            np.concatenate(effects)[places[j][0]] * places[j][1] / max(2 * scales[j] ** 2, 1e-12)
        )
        values[j] += matrix[j, :, None] * change
        values[:, j] = values[j]
    values[np.ix_(own, own)] = on_tau(evidence.ranks.take(own), "b")
    return values
