"""Pictures of intervals and selections. They need matplotlib, the `plot` extra."""

from typing import Any

import numpy as np

from _mixedcore.arguments import require_pair
from _mixedcore.drawing import name_ticks, new_axes, room_for
from _mixedcore.reading import field

from .canonical import CanonicalIntervals
from .intervals import Interval, entry_labels, selection_frequency
from .matching import set_weights
from .protocols import fitted, set_names
from .resampling import Resamples

__all__ = ["forest", "frequencies"]


def forest(
    intervals: Interval | CanonicalIntervals, *, pair: int = 0, top: int = 30, ax: Any = None
) -> Any:
    """Draw estimates with their intervals, and return the axes.

    For canonical intervals these are the weights of one pair. Of more than `top` numbers, those
    farthest from zero in standard errors are shown.
    """
    if isinstance(intervals, CanonicalIntervals):
        require_pair(pair, len(intervals.correlations.estimate))
        parts = [intervals.x_weights, intervals.y_weights]
        values = np.hstack([_numbers(part)[..., pair] for part in parts])
        names = [name for part in parts for name in part.names or ()]
        n_first, title = len(parts[0].estimate), f"weights of pair {pair}"
    else:
        parts, values = [intervals], _numbers(intervals).reshape(4, -1)
        names = entry_labels(intervals.estimate.shape, intervals.names)
        n_first, title = len(names), "estimate"
    estimate, low, high, error = values
    shown = np.sort(np.argsort(-np.abs(estimate) / (error + 1e-300 + 1e-12 * error.max()))[:top])
    ax = ax or new_axes(6.4 + room_for([names[i] for i in shown]))
    rows, colours = np.arange(len(shown)), np.where(shown < n_first, "C0", "C1")
    ax.hlines(rows, low[shown], high[shown], colors=colours)
    ax.scatter(estimate[shown], rows, 18, colours, zorder=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel(f"{title}, with {100 * parts[0].level:g}% interval")
    return _label_rows(ax, names, shown)


def frequencies(
    resamples: Resamples, of: Any = None, *, pair: int = 0, top: int = 30, threshold: float = 0.8,
    ax: Any = None,
) -> Any:  # fmt: skip
    """Draw the `top` selection frequencies, with a line at `threshold`, and return the axes."""
    shares, fit = selection_frequency(resamples, of), fitted(resamples.estimate)
    own, sets = field(shares, "names"), np.zeros(shares.size, int)
    names = entry_labels(shares.shape, own, field(shares, "axis") == "both")
    if of is None and (weights := set_weights(fit)):
        require_pair(pair, shares.shape[1])
        shares, sets = shares[:, pair], np.repeat(range(len(weights)), list(map(len, weights)))
        index = field(fit, "index") or [set_names(fit, "x"), set_names(fit, "y")]
        names = list(own or np.concatenate(index).tolist())
    shown = np.argsort(-shares.ravel(), kind="stable")[:top]
    shown = shown[np.argsort(sets[shown], kind="stable")]
    ax = ax or new_axes(6.4 + room_for([names[i] for i in shown]))
    ax.barh(range(len(shown)), shares.ravel()[shown], color=[f"C{j}" for j in sets[shown]])
    ax.axvline(threshold, color="black", linestyle="--", linewidth=0.8)
    ax.set(xlim=(0, 1), xlabel="share of resamples in which it is selected")
    return _label_rows(ax, names, shown)


def _numbers(one: Interval) -> Any:
    return np.array([one.estimate, one.low, one.high, one.standard_error])


def _label_rows(ax: Any, names: list[Any], shown: Any) -> Any:
    name_ticks(ax.yaxis, range(len(shown)), [names[i] for i in shown])
    ax.set_ylim(len(shown) - 0.3, -0.7)
    if len(shown) < len(names):
        ax.set_title(f"the leading {len(shown)} of {len(names):,}")
    return ax
