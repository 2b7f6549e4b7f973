"""Estimate each column's margin, in each stratum, and with them the bridges of all pairs."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from _mixedcore.frozen import Array

from .bridges import Bridges
from .kendall import Ranks, StratumShares
from .margin import CONTINUOUS, Cells, Margin, pack
from .sampling import Levels

MOST_LEVELS = 1000  # a bridge between ordinal columns costs the product of their levels


def estimate_bridges(ranks: Ranks, types: Sequence[str]) -> Bridges:
    """From the rows that each column has. A constant column counts as continuous."""
    varies = ranks.varies
    if ranks.design.plain:
        numbers = {CONTINUOUS: 0}
        margins = (
            _margin(ranks, j, name) if name != "continuous" and varies[j] else CONTINUOUS
            for j, name in enumerate(types)
        )
        which = np.array([[numbers.setdefault(x, len(numbers))] for x in margins], np.int64)
        return Bridges(pack(list(numbers)), which)
    # Many strata repeat a few margins, so each is kept once, under the bytes of its edges.
    known = {pack([CONTINUOUS]).edges.tobytes(): 0}
    which = np.zeros(ranks.varying.shape, np.int64)
    for j, name in enumerate(types):
        if varies[j] and (name != "continuous" or not ranks.varying[j].all()):
            for stratum, edges in _edges(ranks.levels_of(j), name):
                which[j, stratum] = known.setdefault(edges.tobytes(), len(known))
    edges = np.frombuffer(bytearray().join(known)).reshape(-1, 3)
    starts = np.cumsum([0, *(len(key) // edges[0].nbytes for key in known)], dtype=np.int64)
    shares = StratumShares(ranks) if ranks.design.strata is not None else None
    return Bridges(Cells(edges, starts), which, shares)


def _edges(levels: Levels, name: str) -> Iterator[tuple[int, Array]]:
    """Each stratum's margin, as `margin.pack` lays it out."""
    tied, first = levels.tied(name), levels.low == 0
    begins = first | tied | np.roll(tied, 1)
    many = np.bincount(levels.strata)[levels.strata] > MOST_LEVELS
    bins, tops = np.floor(levels.low * MOST_LEVELS), np.floor(levels.high * MOST_LEVELS)
    if name == "ordinal":
        begins &= first | ~many | (bins != np.roll(bins, 1)) | (tops > bins + 1)
    ends = np.r_[np.flatnonzero(first[begins])[1:], begins.sum()]
    shares, flags = np.insert(levels.low[begins], ends, 1), np.insert(tied[begins], ends, False)
    edges, ends = np.column_stack([ndtri(shares), shares, flags]), ends + np.arange(len(ends)) + 1
    spans = itertools.pairwise([0, *ends.tolist()])
    return zip(levels.strata[first].tolist(), (edges[a:b] for a, b in spans), strict=True)


def _margin(ranks: Ranks, j: int, name: str) -> Margin:
    n = ranks.observed[j]
    if name in ("binary", "ordinal", "indicator") or ranks.levels[j] == 2:
        return Margin("ordinal", _thinned(np.cumsum(ranks.counts(j))[:-1] / n))
    # A single row at an end is no tie, so that end stays free.
    low = [ranks.floor[j] / n] if name != "capped" and ranks.floor[j] > 1 else []
    high = [(n - ranks.cap[j]) / n] if name != "truncated" and ranks.cap[j] > 1 else []
    if not low and not high:
        return CONTINUOUS
    return Margin("bounded" if low and high else "truncated" if low else "capped", low + high)


def _thinned(cuts: Array) -> Array:
    """Past MOST_LEVELS, merge neighbouring levels that lie in the same thousandth of the rows."""
    if len(cuts) < MOST_LEVELS:
        return cuts
    bins = np.floor(np.r_[0, cuts, 1] * MOST_LEVELS)
    return np.asarray(cuts[(bins[1:-1] != bins[:-2]) | (bins[2:] > bins[1:-1] + 1)])
