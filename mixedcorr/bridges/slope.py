"""The bridge at any strength of correlation, from its slope (Price's theorem).

Everything is a function of θ = arcsin r, in which the slope stays bounded. `a` and `b` are margins
as `margin.pack` lays them out.
"""

import math

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import Array

from ..margin import EDGE, SHARE, TIED
from .normal import FAR, box, cdf, density, joint

BOUND = 0.999
_TOP = math.asin(BOUND)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_ROOT2 = math.sqrt(2)


@kernel
def evaluate(a: Array, b: Array, r: Array, room: Array, tau: Array, slope: Array) -> None:
    """Tau and dτ/dr at each `r`. `room` is scratch space of shape (2, len(b))."""
    for i in range(len(r)):
        angle = math.asin(r[i])
        tau[i], rate = _advance(a, b, 0.0, 0.0, angle, room)
        slope[i] = rate / math.cos(angle)


@kernel
def refine(
    edges: Array, starts: Array, left: Array, right: Array, shares: Array, tau: Array, room: Array,
    values: Array, r: Array,
) -> None:  # fmt: skip
    """Solve each pair's bridge for `tau` by bracketed Newton steps, from the guess in `r`.

    The bridge is a weighted sum over strata, as in `series.invert`; `values` holds each one's tau.
    """
    for i in range(len(tau)):
        sign = 1.0 if tau[i] > 0 else -1.0
        # The root lies in (low, high); `high` starts past the top, which is yet to be tried.
        low, high, known = 0.0, 2.0, 0.0
        angle = math.asin(abs(r[i])) if abs(r[i]) < BOUND else _TOP
        for _ in range(100):
            value = rate = 0.0
            for s in range(left.shape[1]):
                a = edges[starts[left[i, s]] : starts[left[i, s] + 1]]
                b = edges[starts[right[i, s]] : starts[right[i, s] + 1]]
                before = values[s] if known else 0.0
                values[s], own = _advance(a, b, known, before, sign * angle, room)
                value, rate = value + shares[i, s] * values[s], rate + shares[i, s] * own
            known, short = sign * angle, sign * (tau[i] - value)
            if short > -1e-14 and angle == _TOP:
                break
            low, high = (angle, high) if short > 0 else (low, angle)
            step = short / rate if rate > 1e-300 else 2.0
            if high > _TOP and angle + step >= _TOP:
                angle = _TOP
            elif not low <= angle + step <= high:
                angle = (low + (high if high < _TOP else _TOP)) / 2
            else:
                angle += step
                if abs(step) < 1e-5:  # the error left is of the order of its square
                    break
            if high - low < 1e-10:
                break
        r[i] = sign * (BOUND if angle == _TOP else math.sin(angle))


@helper
def _advance(
    a: Array, b: Array, start: float, tau: float, angle: float, room: Array
) -> tuple[float, float]:
    """Tau and dτ/dθ at `angle`, given `tau` at `start`, which is 0 or of the same sign."""
    if a[0, TIED] * a[1, TIED] * b[0, TIED] * b[1, TIED] > 0:  # only ordinal margins begin so
        return _all_tied(a, b, math.sin(angle), math.cos(angle), room)
    # The slope changes on the scale of the distance to ±π/2, so integrate in its logarithm.
    sign = 1.0 if angle > 0 else -1.0
    first = math.log(math.pi / 2 - abs(start))
    length = math.log(math.pi / 2 - abs(angle) + 1e-16) - first
    panels = int(abs(length) / 0.6) + 1
    half = length / (2 * panels)
    for panel in range(panels):
        for node in range(len(_NODES)):
            gap = math.exp(first + half * (2 * panel + 1 + _NODES[node]))
            rate = _slope(a, b, sign * math.cos(gap), math.sin(gap))
            tau -= sign * half * _WEIGHTS[node] * gap * rate
    return tau, _slope(a, b, math.sin(angle), math.cos(angle))


@helper
def _all_tied(a: Array, b: Array, r: float, s: float, room: Array) -> tuple[float, float]:
    """With no free cell, tau is twice the sum of the 2 × 2 minors of Φ₂ on the grid of edges."""
    tau = rate = 0.0
    for k in range(len(b)):
        room[0, k] = room[1, k] = 0.0  # Φ₂ and φ₂ along the previous edge of `a`
    for j in range(1, len(a)):
        below = beside = diagonal = corner = 0.0
        for k in range(1, len(b)):
            here = joint(a[j, EDGE], b[k, EDGE], a[j, SHARE], b[k, SHARE], r, s)
            peak = density(a[j, EDGE], b[k, EDGE], r, s)
            tau += here * diagonal - below * room[0, k]
            rate += (here - below - room[0, k] + diagonal) * (peak + beside + room[1, k] + corner)
            diagonal, corner = room[0, k], room[1, k]
            room[0, k], room[1, k] = below, beside = here, peak
    return 2 * tau, 2 * rate


@helper
def _slope(a: Array, b: Array, r: float, s: float) -> float:
    """dτ/dθ: twice the sum of one term for each pair of cells."""
    total = 0.0
    for j in range(len(a) - 1):
        for k in range(len(b) - 1):
            x0, x1, y0, y1 = a[j, EDGE], a[j + 1, EDGE], b[k, EDGE], b[k + 1, EDGE]
            if a[j, TIED] != b[k, TIED]:
                if a[j, TIED]:
                    x0, x1, y0, y1 = y0, y1, x0, x1
                total += s * _free_and_tied(x0, x1, y0, y1, r, s)
            elif a[j, TIED]:
                corners = density(x0, y0, r, s) + density(x0, y1, r, s)
                corners += density(x1, y0, r, s) + density(x1, y1, r, s)
                total += corners * box(x0, x1, y0, y1, r, s)
            else:
                total += box(_ROOT2 * x0, _ROOT2 * x1, _ROOT2 * y0, _ROOT2 * y1, r, s) / math.pi
    return 2 * total


@helper
def _free_and_tied(a: float, b: float, c: float, d: float, r: float, s: float) -> float:
    spread = 1 + s * s  # 2 − r²
    v, total = s / math.sqrt(spread), 0.0
    for u in (c, d):
        if abs(u) < FAR:
            m = r * u / spread
            low, high = (c - r * m) / (_ROOT2 * v), (d - r * m) / (_ROOT2 * v)
            inside = box((a - m) / v, (b - m) / v, low, high, r / _ROOT2, math.sqrt(spread / 2))
            total += math.exp(-u * u / spread) * inside
    return total / (math.pi * math.sqrt(spread))


_FINE_NODES, _FINE_WEIGHTS = np.polynomial.legendre.leggauss(64)


@kernel
def cut_derivatives(a: Array, b: Array, r: float, out: Array) -> None:
    """The derivative of tau in each cut of `a`, at a fixed `r`.

    Raising a cut moves the rows at its edge one cell down, which lowers their sign by one against
    every row of a tied cell on either side. So it is −2 E[sign(y − y′); z′ in those cells | z].
    """
    s = math.sqrt(1 - r * r)
    for j in range(1, len(a) - 1):
        z = a[j, EDGE]
        low, high = a[j - 1, EDGE] if a[j - 1, TIED] else z, a[j + 1, EDGE] if a[j, TIED] else z
        total, passed = cdf(low) - cdf(high), 0.0
        for k in range(len(b) - 1):
            y0, y1 = b[k, EDGE], b[k + 1, EDGE]
            t0, t1 = (y0 - r * z) / s, (y1 - r * z) / s
            inside = box(low, high, y0, y1, r, s)
            total += (cdf(t1) - cdf(t0)) * (2 * passed + b[k, TIED] * inside)
            passed += inside
            t0, t1 = max(t0, -FAR), min(t1, FAR)
            if not b[k, TIED] and t0 < t1:
                for node in range(len(_FINE_NODES)):
                    t = (t0 + t1 + (t1 - t0) * _FINE_NODES[node]) / 2
                    weight = (t1 - t0) * _FINE_WEIGHTS[node] * math.exp(-t * t / 2)
                    total += (
                        weight * box(low, high, y0, r * z + s * t, r, s) / math.sqrt(2 * math.pi)
                    )
        out[j - 1] = -2 * total
