"""Stochastic EM on the ranks (Hoff 2007; Zhao and Udell 2020).

A sweep draws each column of a latent table from its normal given the others: a tied value within
the interval that its rank allows, and a gap freely. The matrix is then estimated from that table.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.progress import bar

from ..kendall import Ranks

_LEAST_SWEEPS = 30
_BINS, _GRID = 48, np.linspace(0, 1, 96)


class Column:
    """One column's rows, by what the chain does with them."""

    def __init__(self, ranks: Ranks, j: int, kind: str) -> None:
        self.levels, self.codes, self.kind = ranks.levels_of(j), ranks.codes[j], kind
        # An indicator is what it is, and so keeps its value as an untied row does.
        tied = self.levels.tied(kind) & (kind != "indicator")
        self.gaps, self.seen = np.flatnonzero(self.codes < 0), np.flatnonzero(self.codes >= 0)
        self.tied, self.free = (self.seen[tied[self.codes[self.seen]] == x] for x in (True, False))
        self.start = self.levels.scores(kind)
        # The normal quantiles of the levels' edges; `move` gives them for the rows that were seen.
        self.quantiles = ndtri(np.r_[self.levels.low, 1])
        self.edges, self.values = self.quantiles, self.start

    def move(self, means: Array, spread: float, weights: Array) -> None:
        """The rows seen are no fair sample of the margin, so take their shares under the model."""
        means, weights = means[self.seen], weights[self.seen]
        low, width = means.min(), np.ptp(means) + 1e-9
        bins = ((means - low) / width * (_BINS - 1e-9)).astype(np.int64)
        masses = np.bincount(bins, weights, _BINS)
        centres = np.bincount(bins, weights * means, _BINS) / np.maximum(masses, 1e-300)
        grid = low - 5 * spread + (width + 10 * spread) * _GRID
        shares = ndtr((grid[:, None] - centres) / spread) @ masses / masses.sum()
        quantiles = ndtri(shares.clip(1e-15, 1 - 1e-15))
        self.edges = np.r_[-np.inf, np.interp(self.quantiles[1:-1], quantiles, grid), np.inf]
        self.values = np.interp(self.start, quantiles, grid)


class Chain:
    """`fixed` is a matrix to hold; otherwise each sweep estimates it anew."""

    def __init__(self, ranks: Ranks, types: Sequence[str], rng: Any, fixed: Array | None) -> None:
        (p, n), self.generator = ranks.codes.shape, np.random.default_rng(rng)
        self.columns = {
            j: Column(ranks, j, types[j]) for j in np.flatnonzero(ranks.varies).tolist()
        }
        self.weights = ranks.design.of_rows(n)[1] * ranks.used
        self.weights = self.weights / max(self.weights.sum(), 1e-300)
        self.latent, self.means, self.size = (
            np.zeros((p, n)),
            np.zeros((p, n)),
            max(ranks.effective, 2),
        )
        for j, column in self.columns.items():
            self.latent[j] = np.append(column.start, 0)[column.codes]
        # Without it, rare columns and wide tables drift towards a singular matrix.
        self.ridge, self.fixed = min(0.5, (p / self.size) ** 2 + 1 / self.size), fixed
        self.matrix = self._estimated() if fixed is None else fixed

    def sweep(self, *, uncertain: bool = False) -> Array:
        """Return the new matrix. With `uncertain`, use a draw from its posterior."""
        p, ridge = len(self.matrix), self.ridge if self.fixed is None else 1e-6
        precision = np.linalg.inv((1 - ridge) * self.matrix + ridge * np.eye(p))
        if uncertain and self.fixed is None:
            from scipy.stats import wishart  # slow to import

            df = self.size + p
            precision = np.atleast_2d(wishart.rvs(df, precision / df, random_state=self.generator))
        for j, column in self.columns.items():
            if len(column.gaps) or len(column.tied):
                self.means[j] = self.latent[j] - precision[j] @ self.latent / precision[j, j]
                self._draw(self.latent[j], column, self.means[j], precision[j, j] ** -0.5)
        self.matrix = self._estimated() if self.fixed is None else self.fixed
        return self.matrix

    def _draw(self, latent: Array, column: Column, means: Array, spread: float) -> None:
        if self.weights[column.gaps].any() and column.kind != "indicator":
            column.move(means, spread, self.weights)
        latent[column.free] = column.values[column.codes[column.free]]
        latent[column.gaps] = self.generator.normal(means[column.gaps], spread)
        codes, centres = column.codes[column.tied], means[column.tied]
        low, high = ((column.edges[codes + i] - centres) / spread for i in (0, 1))
        # From the lower tail, where small shares keep their digits.
        sign = np.where(low > -high, -1.0, 1.0)
        a, b = ndtr(sign * low), ndtr(sign * high)
        drawn = ndtri((a + (b - a) * self.generator.random(len(codes))).clip(1e-300, 1 - 1e-16))
        latent[column.tied] = centres + spread * (sign * drawn).clip(low, high)
        if self.weights[column.gaps].any() and column.kind != "indicator":
            # A margin that moves has no place or scale of its own.
            centre = self.weights @ latent
            scale = np.sqrt(self.weights @ (latent - centre) ** 2)
            latent[:], means[:] = (latent - centre) / scale, (means - centre) / scale
            column.edges = (column.edges - centre) / scale

    def _estimated(self) -> Array:
        rooted = (self.latent - (self.latent @ self.weights)[:, None]) * np.sqrt(self.weights)
        rooted /= np.maximum(np.linalg.norm(rooted, axis=1, keepdims=True), 1e-300)
        matrix = rooted @ rooted.T
        np.fill_diagonal(matrix, 1.0)
        return np.asarray(matrix)


def settle(
    chain: Chain, max_iter: int, progress: bool | None, each: Callable[[], Array] | None = None
) -> tuple[Array, Array, bool]:
    """The means of the matrix and of `each` over the second half of the run; and if it settled.

    The run doubles until its last two quarters agree to well within the sampling error.
    """
    length, done, settled = min(_LEAST_SWEEPS, max_iter), 0, False
    with bar("sweeps", None, progress) as advance:
        while not settled and done < max_iter:
            start = max(done, length // 2)
            sums, extra = np.zeros((2, *chain.matrix.shape)), np.zeros(())
            counts = np.zeros(2)
            for sweep in range(done, length):
                matrix = chain.sweep()
                advance(1)
                if sweep >= start:
                    half = int(2 * sweep >= start + length)
                    sums[half], counts[half] = sums[half] + matrix, counts[half] + 1
                    extra = extra + each() if each else extra
            done, length = length, min(2 * length, max_iter)
            halves = sums / np.maximum(counts, 1)[:, None, None]
            settled = bool(counts.all()) and _agree(halves[0], halves[1], chain.size)
    if not settled:
        warn(
            f"The chain did not settle in {max_iter} sweeps. Raise max_iter; columns that are "
            "nearly all gaps, or nearly constant, settle slowly.",
            ConvergenceWarning,
        )
    return sums.sum(axis=0) / counts.sum(), extra / counts.sum(), settled


def _agree(first: Array, second: Array, n: int) -> bool:
    gaps = np.abs(first - second)
    # The largest of many entries differs more by chance alone.
    return bool(gaps.max() <= max(0.25 * np.sqrt(2 * np.log(gaps.size + 1) / n), 0.004))
