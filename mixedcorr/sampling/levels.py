"""The distinct values of one column, and where each lies on the latent line."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array


class Levels(NamedTuple):
    """In ascending order, stratum by stratum."""

    counts: Array  # of rows
    masses: Array  # of their weights
    strata: Array
    low: Array  # the share of its stratum below the level
    high: Array

    def tied(self, kind: str) -> Array:
        """Which levels are cells of their own. A single row at an end is no tie."""
        first, last, several = self.low == 0, self.high == 1, self.counts > 1
        if kind in ("binary", "ordinal", "indicator"):
            return np.ones(len(first), bool)
        tied = first & last
        if kind in ("truncated", "bounded"):
            tied |= first & several
        if kind in ("capped", "bounded"):
            tied |= last & several
        return np.asarray(tied)

    def scores(self, kind: str) -> Array:
        """The latent mean of each tied level, and the middle quantile of each other."""
        scores, tied = ndtri((self.low + self.high) / 2), self.tied(kind)
        low, high = self.low[tied], self.high[tied]
        if kind == "indicator":
            scores[:] = np.where(low == 0, -np.sqrt((1 - high) / high), np.sqrt(low / (1 - low)))
        else:
            drop = np.exp(-(ndtri(low) ** 2) / 2) - np.exp(-(ndtri(high) ** 2) / 2)
            scores[tied] = drop / np.sqrt(2 * np.pi) / (high - low)
        return np.asarray(scores)

    def centred(self, values: Array) -> Array:
        """One value for each level, less its stratum's mean."""
        means = np.bincount(self.strata, values * (self.high - self.low))
        return np.asarray(values - means[self.strata])


def make_levels(counts: Array, masses: Array | None = None, strata: Array | None = None) -> Levels:
    strata = np.zeros(len(counts), np.int64) if strata is None else strata
    sizes = counts
    if masses is not None:
        # The floor keeps a level of tiny weight from being rounded away.
        sizes = np.maximum(masses / np.bincount(strata, masses)[strata], 1e-9)
    first = np.ones(len(counts), bool)
    first[1:] = strata[1:] != strata[:-1]
    last, passed, group = np.roll(first, -1), np.cumsum(sizes), np.cumsum(first) - 1
    passed = passed - (passed - sizes)[first][group]
    high = passed / passed[last][group]
    low = np.where(first, 0, np.roll(high, 1))
    return Levels(counts, counts if masses is None else masses, strata, low, high)
