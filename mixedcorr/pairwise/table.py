"""Test every pair of columns, within a table or between two sets."""

from typing import Any, Literal

import numpy as np

from _mixedcore.arguments import one_of
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import Names, listed_pairs
from _mixedcore.reading import Source, two_sets

from ..bridges import sine
from ..column_types import ranked
from ..compositions import warn_of_totals
from ..evidence import indicator_scales
from ..kendall import Ranks, shared_rows, tau_of_ranks, warn_of_thin
from ..sampling import Sample, Types, read_sample
from ..thresholds import estimate_bridges
from ..workers import Workers, spans
from .moments import cumulants, mid_ranks
from .result import PairTests
from .tails import by_cumulants, fisher

_BYTES_PER_PAIR = 160


def pair_tests(
    data: Any,
    x: Any = None,
    y: Any = None,
    *,
    types: Types = None,
    strata: Any = None,
    adjust: Literal["bh", "by"] | None = "bh",
    threads: int | None = None,
    progress: bool | None = None,
) -> PairTests:
    """Test each pair of columns for independence, and control false discoveries.

    The test holds on rare columns, few rows and gaps. It compares the correlation of mid-ranks with
    its distribution under shuffling, or is Fisher's exact test for two binary columns.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    x, y : optional
        Two sets, as in `sparsecca.cca`: each column of one is tested with each of the other. By
        default every pair of the table.
    types, strata, threads, progress
        As in `latent_correlation`. With strata, rows are compared within each only.
    adjust : {"bh", "by", None}
        Benjamini and Hochberg's adjustment, or Benjamini and Yekutieli's, which holds under any
        dependence.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(100, 4))
    >>> table[:, 3] = table[:, 0] + table[:, 3] > 1
    >>> pair_tests(table)
    PairTests(6 pairs, 1 found at a false discovery rate of 5%)
      0 and 3: +0.60, p = 0.00023
    """
    one_of(adjust, "adjust", "bh", "by", None)
    workers, between = Workers(threads, progress), x is not None or y is not None
    sets: list[Array] = []

    def chosen(source: Source, taken: list[int]) -> list[int]:
        first, second = (y, None) if x is None else (x, y)
        both = two_sets(first, second, source.names, source.n_columns, taken)
        sets.extend(both[:: -1 if x is None else 1])
        return list(np.concatenate(sets).tolist())

    sample = read_sample(data, types, strata, only=chosen if between else None)
    p = len(sample.columns)
    split = int(np.isin(sample.columns, sets[0]).sum()) if between else p
    left, right = np.arange(split), np.arange(split if between else 0, p)
    count = split * len(right) if between else p * (p - 1) // 2
    if not count:
        raise ValueError("The table has one variable, and so no pair to test.")
    require_memory(_BYTES_PER_PAIR * count, f"Testing {count:,} pairs", "Choose sets with x and y.")
    warn_of_totals(sample.table)
    ranks, kinds = ranked(sample, workers)
    warn_of_thin(sample.table, ranks, None)
    sides = (ranks.take(left), ranks.take(right)) if between else (ranks, ranks)
    wanted = np.ones((split, len(right)), bool) if between else ~np.tri(p, dtype=bool)
    rows, cols = np.nonzero(wanted)
    cols += right[0]
    block = tau_of_ranks(*sides, "a", workers)[0]
    shared = (
        np.full(count, ranks.n_samples) if ranks.complete else shared_rows(*sides, workers)[wanted]
    )
    unadjusted = _pvalues(ranks, left, right, workers)[wanted]
    tested, pvalue = ~np.isnan(unadjusted), np.ones(count)
    _warn_of_untested(
        sample.table.names, rows, cols, ~tested & ranks.varies[rows] & ranks.varies[cols]
    )
    unadjusted[~tested] = 1
    pvalue[tested] = _adjusted(unadjusted[tested], adjust)
    places, names = _places(sample)
    tau = block[wanted]
    correlation = _correlations(ranks, kinds, rows, cols, tau if between else block, workers)
    return PairTests(
        places[rows], places[cols], correlation, tau, shared, unadjusted, pvalue, names, adjust
    )


def _pvalues(ranks: Ranks, left: Array, right: Array, workers: Workers) -> Array:
    """Shape (left, right); NaN where there is nothing to test. Of a square, the upper part."""
    scores, n = mid_ranks(ranks), ranks.codes.shape[1]
    used = np.flatnonzero(ranks.used)
    strata = ranks.design.of_rows(n)[0][used]
    sizes, order = np.bincount(strata)[strata], np.argsort(strata, kind="stable")
    groups = [used[order[sizes[order] == size]].reshape(-1, size) for size in np.unique(sizes)]
    result = np.full((len(left), len(right)), np.nan)

    def task(span: tuple[int, int]) -> None:
        skip = max(span[0] - int(right[0]), 0)
        a, b = scores.take(slice(*span)), scores.take(slice(right[0] + skip, None))
        centred, variance, third, fourth = cumulants(a, b, groups)
        varies, steps = variance > 0, np.outer(a.steps, b.steps)
        parts = (part[varies] for part in (centred, variance, third, fourth, steps))
        result[slice(*span), skip:][varies] = by_cumulants(*parts)

    workers.run(task, spans(len(left), 2**16 / len(right)), 150.0 * result.size, "tests")
    if ranks.design.strata is None:
        a, b = (np.flatnonzero(ranks.levels[side] == 2) for side in (left, right))
        if len(a) and len(b):
            block = np.ix_(a, b)
            exact = _fisher(ranks.codes[left[a]], ranks.codes[right[b]])
            result[block] = np.where(np.isnan(result[block]), np.nan, exact)
    return result


def _fisher(a: Array, b: Array) -> Array:
    n, first, second, both = (
        ((a >= i) * 1.0 @ (b >= k).T).ravel() for i, k in ((0, 0), (1, 0), (0, 1), (1, 1))
    )
    fisher(n, first, second, both, out := np.empty(len(n)))
    return out.reshape(len(a), len(b))


def _adjusted(pvalues: Array, adjust: str | None) -> Array:
    from scipy.stats import false_discovery_control  # slow to import

    return np.asarray(false_discovery_control(pvalues, method=adjust) if adjust else pvalues)


def _correlations(
    ranks: Ranks, types: tuple[str, ...], rows: Array, cols: Array, tau: Array, workers: Workers
) -> Array:
    """`tau` has an entry for each pair, or is the whole matrix, whose pairs share more work."""
    bridges = estimate_bridges(ranks, types)
    if tau.ndim == 2:
        r = bridges.matrix(tau, workers)[rows, cols]
    else:
        sine(tau, r := np.empty_like(tau))
        if (own := bridges.tied[rows] | bridges.tied[cols]).any():
            r[own] = bridges.invert(rows[own], cols[own], tau[own], workers)
    if (indicators := np.array(types) == "indicator").any():
        scales, both = indicator_scales(bridges, types), indicators[rows] & indicators[cols]
        r *= scales[rows] * scales[cols]
        their, place = ranks.take(np.flatnonzero(indicators)), np.cumsum(indicators) - 1
        r[both] = tau_of_ranks(their, their, "b", workers)[0][place[rows[both]], place[cols[both]]]
    return np.asarray(r)


def _places(sample: Sample) -> tuple[Array, Names]:
    """Each variable's position in the caller's table, and the names of all positions."""
    places, names, size = np.array(sample.columns), sample.source.names, sample.source.n_columns
    if added := [name for name in sample.indicators if name]:
        places[[bool(name) for name in sample.indicators]] = size + np.arange(len(added))
        names = (*(names or range(size)), *added)
    return places, None if names is None else tuple(names)


def _warn_of_untested(names: Names, rows: Array, cols: Array, untested: Array) -> None:
    if untested.any():
        pairs = listed_pairs(names, rows[untested], names, cols[untested])
        warn(f"Pairs with no shared rows that vary were not tested: {pairs}.", DegenerateWarning)
