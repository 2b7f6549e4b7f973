"""The rows that two columns share, and whether they are enough to tell a correlation."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..workers import Workers, spans
from .ranks import Ranks
from .simd import popcount

_ENOUGH_ROWS = 30


class Overlap(NamedTuple):
    """For each pair of columns."""

    rows: Array
    trust: Array  # from 0, where the shared rows say nothing, to 1, where they are enough


def n_shared(shared: Overlap | None) -> Array | None:
    """As results give it: None without gaps."""
    return shared.rows if shared and np.ptp(shared.rows) else None


def shared_rows(left: Ranks, right: Ranks, workers: Workers) -> Array:
    return _common(left.codes >= 0, right.codes >= 0, workers)


def few_rows(rows: Array, n: int) -> Array:
    """The trust that so many shared rows deserve, in a table of `n`."""
    # A small table is thin throughout; only what its gaps cost is news.
    enough = min(n, np.clip(n / 3, 5, _ENOUGH_ROWS))
    return np.asarray(np.clip((rows - 1) / max(enough - 1, 1), 0, 1))


def overlap(ranks: Ranks, tau: Array, workers: Workers) -> Overlap | None:
    """None if every pair has all the rows. `tau` is 0 where a column does not vary."""
    n, varies, varying = ranks.n_samples, ranks.varies, ranks.varying
    ranks = ranks.pooled
    # Columns that vary only in different strata are never compared.
    met = True if varying[varies].all() else varying.astype(np.float32) @ varying.T > 0
    if (ranks.observed == n).all() and (met is True or np.asarray(met)[varies][:, varies].all()):
        return None
    present, rows = ranks.codes >= 0, shared_rows(ranks, ranks, workers)
    trust = few_rows(rows, n) * met
    # A question asked only after one answer to another leaves that column (nearly) constant.
    tied = np.flatnonzero(varies & (ranks.tied > 0))
    for end, count in ((0 * ranks.levels, ranks.floor), (ranks.levels - 1, ranks.cap)):
        others = _common(present[tied] & (ranks.codes[tied] != end[tied, None]), present, workers)
        expected = rows[tied] * (1 - count / np.maximum(ranks.observed, 1))[tied, None]
        trust[tied] *= (expected < 10) | (others >= expected / 10)
    for j in tied:
        if len(
            others := np.flatnonzero((tau[j] == 0) & (trust[j] > 0) & (rows[j] < ranks.observed[j]))
        ):
            codes = np.where(present[others] & present[j], ranks.codes[j], -1)
            trust[j, others] *= ((codes >= 0) & (codes < codes.max(axis=1)[:, None])).any(axis=1)
    trust = np.minimum(trust, trust.T)
    trust[~varies] = trust[:, ~varies] = 1  # their correlations are 0, and are warned of
    np.fill_diagonal(trust, 1)
    return Overlap(rows, trust)


class StratumShares:
    """For pairs of columns, the share of each stratum in their tau; shape (pairs or 1, strata)."""

    def __init__(self, ranks: Ranks) -> None:
        n = ranks.codes.shape[1]
        strata, weights = ranks.design.of_rows(n)[0], ranks.design.pair_weights(n)
        present = ranks.codes >= 0
        self.present = ranks.used[None] if (ranks.observed == ranks.n_samples).all() else present
        self.sums = [
            scipy.sparse.csr_array((x, (strata, np.arange(n)))) for x in (weights, weights**2)
        ]

    def __call__(self, rows: Array, cols: Array) -> Array:
        if len(self.present) == 1:
            rows = cols = np.zeros(1, np.int64)
        masses = np.empty((len(rows), self.sums[0].shape[0]))
        for start, stop in spans(len(rows), 2e6 / self.present.shape[1]):
            shared = (self.present[rows[start:stop]] & self.present[cols[start:stop]]).T * 1.0
            masses[start:stop] = np.maximum(
                (self.sums[0] @ shared) ** 2 - self.sums[1] @ shared, 0
            ).T
        return np.asarray(masses / np.maximum(masses.sum(axis=1, keepdims=True), 1e-300))


def _common(a: Array, b: Array, workers: Workers) -> Array:
    """How many rows each mask of `a` has in common with each of `b`."""
    a, b = (
        np.packbits(np.pad(x, ((0, 0), (0, -x.shape[1] % 64))), 1).view(np.int64) for x in (a, b)
    )
    counts = np.empty((len(a), len(b)), np.int32)
    workers.run(
        lambda span: _count_common(a[slice(*span)], b, counts[slice(*span)]),
        spans(len(a), min(128, 1e8 / b.size)),
        0.5 * len(a) * b.size,
        "shared rows",
    )
    return counts


@kernel
def _count_common(a: Array, b: Array, counts: Array) -> None:
    for j in range(a.shape[0]):
        for k in range(b.shape[0]):
            shared = 0
            for word in range(a.shape[1]):
                shared += popcount(a[j, word] & b[k, word])
            counts[j, k] = shared
