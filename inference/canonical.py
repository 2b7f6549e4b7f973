"""Intervals for canonical correlations and weights, from resamples."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array, Frozen, frame

from .intervals import Interval, corrected_and_error, normal_bounds
from .protocols import require_pairs, set_names
from .resampling import Resamples, extract, require_resamples


@attrs.frozen(eq=False, repr=False)
class CanonicalIntervals(Frozen):
    """Intervals for canonical pairs.

    Attributes
    ----------
    correlations : Interval, shape (k,)
    x_weights, y_weights : Interval, shapes (p, k) and (q, k)
    """

    correlations: Interval
    x_weights: Interval
    y_weights: Interval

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
        return f"CanonicalIntervals(correlations: {self.correlations!r})"


def canonical_intervals(resamples: Resamples, *, level: float = 0.95) -> CanonicalIntervals:
    """Bias-corrected normal intervals for canonical correlations and weights.

    For correlations, a bootstrap works on the squares (Langworthy et al. 2021) and a jackknife on
    Fisher's z, which covers better. Under both, `corrected` is the root of the corrected square.
    Each replicate's weights are first given the sign that brings them nearest to the estimate.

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
    x, x_replicates = extract(resamples, lambda pairs: pairs.x_weights)
    y, y_replicates = extract(resamples, lambda pairs: pairs.y_weights)
    # Flipping turns both angles into their supplements, so it pays if they add up to over π.
    signs = np.where(_angles(x, x_replicates) + _angles(y, y_replicates) > np.pi, -1, 1)[:, None]

    def weights(side: str, estimate: Array, replicates: Array) -> Interval:
        corrected, error = corrected_and_error(resamples, estimate, signs * replicates)
        bounds = normal_bounds(corrected, error, level)
        return Interval(
            estimate, corrected, error, *bounds, level, set_names(resamples.estimate, side)
        )

    return CanonicalIntervals(
        _correlations(resamples, level),
        weights("x", x, x_replicates),
        weights("y", y, y_replicates),
    )


def _correlations(resamples: Resamples, level: float) -> Interval:
    estimate, replicates = extract(resamples, None)
    square, square_error = corrected_and_error(resamples, estimate**2, replicates**2)
    if resamples.kind == "bootstrap":
        low, high = np.sqrt(np.clip(normal_bounds(square, square_error, level), 0, 1))
    else:
        z = [np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)) for r in (estimate, replicates)]
        low, high = np.tanh(normal_bounds(*corrected_and_error(resamples, *z), level)).clip(0, 1)
    error = corrected_and_error(resamples, estimate, replicates)[1]
    return Interval(estimate, np.sqrt(square.clip(0, 1)), error, low, high, level)


def _angles(estimate: Array, replicates: Array) -> Array:
    lengths = np.linalg.norm(estimate, axis=0) * np.linalg.norm(replicates, axis=1)
    cosines = (estimate * replicates).sum(axis=1) / np.where(lengths > 0, lengths, np.inf)
    return np.asarray(np.arccos(cosines.clip(-1, 1)))
