"""The bridge between latent correlation and Kendall's tau-a, and its inverse."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from _mixedcore.frozen import Array

from ..margin import CONTINUOUS, TIED, Cells, Margin, pack, require_margins
from ..workers import Workers, spans
from . import series, slope
from .bounds import extreme_tau
from .slope import BOUND

_BLOCK = 2**15  # pairs in one task


def bridge(r: ArrayLike, a: Margin, b: Margin) -> Array:
    """The expected tau-a of two columns with margins `a` and `b` and latent correlation `r`.

    Returns an array of the shape of `r`, or a scalar for a scalar.

    Examples
    --------
    >>> float(bridge(0.5, Margin("binary", [0.5]), Margin("binary", [0.5])).round(6))
    0.166667
    """
    require_margins([a, b])
    values = _within_one(r, "r")
    cells, flat = pack([a, b]), values.ravel()
    tau = np.empty_like(flat)
    for start, stop in spans(len(flat), _pairs_per_task(cells)):
        tau[start:stop] = tau_and_slope(cells.of(0), cells.of(1), flat[start:stop])[0]
    return tau.reshape(values.shape)[()]


def inverse_bridge(tau: ArrayLike, a: Margin, b: Margin) -> Array:
    """The latent correlation at which two columns with margins `a` and `b` have tau-a `tau`.

    A tau that no correlation within ±0.999 reaches gives that bound. Returns an array of the shape
    of `tau`, or a scalar for a scalar.

    Examples
    --------
    >>> inverse_bridge([0.2, 0.9], Margin("truncated", [0.4]), Margin("binary", [0.3])).round(4)
    array([0.5615, 0.999 ])
    """
    require_margins([a, b])
    values = _within_one(tau, "tau")
    cells, flat = pack([a, b]), values.ravel()
    left, right = np.zeros(len(flat), np.int64), np.ones(len(flat), np.int64)
    return invert_pairs(cells, left, right, flat, Workers()).reshape(values.shape)[()]


def invert_pairs(cells: Cells, left: Array, right: Array, tau: Array, workers: Workers) -> Array:
    """`left` and `right` number each pair's margins in `cells`."""
    r, unsure = _by_series(series.expand(cells), left, right, tau)
    r[unsure] = _by_slope(cells, left[unsure], right[unsure], tau[unsure], r[unsure], workers)
    return r


def tau_and_slope(a: Array, b: Array, r: Array) -> tuple[Array, Array]:
    tau, rate = np.empty_like(r), np.empty_like(r)
    slope.evaluate(a, b, r, np.empty((2, len(b))), tau, rate)
    return tau, rate


def invert_matrix(tau: Array, margins: Sequence[Margin], workers: Workers) -> Array:
    """Invert every pair's bridge. Each pair is solved once, so the result is exactly symmetric."""
    p = len(tau)
    r = np.empty_like(tau)

    def sine(span: tuple[int, int]) -> None:
        block = r[slice(*span)]
        np.sin(np.multiply(tau[slice(*span)], np.pi / 2, out=block), out=block)
        np.clip(block, -BOUND, BOUND, out=block)

    workers.run(sine, spans(p, 4 * _BLOCK / p), 5.0 * p * p, "bridges")
    if any(margin is not CONTINUOUS for margin in margins):
        _invert_tied(tau, margins, workers, r)
    np.fill_diagonal(r, 1.0)
    return r


def _invert_tied(tau: Array, margins: Sequence[Margin], workers: Workers, r: Array) -> None:
    """Fill in the pairs of which at least one column is not continuous."""
    numbers = {CONTINUOUS: 0}
    which = np.array([numbers.setdefault(margin, len(numbers)) for margin in margins], np.int64)
    cells = pack(list(numbers))
    expansion, tied, p = series.expand(cells), np.flatnonzero(which), len(tau)
    hard: list[tuple[Array, Array]] = []

    def bulk(span: tuple[int, int]) -> None:
        mine = tied[slice(*span)]
        rows, cols = np.nonzero((which == 0) | (np.arange(p) > mine[:, None]))
        rows = mine[rows]
        solved, unsure = _by_series(expansion, which[rows], which[cols], tau[rows, cols])
        r[rows, cols] = r[cols, rows] = solved
        hard.append((rows[unsure], cols[unsure]))

    workers.run(bulk, spans(len(tied), _BLOCK / p), 150.0 * len(tied) * p, "bridges")
    rows, cols = (np.concatenate(side) for side in zip(*hard, strict=True))
    solved = _by_slope(cells, which[rows], which[cols], tau[rows, cols], r[rows, cols], workers)
    r[rows, cols] = r[cols, rows] = solved


def _by_series(
    expansion: series.Series, left: Array, right: Array, tau: Array
) -> tuple[Array, Array]:
    r, unsure = np.empty_like(tau), np.empty(len(tau), bool)
    terms = np.empty(series.DEGREE + 1)
    for start, stop in spans(len(tau), 4 * _BLOCK):
        part = slice(start, stop)
        series.invert(*expansion, left[part], right[part], tau[part], terms, r[part], unsure[part])
    return r, unsure


def _by_slope(
    cells: Cells, left: Array, right: Array, tau: Array, r: Array, workers: Workers
) -> Array:
    if not len(r):
        return r
    # Most pairs of rare columns sit at their margins' bound, and the rest repeat a few cases.
    extreme_tau(*cells, left, right, bound := tau.copy())
    result, inside = np.copysign(BOUND, tau), np.flatnonzero(np.abs(tau) < np.abs(bound))
    cases = (left * len(cells.starts) + right + 1j * tau)[inside]
    _, first, back = np.unique(cases, return_index=True, return_inverse=True)
    left, right, tau, r = (x[inside[first]] for x in (left, right, tau, r))

    def task(span: tuple[int, int]) -> None:
        part, room = slice(*span), np.empty((2, np.diff(cells.starts).max()))
        slope.refine(*cells, left[part], right[part], tau[part], room, r[part])

    size = _pairs_per_task(cells)
    workers.run(task, spans(len(r), size), 2e7 * len(r) / size, "strong bridges")
    result[inside] = r[back]
    return np.asarray(result)


def _pairs_per_task(cells: Cells) -> float:
    """About 20 ms of work on the costliest pair of margins."""
    edges = float(np.diff(cells.starts).max())
    free_cells = (cells.edges[:, TIED] == 0).sum() >= len(cells.starts)
    return 2e7 / max(200 * edges**2, 1e4 * edges * free_cells)


def _within_one(values: ArrayLike, name: str) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    if not (np.abs(array) <= 1).all():
        raise ValueError(f"{name} must be finite and between -1 and 1.")
    return array
