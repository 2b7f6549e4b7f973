"""Normal probabilities in one and two dimensions, for kernels, which cannot call SciPy's.

Throughout, `s` is √(1 − r²); callers know it more precisely than it could be found from `r`.
"""

import math

from _mixedcore.compiling import helper

FAR = 9.0  # Φ(−9) is 1e-19
_NEGLIGIBLE = 1e-16


@helper
def cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * 0.7071067811865476)


@helper
def density(a: float, b: float, r: float, s: float) -> float:
    """φ₂(a, b; r), times s."""
    if abs(a) > FAR or abs(b) > FAR:
        return 0.0
    b = b if r >= 0 else -b
    exponent = (a - b) * (a - b) / (2 * s * s) + a * b / (1 + abs(r))
    return math.exp(-exponent) / (2 * math.pi) if exponent < 45 else 0.0


@helper
def joint(a: float, b: float, below_a: float, below_b: float, r: float, s: float) -> float:
    """Φ₂(a, b; r), given Φ(a) and Φ(b)."""
    if abs(a) > FAR or abs(b) > FAR:
        return below_a * below_b
    if abs(r) < 0.4:
        return below_a * below_b + _tetrachoric(a, b, r)
    loss = _shortfall(a, b if r > 0 else -b, s / (1 + abs(r)))
    if r > 0:
        return (below_a if below_a < below_b else below_b) - loss
    return (below_a + below_b - 1 if below_a + below_b > 1 else 0.0) + loss


@helper
def box(a: float, b: float, c: float, d: float, r: float, s: float) -> float:
    """The probability of (a, b] × (c, d]."""
    pa, pb, pc, pd = cdf(a), cdf(b), cdf(c), cdf(d)
    upper = joint(b, d, pb, pd, r, s) - joint(a, d, pa, pd, r, s)
    return upper - joint(b, c, pb, pc, r, s) + joint(a, c, pa, pc, r, s)


@helper
def _tetrachoric(a: float, b: float, r: float) -> float:
    """Φ₂ − Φ Φ = φ(a) φ(b) Σ rᵐ Heₘ₋₁(a) Heₘ₋₁(b) / m!."""
    total, weight, power, m = 0.0, 1.0, 1.0, 0.0
    he_a, he_b, last_a, last_b = 1.0, 1.0, 0.0, 0.0
    while power > _NEGLIGIBLE:
        weight, power = weight * (r / (m + 1)), power * abs(r)
        total += weight * he_a * he_b
        he_a, last_a = a * he_a - m * last_a, he_a
        he_b, last_b = b * he_b - m * last_b, he_b
        m += 1
    return total * math.exp(-(a * a + b * b) / 2) / (2 * math.pi)


@helper
def _shortfall(a: float, b: float, v: float) -> float:
    """Φ₂(a, b; 1) − Φ₂(a, b; r), where v² = (1 − r) / (1 + r).

    With A = (a − b)² / 8 and B = (a + b)² / 8, integrating φ₂ from r to 1 gives
    exp(−A − B) / π ∫₀ᵛ exp(−A/t²) exp(−B t²) / (1 + t²) dt. The last two factors are expanded in
    t², and the moments of the first follow from one another by parts.
    """
    apart, along, w = (a - b) * (a - b) / 8, (a + b) * (a + b) / 8, v * v
    if apart > 37 * w:
        return 0.0
    edge = v * math.exp(-apart / w)
    root = math.sqrt(apart)
    moment = edge - 1.772453850905516 * root * math.erfc(root / v)
    total, term, coefficient, k = moment, 1.0, 1.0, 0.0
    while edge * w > _NEGLIGIBLE:
        k += 1
        edge, term = edge * w, term * (-along / k)
        coefficient = term - coefficient
        moment = (edge - 2 * apart * moment) * (1 / (2 * k + 1))
        total += coefficient * moment
    return total * math.exp(-apart - along) / math.pi
