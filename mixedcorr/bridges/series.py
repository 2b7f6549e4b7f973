"""The bridge as a power series in r (Mehler's formula): quick, and exact up to about |r| = 0.75.

Each margin has an antisymmetric array C, and τ(r) = 2 Σ_{a<b} C_ab C′_ab r^(a+b). The entries are
stored by degree a + b, so that a pair's coefficient of each power is one inner product.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..margin import EDGE, SHARE, TIED, Cells
from .slope import BOUND

DEGREE = 64
_OFFSETS = np.arange(DEGREE + 2) ** 2 // 4  # degree m starts at entry m² // 4
_ROOTS = np.sqrt(np.arange(DEGREE + 2.0))


class Series(NamedTuple):
    """One row per margin."""

    entries: Array  # √2 C
    tails: Array  # the norm of all entries past each degree, stored or not


def expand(cells: Cells) -> Series:
    edges, starts = cells
    z = np.clip(edges[:, EDGE], -40, 40)
    entries = np.zeros((len(starts) - 1, _OFFSETS[-1]))
    _expand(edges, z, ndtr(math.sqrt(2) * z), starts, np.zeros((6, DEGREE + 2)), entries)
    # All entries together give τ(1) of a column with itself: the share of untied pairs.
    tied = np.append(edges[:-1, TIED] * np.diff(edges[:, SHARE]) ** 2, 0)
    whole = 1 - np.add.reduceat(tied, starts[:-1])
    stored = np.add.reduceat(entries**2, _OFFSETS[1:-1], axis=1).cumsum(axis=1)
    rest = whole[:, None] - np.pad(stored, ((0, 0), (1, 0)))
    return Series(entries, np.sqrt(np.maximum(rest, 0)))


@kernel
def _expand(edges: Array, z: Array, wide: Array, starts: Array, room: Array, out: Array) -> None:
    """With g_a = h_a φ and U_a its integral, add each cell's share of C to its margin's row."""
    g_low, u_low, g_high, u_high, square = room[0], room[1], room[2], room[3], room[4]
    for m in range(len(starts) - 1):
        for e in range(starts[m], starts[m + 1]):
            g_low, u_low, g_high, u_high = g_high, u_high, g_low, u_low
            g_high[0], u_high[0] = math.exp(-z[e] * z[e] / 2) * 0.3989422804014327, edges[e, SHARE]
            for a in range(DEGREE + 1):
                g_high[a + 1] = (z[e] * g_high[a] - _ROOTS[a] * g_high[a - 1]) / _ROOTS[a + 1]
                u_high[a + 1] = -g_high[a] / _ROOTS[a + 1]
            if e == starts[m]:
                continue
            # square[a] = ∫ g_a² over the cell, by parts and the three-term recurrence.
            square[0], before = (wide[e] - wide[e - 1]) * 0.28209479177387814, 0.0
            for a in range(DEGREE // 2):
                jump = _ROOTS[a + 1] * (g_high[a] * g_high[a + 1] - g_low[a] * g_low[a + 1])
                square[a + 1] = ((2 * a + 1) * square[a] - jump) / (2 * a + 2)
                square[a + 1] += before / (2 * a + 2)
                before = jump
            for degree in range(1, DEGREE + 1):
                # ∫ g_a U_b, from the middle of the degree outwards, which is the stable way.
                half = degree // 2
                across = u_high[half] * u_high[half] - u_low[half] * u_low[half]
                integral = across / 2
                for a in range((degree - 1) // 2, -1, -1):
                    b = degree - a
                    if edges[e - 1, TIED]:
                        entry = u_high[a] * u_low[b] - u_high[b] * u_low[a]
                    else:
                        if b == a + 1:
                            integral = -square[a] / _ROOTS[b]
                        else:
                            integral = _ROOTS[a + 1] / _ROOTS[b] * (across - integral)
                        across = u_high[a] * u_high[b] - u_low[a] * u_low[b]
                        entry = 2 * integral - across
                    out[m, _OFFSETS[degree] + a] += _ROOTS[2] * entry


@kernel
def invert(
    entries: Array, tails: Array, left: Array, right: Array, shares: Array, tau: Array,
    tolerance: float, terms: Array, rests: Array, r: Array, unsure: Array,
) -> None:  # fmt: skip
    """Solve each pair's series for `tau`, adding powers until the rest provably cannot matter.

    Where DEGREE powers are too few, `r` is only a guess, and `unsure` is set. `left`, `right` and
    `shares` have a column for each stratum, and the series is the weighted sum of the strata's.
    """
    known = 0  # powers in `terms`, which serve until the margins change
    for i in range(len(tau)):
        goal, rate = abs(tau[i]), 0.0
        sign, last = 1.0 if tau[i] > 0 else -1.0, i - 1 if i else 0
        for s in range(left.shape[1]):
            rate += shares[i, s] * entries[left[i, s], 0] * entries[right[i, s], 0]
            changed = (left[i, s] != left[last, s]) | (right[i, s] != right[last, s])
            known *= not (changed | (shares[i, s] != shares[last, s]))
        x = goal / rate if goal < 0.7 * rate else 0.7
        degree, power = 0, x
        while True:
            # By Cauchy–Schwarz, the powers past `degree` add at most `rest`.
            rest = 1.0
            while degree < DEGREE and rest > 0.3 * tolerance * rate:
                degree, power = degree + 1, power * x
                if degree > known:
                    total = tail = 0.0
                    for s in range(left.shape[1]):
                        j, k, inner = left[i, s], right[i, s], 0.0
                        for at in range(
                            np.uint64(_OFFSETS[degree]), np.uint64(_OFFSETS[degree + 1])
                        ):
                            inner += entries[j, at] * entries[k, at]
                        total += shares[i, s] * inner
                        tail += shares[i, s] * tails[j, degree] * tails[k, degree]
                    terms[degree], rests[degree], known = total, tail, degree
                rest = power * rests[degree]
            low, high = 0.0, BOUND
            for _ in range(60):
                value, rate, power, signed = 0.0, 0.0, x, sign * x
                for m in range(degree, 0, -1):
                    rate, value = rate * signed + value, value * signed + terms[np.uint64(m)]
                    power *= x
                rate, short = rate * signed + value, goal - value * x
                low, high = (x, high) if short > 0 else (low, x)
                step = short / rate
                inside = rate > 0 and low <= x + step <= high
                x = x + step if inside else (low + high) / 2
                if (inside and abs(step) < 1e-6) or high - low < 1e-6:
                    break
            unsure[i] = not inside or power * rests[degree] > tolerance * rate
            if not unsure[i] or degree == DEGREE:
                break
        r[i] = sign * x
