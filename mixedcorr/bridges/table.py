"""The bridges of all pairs of a table's columns."""

import functools
from collections.abc import Callable

import attrs
import numpy as np

from _mixedcore.frozen import Array

from ..margin import TIED, Cells, reliabilities
from ..triangles import mirror
from ..workers import Workers, spans
from . import series, slope
from .bounds import extreme_tau
from .slope import BOUND

_BLOCK = 2**15  # pairs in one task


@attrs.frozen(eq=False)
class Bridges:
    """With strata, a pair's bridge is the weighted sum of its bridges in each."""

    cells: Cells  # the distinct margins
    which: Array  # (p, strata): each column's margins; in a table, 0 is the continuous one
    weigh: Callable[[Array, Array], Array] | None = None  # the strata's shares in some pairs

    @functools.cached_property
    def expansion(self) -> series.Series:
        return series.expand(self.cells)

    @functools.cached_property
    def reliability(self) -> Array:
        columns = np.arange(len(self.which))
        which, _, shares = self.parts(columns, columns)
        return np.asarray((reliabilities(self.cells)[which] * shares).sum(axis=1))

    @functools.cached_property
    def tied(self) -> Array:
        """Which columns have a tied cell, in any stratum."""
        return np.asarray(self.which.any(axis=1))

    def parts(self, rows: Array, cols: Array) -> tuple[Array, Array, Array]:
        """The margins of each side of these pairs, and their shares; all (pairs, strata)."""
        shares = np.empty((len(rows), self.which.shape[1]))
        shares[:] = self.weigh(rows, cols) if self.weigh else 1
        return self.which.take(rows, 0), self.which.take(cols, 0), shares

    def matrix(self, tau: Array, workers: Workers) -> Array:
        """Invert every pair's bridge. Each is solved once, so the result is exactly symmetric."""
        p, r, doubts = len(tau), np.empty_like(tau), list[Array]()
        # Free columns first; then pairs of the same margins follow each other, and share work.
        order, n_free = np.lexsort((self.which[:, 0], self.tied)), p - int(self.tied.sum())
        expansion = self.expansion if n_free < p else None

        def task(span: tuple[int, int]) -> None:
            at, before = np.nonzero(np.arange(*span)[:, None] > np.arange(span[1]))
            rows, cols, k = order[span[0] :][at], order[before], at.searchsorted(n_free - span[0])
            own = tau.take(places := rows * p + cols)
            sine(own[:k], own[:k])
            if expansion and k < len(own):
                own[k:], unsure = self._by_series(expansion, rows[k:], cols[k:], own[k:])
                doubts.append(places[k:][unsure])
            r.put(places, own)

        work = (20 + 100 * self.which.shape[1] * (1 - n_free / p)) * p * p / 2
        workers.run(task, spans(p, 2 * _BLOCK / p / self.which.shape[1])[::-1], work, "bridges")
        places = np.sort(np.concatenate(doubts)) if doubts else order[:0]
        for start, stop in spans(len(places), 64 * _BLOCK):
            at = np.divmod(places[start:stop], p)
            r[at] = self._by_slope(*at, tau[at], r[at], workers)
        np.fill_diagonal(r, 1.0)
        mirror(r, np.argsort(order), workers)
        return r

    def invert(self, rows: Array, cols: Array, tau: Array, workers: Workers) -> Array:
        r, unsure, count = np.empty_like(tau), np.empty(len(tau), bool), self.which.shape[1]
        expansion = self.expansion

        def task(span: tuple[int, int]) -> None:
            part = slice(*span)
            r[part], unsure[part] = self._by_series(expansion, rows[part], cols[part], tau[part])

        workers.run(task, spans(len(tau), _BLOCK / count), 150.0 * count * len(tau), "bridges")
        if unsure.any():
            r[unsure] = self._by_slope(rows[unsure], cols[unsure], tau[unsure], r[unsure], workers)
        return r

    def _by_series(
        self, expansion: series.Series, rows: Array, cols: Array, tau: Array
    ) -> tuple[Array, Array]:
        r, unsure = np.empty_like(tau), np.empty(len(tau), bool)
        room = np.empty(series.DEGREE + 1), np.empty(series.DEGREE + 1)
        # The slope costs much for each stratum, and their margins are rough anyway.
        tolerance = 1e-9 if self.which.shape[1] <= 8 else 1e-3
        series.invert(*expansion, *self.parts(rows, cols), tau, tolerance, *room, r, unsure)
        return r, unsure

    def bounds(self, rows: Array, cols: Array, tau: Array) -> Array:
        """The most extreme tau that each pair's margins allow, on the side of `tau`."""
        result = np.empty_like(tau)
        for start, stop in spans(len(tau), 16 * _BLOCK / self.which.shape[1]):
            left, right, shares = self.parts(rows[start:stop], cols[start:stop])
            each = tau[start:stop].repeat(shares.shape[1])
            extreme_tau(*self.cells, left.ravel(), right.ravel(), each)
            result[start:stop] = (each.reshape(shares.shape) * shares).sum(axis=1)
        return result

    def _by_slope(self, rows: Array, cols: Array, tau: Array, r: Array, workers: Workers) -> Array:
        # Most pairs of rare columns sit at their margins' bound, and the rest repeat a few cases.
        result, count = BOUND * np.sign(tau), self.which.shape[1]
        inside = np.flatnonzero((tau != 0) & (np.abs(tau) < np.abs(self.bounds(rows, cols, tau))))
        ids = self.which[:, 0] if count == 1 else np.arange(len(self.which))
        cases = (ids[rows] * (ids.max() + 1) + ids[cols] + 1j * tau)[inside]
        _, first, back = np.unique(cases, return_index=True, return_inverse=True)
        rows, cols, tau, r = (x[inside[first]] for x in (rows, cols, tau, r))

        def task(span: tuple[int, int]) -> None:
            part, room = slice(*span), np.empty((2, np.diff(self.cells.starts).max()))
            parts = self.parts(rows[part], cols[part])
            slope.refine(*self.cells, *parts, tau[part], room, np.empty(count), r[part])

        size = pairs_per_task(self.cells) / count
        workers.run(task, spans(len(r), size), 2e7 * len(r) / size, "strong bridges")
        result[inside] = r[back]
        return np.asarray(result)


def sine(tau: Array, out: Array) -> None:
    """The inverse bridge of two continuous columns."""
    np.sin(np.multiply(tau, np.pi / 2, out=out), out=out)
    np.clip(out, -BOUND, BOUND, out=out)


def pairs_per_task(cells: Cells) -> float:
    """About 20 ms of work on the costliest pair of margins."""
    edges = float(np.diff(cells.starts).max())
    free_cells = (cells.edges[:, TIED] == 0).sum() >= len(cells.starts)
    return 2e7 / max(200 * edges**2, 1e4 * edges * free_cells)
