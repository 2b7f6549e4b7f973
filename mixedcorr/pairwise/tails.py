"""Two-sided p-values: from cumulants, and exactly for two binary columns."""

import math

import numpy as np
from scipy import special

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

_NEARLY_NORMAL = 0.1  # skewness below which a cube root makes the gamma curve normal


def by_cumulants(
    centred: Array, variance: Array, third: Array, fourth: Array, step: Array
) -> Array:
    """From Pearson's type III curve, with half a step for continuity."""
    spread = np.sqrt(variance)
    z = np.maximum(np.abs(centred) - step / 2, 0) / spread
    skew = np.maximum(np.abs(third) / (variance * spread), 1e-6)
    # Wilson and Hilferty's form.
    roots = (6 / g * (np.cbrt(1 + g * z / 2) - 1) + g / 6 for g in (skew, -skew))
    pvalue = sum(special.ndtr(-root) for root in roots) + np.zeros_like(z)
    far = np.flatnonzero((skew > _NEARLY_NORMAL) & (z > 0))
    shape, shift = 4 / skew[far] ** 2, 2 * z[far] / skew[far]
    short = special.gammainc(shape, np.maximum(shape - shift, 0))
    pvalue[far] = _upper_gamma(shape, shape + shift) + short
    pvalue[z == 0] = 1
    # Columns that are rare at both ends give long tails with no skew, which Student's curve has.
    excess = fourth / variance**2 - 1.5 * skew**2
    long = np.flatnonzero((excess > 0.02) & (z > 1.5))
    df = 4 + 6 / excess[long]
    pvalue[long] = np.maximum(
        pvalue[long], 2 * special.stdtr(df, -z[long] * np.sqrt(df / (df - 2)))
    )
    return np.asarray(np.minimum(pvalue, 1))


def _upper_gamma(shape: Array, x: Array) -> Array:
    # SciPy's upper tail is slow near 0 for small shapes, where the lower one is as exact.
    upper = 1 - special.gammainc(shape, np.minimum(x, shape + 1))
    far = x > shape + 1
    upper[far] = special.gammaincc(shape[far], x[far])
    return np.asarray(upper)


@kernel
def fisher(n: Array, first: Array, second: Array, both: Array, out: Array) -> None:
    """Fisher's exact test: the chance of a table that is no likelier than the one seen."""
    for i in range(len(out)):
        a, b, rest = first[i], second[i], n[i] - first[i] - second[i]
        mode = math.floor((a + 1) * (b + 1) / (n[i] + 2))
        seen, total, rarer = 0.0, 0.0, 0.0
        # Chances relative to the mode's: one pass finds that of the table seen, the next adds up.
        for adding in range(2):
            for step in (1, -1):
                k, chance = mode * 1.0, 1.0
                while chance > 1e-300:
                    if not adding and k == both[i]:
                        seen = chance
                    elif adding and (step == 1 or k != mode):
                        total += chance
                        rarer += chance if chance <= seen * (1 + 1e-9) else 0.0
                    if step == 1:
                        chance *= (a - k) * (b - k) / ((k + 1) * (rest + k + 1))
                    else:
                        chance *= k * (rest + k) / ((a - k + 1) * (b - k + 1))
                    k += step
        out[i] = rarer / total
