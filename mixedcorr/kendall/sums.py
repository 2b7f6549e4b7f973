"""Tau's numerator and denominator, added over the strata."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..parallel import Workers, slices
from . import choice, costs, denominators, weighted
from .ranks import Ranks

_ENTRIES_PER_CHUNK = 2**15


class TauSums(NamedTuple):
    """Over pairs of rows. Tau is the first, over the geometric mean of the others."""

    concordance: Array  # (p, q)
    left_pairs: Array  # all pairs, or those untied in the left column; broadcasts to (p, q)
    right_pairs: Array | None  # those untied in the right column; None for tau-a


def tau_sums(left: Ranks, right: Ranks, *, variant: str, workers: Workers) -> TauSums:
    if left.weighting.is_plain:
        return _of_one_stratum(left, right, variant=variant, workers=workers)
    if are_many_strata(left, right):
        return of_all_strata(left, right, variant=variant, workers=workers)
    return of_each_stratum(left, right, variant=variant, workers=workers)


def of_each_stratum(left: Ranks, right: Ranks, *, variant: str, workers: Workers) -> TauSums:
    """Each stratum is a table of its own, and gets the kernels that suit it."""
    concordance = left_pairs = right_pairs = None
    for left_part, right_part, factor in _strata(left, right):
        sums = _of_one_stratum(left_part, right_part, variant=variant, workers=workers)
        concordance = _added(concordance, sums.concordance, factor)
        left_pairs = _added(left_pairs, sums.left_pairs, factor)
        if sums.right_pairs is not None:
            right_pairs = _added(right_pairs, sums.right_pairs, factor)
        del sums  # before the next stratum's take as much room
    # Reading the design made sure of a stratum with two rows.
    assert concordance is not None
    assert left_pairs is not None
    return TauSums(concordance, left_pairs, right_pairs)


def _of_one_stratum(left: Ranks, right: Ranks, *, variant: str, workers: Workers) -> TauSums:
    concordance = choice.concordance(left, right, workers)
    if variant == "a":
        return TauSums(concordance, denominators.all_pairs(left, right, workers), None)
    left_pairs = denominators.untied_pairs(left, right, workers)
    if left is right:
        return TauSums(concordance, left_pairs, left_pairs.T)
    return TauSums(concordance, left_pairs, denominators.untied_pairs(right, left, workers).T)


def are_many_strata(left: Ranks, right: Ranks) -> bool:
    """Whether one sweep through all strata is faster than taking them one by one."""
    if left.weighting.strata is None:
        return False
    n_pairs = left.n_columns * right.n_columns / (2 if left is right else 1)
    at_once = costs.of_all_strata_at_once(left.n_rows, n_pairs)
    return at_once < costs.of_strata_one_by_one(left.weighting.n_strata, n_pairs)


def of_all_strata(left: Ranks, right: Ranks, *, variant: str, workers: Workers) -> TauSums:
    # With missing values, tau-b needs each pair's untied weight from both of its sides.
    one_side_suffices = variant == "a" or left.is_complete
    sums = weighted.sums(left, right, workers, mirrored=one_side_suffices)
    if variant == "a":
        return TauSums(sums.concordance, sums.all_pairs, None)
    if left is not right:
        return TauSums(sums.concordance, sums.untied, weighted.sums(right, left, workers).untied.T)
    untied = sums.untied.diagonal()[:, None] if one_side_suffices else sums.untied
    return TauSums(sums.concordance, untied, untied.T)


def _strata(left: Ranks, right: Ranks) -> Iterator[tuple[Ranks, Ranks, float]]:
    """Each stratum of both tables, and the factor by which its pairs of rows count."""
    weighting = left.weighting
    strata = weighting.row_strata(left.n_rows)
    pair_weights = weighting.pair_weights(left.n_rows)
    counted = np.flatnonzero(weighting.row_weights(left.n_rows) > 0)
    counted = counted[np.argsort(strata[counted], kind="stable")]
    for rows in np.split(counted, np.flatnonzero(np.diff(strata[counted])) + 1):
        # Equal weights stay out of the kernels, which then count in integers.
        weights = None if weighting.weights is None else pair_weights[rows]
        factor = pair_weights[rows[0]] ** 2 if weights is None else 1.0
        stratum = int(strata[rows[0]])
        left_part = left.of_stratum(stratum, rows, weights)
        right_part = left_part if left is right else right.of_stratum(stratum, rows, weights)
        yield left_part, right_part, factor


def _added(total: Array | None, term: Array, factor: float) -> Array:
    """`total` plus `factor` times `term`; in the place of `total`, unless it has to be widened."""
    if total is None:
        return factor * term
    shape = np.broadcast_shapes(total.shape, term.shape)
    if total.shape != shape:
        total = np.broadcast_to(total, shape).copy()
    term = np.broadcast_to(term, shape)
    for rows in slices(shape[0], _ENTRIES_PER_CHUNK / shape[1]):
        total[rows] += factor * term[rows]
    return total
