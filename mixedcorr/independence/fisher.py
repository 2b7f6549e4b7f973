"""Fisher's exact test, for two binary columns."""

import math

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import TINY, Array

from ..kendall import Ranks, rows_in_common
from ..parallel import ONE_THREAD

# Tables whose chances differ by less than this share are equally likely.
_ROUNDING = 1e-9
# Tables that are less likely than the one seen by this factor are lost in rounding, all together.
_NEGLIGIBLE = 1e-20


def fisher_pvalues(ranks: Ranks, left: Array, right: Array) -> Array:
    """Shape (left, right), for columns of two levels."""
    left_observed, left_ones = _observed_and_ones(ranks, left)
    right_observed, right_ones = _observed_and_ones(ranks, right)

    def count(left_bits: Array, right_bits: Array) -> Array:
        return rows_in_common(left_bits, right_bits, ONE_THREAD).astype(np.float64).ravel()

    pvalues = np.empty(len(left) * len(right))
    _fisher(
        n=count(left_observed, right_observed),
        first=count(left_ones, right_observed),
        second=count(left_observed, right_ones),
        both=count(left_ones, right_ones),
        out=pvalues,
    )
    return pvalues.reshape(len(left), len(right))


def _observed_and_ones(ranks: Ranks, columns: Array) -> tuple[Array, Array]:
    return ranks.observed_bits[columns], ranks.bits_at(np.ones(len(columns), np.int32), columns)


@kernel
def _fisher(n: Array, first: Array, second: Array, both: Array, out: Array) -> None:
    """The chance of a table no likelier than the one seen. Chances are relative to the mode's."""
    for i in range(len(out)):
        a = first[i]
        b = second[i]
        rest = n[i] - a - b
        mode = float(math.floor((a + 1) * (b + 1) / (n[i] + 2)))

        seen = 1.0
        k = mode
        step = 1 if both[i] > mode else -1
        while k != both[i] and seen > TINY:
            seen *= _ratio_to_next(k, step, a, b, rest)
            k += step
        threshold = seen * (1 + _ROUNDING) if seen > TINY else 0.0

        least = _NEGLIGIBLE * threshold if _NEGLIGIBLE * threshold > TINY else TINY
        total = 1.0
        as_rare = 1.0 if threshold >= 1 else 0.0
        for step in (1, -1):
            k = mode
            chance = _ratio_to_next(k, step, a, b, rest)
            while chance > least:
                total += chance
                as_rare += chance if chance <= threshold else 0.0
                k += step
                chance *= _ratio_to_next(k, step, a, b, rest)
        out[i] = as_rare / total


@helper
def _ratio_to_next(k: float, step: int, a: float, b: float, rest: float) -> float:
    """The hypergeometric chance of k + step rows with both ones, over that of k."""
    if step == 1:
        return (a - k) * (b - k) / ((k + 1) * (rest + k + 1))
    return k * (rest + k) / ((a - k + 1) * (b - k + 1))
