"""The rows that two columns share, and whether they are enough to tell a correlation."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from _mixedcore.compiling import kernel
from _mixedcore.frozen import TINY, Array

from ..parallel import Workers, slices
from .ranks import Ranks
from .simd import popcount

# A pair is fully trusted from this many shared rows on: a rule of thumb. A small table is thin
# throughout, and only what its missing values cost is news, so there a third of the rows will do.
_ENOUGH_ROWS = 30
_ENOUGH_SHARE = 1 / 3
_NEVER_ENOUGH_BELOW = 5

# A question was skipped after some answer if the shared rows hold under a tenth of the other
# answers that are expected. With fewer than ten expected, chance can do that.
_MIN_EXPECTED_ANSWERS = 10
_MAX_SHORTFALL = 10

_VALUES_PER_BLOCK = 2e6
_PAIRS_PER_BLOCK = 2**18


class Overlap(NamedTuple):
    """For each pair of columns."""

    n_rows: Array
    trust: Array  # from 0, where the shared rows say nothing, to 1, where they are enough


def n_shared_field(overlap: Overlap | None) -> Array | None:
    """As results give it: None without missing values."""
    return overlap.n_rows if overlap and np.ptp(overlap.n_rows) else None


def shared_rows(left: Ranks, right: Ranks, workers: Workers) -> Array:
    return rows_in_common(left.pooled.observed_bits, right.pooled.observed_bits, workers)


def trust_in(n_shared: Array, n_rows: int) -> Array:
    """The trust that so many shared rows deserve, in a table of `n_rows`."""
    enough = min(n_rows, np.clip(_ENOUGH_SHARE * n_rows, _NEVER_ENOUGH_BELOW, _ENOUGH_ROWS))
    return np.asarray(np.clip((n_shared - 1) / max(enough - 1, 1), 0, 1))


def find_overlap(ranks: Ranks, tau: Array, workers: Workers) -> Overlap | None:
    """None if every pair has all the rows. `tau` is 0 where a column does not vary."""
    varies = ranks.varies
    pooled = ranks.pooled
    are_compared = _vary_in_a_common_stratum(ranks)
    if are_compared is None and not ranks.has_missing:
        return None

    n_shared = shared_rows(pooled, pooled, workers)
    trust = trust_in(n_shared, ranks.n_used_rows)
    if are_compared is not None:
        trust *= are_compared
    tied = np.flatnonzero(varies & (pooled.n_tied_pairs > 0))
    for part in slices(len(tied), _PAIRS_PER_BLOCK / ranks.n_columns):
        some = tied[part]
        trust[some] *= ~_is_skip_pattern(pooled, some, n_shared[some], workers=workers)
    for j in tied.tolist():
        has_lost_rows = n_shared[j] < pooled.n_observed[j]
        suspects = np.flatnonzero((tau[j] == 0) & (trust[j] > 0) & has_lost_rows)
        for part in slices(len(suspects), _VALUES_PER_BLOCK / ranks.n_rows):
            trust[j, suspects[part]] *= _varies_in_shared_rows(pooled, j, suspects[part])

    trust = np.minimum(trust, trust.T)
    # The correlations of constant columns are 0, and are warned of.
    trust[~varies] = 1
    trust[:, ~varies] = 1
    np.fill_diagonal(trust, 1)
    return Overlap(n_shared, trust)


def _vary_in_a_common_stratum(ranks: Ranks) -> Array | None:
    """Columns that vary only in different strata are never compared. None if there are no such."""
    varies = ranks.varies
    by_stratum = ranks.varies_in_stratum
    if by_stratum[varies].all():
        return None
    are_compared = by_stratum.astype(np.float32) @ by_stratum.T > 0
    return None if are_compared[varies][:, varies].all() else np.asarray(are_compared)


def _is_skip_pattern(ranks: Ranks, tied: Array, n_shared: Array, *, workers: Workers) -> Array:
    """Shape (tied, p). A question asked only after one answer leaves that column constant."""
    is_skipped = np.zeros(n_shared.shape, bool)
    ends = [(0 * ranks.n_levels, ranks.n_at_minimum), (ranks.n_levels - 1, ranks.n_at_maximum)]
    for end_code, n_at_end in ends:
        other_answers = ranks.observed_bits[tied] & ~ranks.bits_at(end_code[tied], tied)
        n_found = rows_in_common(other_answers, ranks.observed_bits, workers)
        share_of_other_answers = 1 - n_at_end / np.maximum(ranks.n_observed, 1)
        n_expected = n_shared * share_of_other_answers[tied, None]
        is_skipped |= (n_expected >= _MIN_EXPECTED_ANSWERS) & (
            n_found < n_expected / _MAX_SHORTFALL
        )
    return is_skipped


def _varies_in_shared_rows(ranks: Ranks, j: int, others: Array) -> Array:
    codes = np.where(ranks.is_observed(others), ranks.codes_of(j), -1)
    is_below_largest = (codes >= 0) & (codes < codes.max(axis=1, keepdims=True))
    return np.asarray(is_below_largest.any(axis=1))


class StratumShares:
    """Called with pairs of columns, it gives the share of each stratum in their tau.

    The shape is (pairs, strata), or (1, strata) if no value is missing.
    """

    def __init__(self, ranks: Ranks) -> None:
        weights = ranks.weighting.pair_weights(ranks.n_rows)
        places = (ranks.weighting.row_strata(ranks.n_rows), np.arange(ranks.n_rows))
        self.weights = scipy.sparse.csr_array((weights, places))
        self.squared_weights = scipy.sparse.csr_array((weights**2, places))
        self.is_observed = ranks.pooled.is_observed(
            np.arange(ranks.n_columns if ranks.has_missing else 1)
        )

    def __call__(self, first: Array, second: Array) -> Array:
        if len(self.is_observed) == 1:
            first = second = np.zeros(1, np.int64)
        n_strata, n_rows = self.weights.shape
        masses = np.empty((len(first), n_strata))
        for part in slices(len(first), _VALUES_PER_BLOCK / n_rows):
            is_shared = (self.is_observed[first[part]] & self.is_observed[second[part]]).T * 1.0
            of_all_pairs = (self.weights @ is_shared) ** 2 - self.squared_weights @ is_shared
            masses[part] = np.maximum(of_all_pairs, 0).T
        return np.asarray(masses / np.maximum(masses.sum(axis=1, keepdims=True), TINY))


def rows_in_common(left: Array, right: Array, workers: Workers) -> Array:
    """How many rows each left mask has in common with each right one; both are words of bits."""
    counts = np.empty((len(left), len(right)), np.int32)
    workers.run(
        lambda part: _count_common(left[part], right, counts[part]),
        slices(len(left), min(128, 1e8 / right.size)),
        nanoseconds=0.5 * len(left) * right.size,
        label="shared rows",
    )
    return counts


@kernel
def _count_common(left: Array, right: Array, counts: Array) -> None:
    for j in range(left.shape[0]):
        for k in range(right.shape[0]):
            n_common = 0
            for word in range(left.shape[1]):
                n_common += popcount(left[j, word] & right[k, word])
            counts[j, k] = n_common
