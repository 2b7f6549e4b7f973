"""Intervals for canonical correlations and weights, from resamples."""

import operator
from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.names import listed

from .intervals import Interval, corrected_and_error, normal_bounds
from .matching import matched
from .protocols import require_pairs, set_names
from .resampling import Resamples, require_resamples
from .stacking import stacked

_APART = 4.0


@attrs.frozen(eq=False, repr=False)
class CanonicalIntervals(Frozen):
    """Intervals for canonical pairs.

    Attributes
    ----------
    correlations : Interval, shape (k,)
    x_weights, y_weights : Interval, shapes (p, k) and (q, k)
    separated : ndarray of bool, shape (k,)
        False where a correlation cannot be told from a neighbour's. Such pairs mix, so the
        intervals of their correlations and weights cover too seldom.
    """

    correlations: Interval
    x_weights: Interval
    y_weights: Interval
    separated: Array | None = None

    def to_frame(self) -> Any:
        """One row per pair for its correlation, and one per pair and column for the weights."""
        rows = []
        fields = ["estimate", "corrected", "standard_error", "low", "high"]
        parts = {"correlation": self.correlations, "x": self.x_weights, "y": self.y_weights}
        for pair in range(len(self.correlations.estimate)):
            for part, one in parts.items():
                columns = [np.atleast_2d(getattr(one, field))[:, pair] for field in fields]
                for name, *values in zip(one.names or [""], *columns, strict=True):
                    rows.append((pair, part, name, *values))
        return frame(rows, columns=["pair", "part", "column", *fields])

    def __repr__(self) -> str:
        text = f"CanonicalIntervals(correlations: {self.correlations!r})"
        if self.separated is not None and not self.separated.all():
            close = listed(list(map(str, np.flatnonzero(~self.separated))))
            text += f"\n  Too close to a neighbour for their intervals to be trusted: pairs {close}"
        return text


def canonical_intervals(resamples: Resamples, *, level: float = 0.95) -> CanonicalIntervals:
    """Bias-corrected normal intervals for canonical correlations and weights.

    For correlations, a bootstrap works on the squares (Langworthy et al. 2021) and a jackknife on
    Fisher's z, which covers better. Under both, `corrected` is the root of the corrected square.
    Each replicate's pairs are first matched to the estimate's, by order and sign.

    Examples
    --------
    >>> from inference import jackknife
    >>> from sparsecca import cca
    >>> rng = np.random.default_rng(0)
    >>> table = rng.normal(size=(200, 4)) + rng.normal(size=(200, 1))
    >>> resamples = jackknife(lambda rows: cca(np.corrcoef(rows.T), x=2, n_components=1), table)
    >>> canonical_intervals(resamples)
    CanonicalIntervals(correlations: Interval(95%: ...))
    """
    require_resamples(resamples)
    require_pairs(resamples.estimate)
    fits = [resamples.estimate, *matched(resamples.estimate, resamples.replicates)]
    x, y, r = (
        stacked(fits, operator.attrgetter(name))
        for name in ("x_weights", "y_weights", "correlations")
    )

    def weights(side: str, estimate: Array, replicates: Array) -> Interval:
        corrected, error = corrected_and_error(resamples, estimate, replicates)
        bounds = normal_bounds(corrected, error, level)
        return Interval(
            estimate, corrected, error, *bounds, level, set_names(resamples.estimate, side)
        )

    correlations = _correlations(resamples, r[0], r[1:], level)
    apart = separated(r[0], x.shape[1], y.shape[1], resamples.n_units)
    return CanonicalIntervals(
        correlations, weights("x", x[0], x[1:]), weights("y", y[0], y[1:]), apart
    )


def separated(correlations: Array, p: int, q: int, n: int) -> Array:
    """Which correlations stand apart from their neighbours', on Fisher's scale."""
    count = len(correlations)
    # Below the last pair lies at least the noise of the columns that are left.
    noise = (np.sqrt(p - count) + np.sqrt(q - count)) / np.sqrt(n) * (count < min(p, q))
    z = np.arctanh(np.r_[correlations, noise].clip(0, 1 - 1e-12))
    # Sample correlations repel each other, so equal ones differ by about two standard errors.
    close = np.abs(z[:-1, None] - z) < _APART / np.sqrt(n)
    return np.asarray(close.sum(axis=1) == 1)


def _correlations(
    resamples: Resamples, estimate: Array, replicates: Array, level: float
) -> Interval:
    square, square_error = corrected_and_error(resamples, estimate**2, replicates**2)
    if resamples.kind == "bootstrap":
        low, high = np.sqrt(np.clip(normal_bounds(square, square_error, level), 0, 1))
    else:
        z = [np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)) for r in (estimate, replicates)]
        low, high = np.tanh(normal_bounds(*corrected_and_error(resamples, *z), level)).clip(0, 1)
    error = corrected_and_error(resamples, estimate, replicates)[1]
    return Interval(estimate, np.sqrt(square.clip(0, 1)), error, low, high, level)
