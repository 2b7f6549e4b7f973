"""The sum of products of mid-ranks, and its exact cumulants when one column is shuffled."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..kendall import Ranks
from ..workers import spans


class Scores(NamedTuple):
    """One set's mid-ranks, as centred shares of their stratum."""

    values: Array  # (p, n), 0 in a gap
    present: Array | None  # as floats; None without gaps
    steps: Array  # (p,): the largest move from one value to the next

    def take(self, columns: Any) -> "Scores":
        present = None if self.present is None else self.present[columns]
        return Scores(self.values[columns], present, self.steps[columns])


def mid_ranks(ranks: Ranks) -> Scores:
    values, steps = np.empty(ranks.codes.shape), np.zeros(len(ranks.codes))
    for start, stop in spans(len(values), 2**16 / ranks.codes.shape[1]):
        levels, places = ranks.levels_together(np.arange(start, stop))
        middles, owner = (levels.low + levels.high - 1) / 2, levels.strata // ranks.design.n_strata
        values[start:stop] = np.append(middles, 0)[places]
        # From one column or stratum to the next they fall, which is no step.
        np.maximum.at(steps, start + owner[1:], np.diff(middles))
    gaps = (ranks.observed < ranks.n_samples).any()
    return Scores(values, (ranks.codes >= 0) * 1.0 if gaps else None, steps)


def cumulants(a: Scores, b: Scores, groups: Sequence[Array]) -> Array:
    """Shape (4, p, q): the statistic less its mean, and its cumulants 2 to 4, added over strata.

    Each of `groups` has shape (strata, rows), and holds strata of one size.
    """
    total = np.zeros((4, len(a.values), len(b.values)))
    for group in groups:
        for start, stop in spans(len(group), 2**18 / total[0].size):
            for own, part in zip(total, _of_strata(a, b, group[start:stop]), strict=True):
                own += part.sum(axis=0)
    return total


def _of_strata(a: Scores, b: Scores, rows: Array) -> list[Array]:
    x, y = a.values[:, rows].transpose(1, 0, 2), b.values[:, rows].transpose(1, 2, 0)
    n: Any = float(rows.shape[1])
    if a.present is None or b.present is None:
        x_sums = [power.sum(axis=2, keepdims=True) for power in _powers(x)]
        y_sums = [power.sum(axis=1, keepdims=True) for power in _powers(y)]
    else:
        x_has, y_has = a.present[:, rows].transpose(1, 0, 2), b.present[:, rows].transpose(1, 2, 0)
        n = np.maximum(x_has @ y_has, 1)
        x_sums, y_sums = [z @ y_has for z in _powers(x)], [x_has @ z for z in _powers(y)]
    (a2, a3, a4), (b2, b3, b4) = _central(x_sums, n), _central(y_sums, n)
    # A term that needs more rows than there are has a numerator of 0.
    f2, f3, f4 = _falling(n)
    variance = a2 * (n / f2) * b2
    fourth = a4 * (1 / n + 4 / f2) * b4 + (a2 * a2 - a4) * (3 / f2) * (b2 * b2 - b4)
    fourth += (2 * a4 - a2 * a2) * (6 / f3 + 9 / f4) * (2 * b4 - b2 * b2)
    centred = (x @ y - x_sums[0] / n * y_sums[0]) * (variance > 0)
    return [centred, variance, a3 * (n * n / f3) * b3, fourth - 3 * variance**2]


def _falling(n: Any) -> list[Any]:
    """n (n − 1), and so on to (n − 3)."""
    factors = (np.maximum(n - k, 1) for k in (1, 2, 3))
    return list(itertools.accumulate(factors, np.multiply, initial=n))[1:]


def _powers(values: Array) -> Iterator[Array]:
    return itertools.accumulate([values] * 4, np.multiply)


def _central(sums: list[Array], n: Any) -> tuple[Array, Array, Array]:
    s1, s2, s3, s4 = sums
    mean = s1 / n
    second = s2 - mean * s1
    varies = second > 1e-11 * s2
    third = s3 - mean * (3 * s2 - 2 * mean * s1)
    fourth = s4 - mean * (4 * s3 - mean * (6 * s2 - 3 * mean * s1))
    return second * varies, third * varies, fourth * varies
