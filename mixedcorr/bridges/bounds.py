"""The largest and smallest tau that two margins allow."""

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..margin import SHARE, TIED


@kernel
def extreme_tau(edges: Array, starts: Array, left: Array, right: Array, tau: Array) -> None:
    """Replace each tau by the bound on its side: the share of pairs tied in neither column."""
    for i in range(len(tau)):
        a = edges[starts[left[i]] : starts[left[i] + 1]]
        b = edges[starts[right[i]] : starts[right[i] + 1]]
        alike, last = tau[i] > 0, len(b) - 2
        j = k = 0
        done = tied = 0.0
        for cell in range(len(a) - 1):
            tied += a[cell, TIED] * (a[cell + 1, SHARE] - a[cell, SHARE]) ** 2
        for cell in range(len(b) - 1):
            tied += b[cell, TIED] * (b[cell + 1, SHARE] - b[cell, SHARE]) ** 2
        # Lay the cells side by side, those of b reversed for the lower bound.
        while j < len(a) - 1 and k <= last:
            top = b[k + 1, SHARE] if alike else 1 - b[last - k, SHARE]
            end = a[j + 1, SHARE] if a[j + 1, SHARE] < top else top
            tied -= a[j, TIED] * b[k if alike else last - k, TIED] * (end - done) ** 2
            j, k, done = j + (a[j + 1, SHARE] <= end), k + (top <= end), end
        tau[i] = 1 - tied if alike else tied - 1
