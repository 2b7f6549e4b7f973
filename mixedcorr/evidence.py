"""The first two steps, tau and its bridges, and what they find."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _mixedcore.diagnostics import DegenerateWarning, SaturationWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed_pairs
from _mixedcore.reading import Table

from .bridges import BOUND, Bridges
from .column_types import ranked
from .compositions import warn_of_totals
from .kendall import Overlap, Ranks, overlap, tau_of_ranks, warn_of_thin
from .sampling import Sample
from .thresholds import estimate_bridges
from .workers import Workers, spans


class Evidence(NamedTuple):
    ranks: Ranks
    types: tuple[str, ...]
    bridges: Bridges
    tau: Array
    cut: Array  # the correlations, with every indicator read as a cut latent variable
    shared: Overlap | None

    @property
    def indicators(self) -> Array:
        return np.flatnonzero(np.array(self.types) == "indicator")

    @property
    def reliability(self) -> Array:
        values = self.bridges.reliability.copy()
        values[self.indicators] = 1
        return np.asarray(values * self.ranks.varies)

    def uncut(self, matrix: Array) -> Array:
        """With the indicators' own correlations in place of their latent variables'."""
        if not len(own := self.indicators):
            return matrix
        scales = indicator_scales(self.bridges, self.types)
        result, spreads = matrix.copy(), np.sqrt(self.tau[own, own])
        result[own] *= scales[own, None]
        result[:, own] = result[own].T
        # Between two columns of 0 and 1, tau-b is Pearson's correlation.
        between = self.tau[np.ix_(own, own)] / np.maximum(np.outer(spreads, spreads), 1e-300)
        result[np.ix_(own, own)] = between.clip(-1, 1)
        np.fill_diagonal(result, 1.0)
        return np.asarray(result)

    def saturated(self) -> Array:
        flags = np.empty(self.cut.shape, bool)
        for rows in (slice(*span) for span in spans(len(flags), 2**16 / len(flags))):
            np.equal(np.abs(self.cut[rows]), BOUND, out=flags[rows])
        flags[np.ix_(self.indicators, self.indicators)] = False
        return np.asarray(flags)


def indicator_scales(bridges: Bridges, types: Sequence[str]) -> Array:
    """An indicator's correlation with the latent variable that it would be a cut of; else 1."""
    return np.where(np.array(types) == "indicator", np.sqrt(bridges.reliability.clip(0)), 1)


def gather(sample: Sample, workers: Workers) -> Evidence:
    warn_of_totals(sample.table)
    ranks, types = ranked(sample, workers)
    tau = tau_of_ranks(ranks, ranks, "a", workers)[0]
    shared, bridges = overlap(ranks, tau, workers), estimate_bridges(ranks, types)
    warn_of_thin(sample.table, ranks, shared)
    if set(types) != {"continuous"}:
        sample.design.warn_if_small()
    return Evidence(ranks, types, bridges, tau, bridges.matrix(tau, workers), shared)


def warn_of_saturation(table: Table, evidence: Evidence, weak: Array | None = None) -> Array:
    """Return the saturated pairs. `weak` marks columns if the matrix will be steadied."""
    tau, saturated = evidence.tau, evidence.saturated()
    rows, cols = np.divmod(np.flatnonzero(saturated), len(tau))
    # Near-copies deserve the bound. Other pairs reach it because their ties hide all discord.
    copies = tau[rows, cols] ** 2 >= 0.9**2 * tau[rows, rows] * tau[cols, cols]
    doubtful = np.flatnonzero((rows < cols) & ~copies)
    if weak is not None and weak.sum() >= max(3, len(weak) / 10):
        warn(
            f"{weak.sum():,} of {len(weak):,} columns are weak: nearly all their rows have one "
            "value, so their correlations were shrunk towards 0 (see `.reliability`). Drop or "
            "merge the rarest (`.weak`), and judge any fit on held-out rows, as "
            "sparsecca.cross_validate does.",
            SaturationWarning if len(doubtful) else DegenerateWarning,
        )
    elif len(doubtful):
        pairs = listed_pairs(table.names, rows[doubtful], table.names, cols[doubtful])
        where = "" if weak is None else " in `.pointwise`, and steadied in `.matrix`"
        warn(
            f"These pairs were set to ±{BOUND}{where}, as no correlation reaches their tau: "
            f"{pairs}. A rare level that leaves a cell of their cross table "
            "empty is the usual cause: merge or drop it, or add rows. See `.saturated`.",
            SaturationWarning,
        )
    return np.asarray(saturated)
