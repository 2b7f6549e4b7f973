"""Stochastic EM on the ranks (Hoff 2007; Zhao and Udell 2020).

A sweep draws each column of a latent table from its normal given the others: a tied value within
the interval that its rank allows, and a gap freely. The matrix is then estimated from that table.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.progress import bar

from ..kendall import Overlap, Ranks

_LEAST_SWEEPS, _LEAST_IF_SLOW, _MOST_PASSES = 30, 480, 30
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

    def cells(self, means: Array, spread: float) -> tuple[Array, ...]:
        """The tied rows' standardised edges, a sign, and Φ of each edge times that sign."""
        codes, centres = self.codes[self.tied], means[self.tied]
        low, high = ((self.edges[codes + i] - centres) / spread for i in (0, 1))
        # From the lower tail, where small shares keep their digits.
        sign = np.where(low > -high, -1.0, 1.0)
        return low, high, sign, ndtr(sign * low), ndtr(sign * high)


class Chain:
    """`fixed` is a matrix to hold; otherwise each sweep estimates it anew."""

    def __init__(
        self, ranks: Ranks, types: Sequence[str], shared: Overlap | None, rng: Any,
        fixed: Array | None = None,
    ) -> None:  # fmt: skip
        (p, n), self.generator = ranks.codes.shape, np.random.default_rng(rng)
        self.columns = {
            j: Column(ranks, j, types[j]) for j in np.flatnonzero(ranks.varies).tolist()
        }
        self.weights = ranks.design.of_rows(n)[1] * ranks.used
        self.weights = self.weights / max(self.weights.sum(), 1e-300)
        self.latent, self.size = np.zeros((p, n)), max(ranks.effective, 2)
        for j, column in self.columns.items():
            self.latent[j] = np.append(column.start, 0)[column.codes]
        # Each entry's sampling error is about that of so many complete, continuous rows.
        shown = np.square(self.latent).sum(axis=1) / np.maximum(ranks.observed, 1)
        share = shared.rows * shared.trust / max(ranks.n_samples, 1) if shared else 1
        self.worth = self.size * share * np.outer(shown, shown)
        # A pair that only the other columns inform drifts too slowly for a short run to show it.
        self.slow = shared is not None and fixed is None and shared.trust.min() < 1
        # Without it, rare columns and wide tables drift towards a singular matrix.
        self.ridge, self.fixed = min(0.5, (p / self.size) ** 2 + 1 / self.size), fixed
        self.matrix = self._estimated() if fixed is None else fixed

    def sweep(self, *, uncertain: bool = False) -> Array:
        """Return the new matrix. With `uncertain`, use a draw from its posterior."""
        p, precision = len(self.matrix), self._precision(self.matrix)
        if uncertain and self.fixed is None:
            from scipy.stats import wishart  # slow to import

            df = self.size + p
            precision = np.atleast_2d(wishart.rvs(df, precision / df, random_state=self.generator))
        for j, column in self.columns.items():
            if len(column.gaps) or len(column.tied):
                self._draw(self.latent[j], column, *self._given_the_rest(j, precision))
        self.matrix = self._estimated() if self.fixed is None else self.fixed
        return self.matrix

    def centre(self, matrix: Array) -> None:
        """Move the latent table to its means under `matrix`, which predict better than draws."""
        precision = self._precision(matrix)
        for _ in range(_MOST_PASSES):
            before = self.latent.copy()
            for j, column in self.columns.items():
                means, spread = self._given_the_rest(j, precision)
                low, high, sign, a, b = column.cells(means, spread)
                drop = (np.exp(-low * low / 2) - np.exp(-high * high / 2)) / np.sqrt(2 * np.pi)
                inside = drop / np.maximum(sign * (b - a), 1e-300)
                means[column.tied] += spread * inside.clip(low, high)
                means[column.free] = self.latent[j, column.free]
                self.latent[j] = means
            if np.abs(self.latent - before).max() < 0.01:
                break

    def _precision(self, matrix: Array) -> Array:
        ridge = self.ridge if self.fixed is None else 1e-6
        return np.linalg.inv((1 - ridge) * matrix + ridge * np.eye(len(matrix)))

    def _given_the_rest(self, j: int, precision: Array) -> tuple[Array, float]:
        means = self.latent[j] - precision[j] @ self.latent / precision[j, j]
        return means, precision[j, j] ** -0.5

    def _draw(self, latent: Array, column: Column, means: Array, spread: float) -> None:
        if self.weights[column.gaps].any() and column.kind != "indicator":
            column.move(means, spread, self.weights)
        latent[column.free] = column.values[column.codes[column.free]]
        latent[column.gaps] = self.generator.normal(means[column.gaps], spread)
        low, high, sign, a, b = column.cells(means, spread)
        drawn = ndtri((a + (b - a) * self.generator.random(len(a))).clip(1e-300, 1 - 1e-16))
        latent[column.tied] = means[column.tied] + spread * (sign * drawn).clip(low, high)
        if self.weights[column.gaps].any() and column.kind != "indicator":
            # A margin that moves has no place or scale of its own.
            centre = self.weights @ latent
            scale = np.sqrt(self.weights @ (latent - centre) ** 2)
            latent[:], column.edges = (latent - centre) / scale, (column.edges - centre) / scale

    def _estimated(self) -> Array:
        rooted = (self.latent - (self.latent @ self.weights)[:, None]) * np.sqrt(self.weights)
        rooted /= np.maximum(np.linalg.norm(rooted, axis=1, keepdims=True), 1e-300)
        matrix = rooted @ rooted.T
        np.fill_diagonal(matrix, 1.0)
        return np.asarray(matrix)


def settle(
    chain: Chain, max_iter: int, progress: bool | None, *, rough: bool = False
) -> tuple[Array, bool]:
    """The mean of the matrix over the second half of the run, and whether it settled.

    The run doubles until its last two quarters agree within each entry's sampling error. If
    `rough`, twice that will do, which a prediction's error hardly feels.
    """
    least = _LEAST_IF_SLOW if chain.slow and not rough else _LEAST_SWEEPS
    rows = chain.worth / 4 if rough else chain.worth
    length, done, settled = least, 0, False
    with bar("sweeps", None, progress) as advance:
        while not settled and done < max_iter:
            # The last round takes in what would be too short for a round of its own.
            length = length if 2 * length <= max_iter else max_iter
            start = length // 2
            sums, counts = np.zeros((2, *chain.matrix.shape)), np.zeros(2)
            for sweep in range(done, length):
                matrix = chain.sweep()
                advance(1)
                if sweep >= start:
                    half = int(2 * sweep >= start + length)
                    sums[half], counts[half] = sums[half] + matrix, counts[half] + 1
            done, length = length, 2 * length
            halves = sums / np.maximum(counts, 1)[:, None, None]
            # Sweeps that follow closely agree even while the chain drifts.
            settled = done >= least and _agree(halves[0], halves[1], rows)
    if not settled:
        warn(
            f"The chain did not settle in {max_iter} sweeps. Raise max_iter; columns that are "
            "nearly all gaps, or nearly constant, settle slowly.",
            ConvergenceWarning,
        )
    return sums.sum(axis=0) / counts.sum(), settled


def _agree(first: Array, second: Array, rows: Array) -> bool:
    gaps = np.abs(first - second)
    # The largest of many entries differs more by chance alone.
    close = gaps * np.sqrt(rows) <= 0.25 * np.sqrt(2 * np.log(gaps.size + 1))
    return bool((close | (gaps <= 0.004)).all())
