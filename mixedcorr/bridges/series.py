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

from .cells import EDGE, FINITE_EDGE, SHARE, TIED, Cells
from .slope import BOUND

DEGREE = 64
_OFFSETS = np.arange(DEGREE + 2, dtype=np.int64) ** 2 // 4  # degree m starts at entry m² // 4
_ROOTS = np.sqrt(np.arange(DEGREE + 2.0))
_DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
_INTEGRAL_OF_SQUARED_DENSITY = 1 / (2 * math.sqrt(math.pi))

# The first guess is linear in tau, and stays where the series is sure to serve.
_MAX_FIRST_GUESS = 0.7
# Powers are added with this margin, as the root moves a little when they are.
_TOLERANCE_MARGIN = 0.3
_MAX_NEWTON_STEPS = 60
# After a Newton step this small, the error left is of the order of its square.
_LAST_STEP = 1e-6


class Series(NamedTuple):
    """One row per margin."""

    entries: Array  # √2 C
    tails: Array  # the norm of all entries past each degree, stored or not


def expand(cells: Cells) -> Series:
    z = np.clip(cells.edges[:, EDGE], -FINITE_EDGE, FINITE_EDGE)
    entries = np.zeros((len(cells.starts) - 1, _OFFSETS[-1]))
    _expand(
        edges=cells.edges,
        z=z,
        cdf_of_root2_z=ndtr(math.sqrt(2) * z),
        starts=cells.starts,
        scratch=np.zeros((5, DEGREE + 2)),
        out=entries,
    )
    # All entries together give τ(1) of a column with itself: the share of untied pairs.
    untied_share = 1 - cells.sum_over_tied(np.diff(cells.edges[:, SHARE]) ** 2)
    up_to_degree = np.add.reduceat(entries**2, _OFFSETS[1:-1], axis=1).cumsum(axis=1)
    past_degree = untied_share[:, None] - np.pad(up_to_degree, ((0, 0), (1, 0)))
    return Series(entries, np.sqrt(np.maximum(past_degree, 0)))


@kernel
def _expand(
    edges: Array, z: Array, cdf_of_root2_z: Array, starts: Array, scratch: Array, out: Array
) -> None:
    """Add each cell's share of C to its margin's row of `out`.

    With h_a the normalised Hermite polynomials, g_a is h_a φ and U_a its integral. Both are held at
    the cell's low and high edge.
    """
    g_low = scratch[0]
    u_low = scratch[1]
    g_high = scratch[2]
    u_high = scratch[3]
    square = scratch[4]
    for m in range(len(starts) - 1):
        for e in range(starts[m], starts[m + 1]):
            g_low, g_high = g_high, g_low
            u_low, u_high = u_high, u_low
            g_high[0] = math.exp(-z[e] * z[e] / 2) * _DENSITY_AT_ZERO
            u_high[0] = edges[e, SHARE]
            for a in range(DEGREE + 1):
                g_high[a + 1] = (z[e] * g_high[a] - _ROOTS[a] * g_high[a - 1]) / _ROOTS[a + 1]
                u_high[a + 1] = -g_high[a] / _ROOTS[a + 1]
            if e == starts[m]:
                continue

            # square[a] = ∫ g_a² over the cell, by parts and the three-term recurrence.
            square[0] = (cdf_of_root2_z[e] - cdf_of_root2_z[e - 1]) * _INTEGRAL_OF_SQUARED_DENSITY
            previous_jump = 0.0
            for a in range(DEGREE // 2):
                jump = _ROOTS[a + 1] * (g_high[a] * g_high[a + 1] - g_low[a] * g_low[a + 1])
                square[a + 1] = ((2 * a + 1) * square[a] - jump) / (2 * a + 2)
                square[a + 1] += previous_jump / (2 * a + 2)
                previous_jump = jump

            for degree in range(1, DEGREE + 1):
                # ∫ g_a U_b, from the middle of the degree outwards, which is the stable way.
                half = degree // 2
                boundary = u_high[half] * u_high[half] - u_low[half] * u_low[half]
                integral = boundary / 2
                for a in range((degree - 1) // 2, -1, -1):
                    b = degree - a
                    if edges[e - 1, TIED]:
                        entry = u_high[a] * u_low[b] - u_high[b] * u_low[a]
                    else:
                        if b == a + 1:
                            integral = -square[a] / _ROOTS[b]
                        else:
                            integral = _ROOTS[a + 1] / _ROOTS[b] * (boundary - integral)
                        boundary = u_high[a] * u_high[b] - u_low[a] * u_low[b]
                        entry = 2 * integral - boundary
                    out[m, _OFFSETS[degree] + a] += _ROOTS[2] * entry


@kernel
def invert(
    entries: Array,
    tails: Array,
    left: Array,
    right: Array,
    shares: Array,
    tau: Array,
    tolerance: float,
    coefficients: Array,
    remainders: Array,
    r: Array,
    is_guess: Array,
) -> None:
    """Solve each pair's series for `tau`, adding powers until the rest provably cannot matter.

    It writes `r`; where DEGREE powers are too few, it sets `is_guess`. `left`, `right` and `shares`
    have a column for each stratum, and the series is the weighted sum of the strata's.
    `coefficients` and `remainders` are scratch space.
    """
    n_strata = left.shape[1]
    n_known = 0  # coefficients, which serve until the margins change
    for i in range(len(tau)):
        goal = abs(tau[i])
        sign = 1.0 if tau[i] > 0 else -1.0
        previous = i - 1 if i else 0
        slope = 0.0
        for s in range(n_strata):
            slope += shares[i, s] * entries[left[i, s], 0] * entries[right[i, s], 0]
            has_changed = (left[i, s] != left[previous, s]) | (right[i, s] != right[previous, s])
            if has_changed | (shares[i, s] != shares[previous, s]):
                n_known = 0

        x = goal / slope if goal < _MAX_FIRST_GUESS * slope else _MAX_FIRST_GUESS  # |r|
        degree = 0
        next_power = x
        while True:
            # Add powers. By Cauchy–Schwarz, those past `degree` add at most `error`.
            error = 1.0
            while degree < DEGREE and error > _TOLERANCE_MARGIN * tolerance * slope:
                degree += 1
                next_power *= x
                if degree > n_known:
                    first = np.uint64(_OFFSETS[degree])
                    last = np.uint64(_OFFSETS[degree + 1])
                    coefficient = remainder = 0.0
                    for s in range(n_strata):
                        j = left[i, s]
                        k = right[i, s]
                        product = 0.0
                        for at in range(first, last):
                            product += entries[j, at] * entries[k, at]
                        coefficient += shares[i, s] * product
                        remainder += shares[i, s] * tails[j, degree] * tails[k, degree]
                    coefficients[degree] = coefficient
                    remainders[degree] = remainder
                    n_known = degree
                error = next_power * remainders[degree]

            # Newton's method on that polynomial, by Horner's rule, within a shrinking bracket.
            low = 0.0
            high = BOUND
            for _ in range(_MAX_NEWTON_STEPS):
                signed = sign * x
                value = slope = 0.0
                next_power = x
                for m in range(degree, 0, -1):
                    slope = slope * signed + value
                    value = value * signed + coefficients[np.uint64(m)]
                    next_power *= x
                slope = slope * signed + value
                shortfall = goal - value * x
                low = x if shortfall > 0 else low
                high = high if shortfall > 0 else x
                step = shortfall / slope
                is_inside = slope > 0 and low <= x + step <= high
                x = x + step if is_inside else (low + high) / 2
                if (is_inside and abs(step) < _LAST_STEP) or high - low < _LAST_STEP:
                    break

            is_guess[i] = not is_inside or next_power * remainders[degree] > tolerance * slope
            if not is_guess[i] or degree == DEGREE:
                break
        r[i] = sign * x
