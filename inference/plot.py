"""Pictures of intervals and selections. They need matplotlib, the `plot` extra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from _mixedcore.aliases import Axes
from _mixedcore.arguments import require_pair
from _mixedcore.contracts import best_fit, read_canonical
from _mixedcore.drawing import WIDTH, name_ticks, new_axes, room_for, shown_names
from _mixedcore.frozen import TINY, Array
from _mixedcore.named import NamedArray

from .intervals import selection_frequency
from .results import CanonicalIntervals, Interval, Resamples, entry_labels

__all__ = ["forest", "frequencies"]


def forest(
    intervals: Interval | CanonicalIntervals, *, pair: int = 0, top: int = 30, ax: Axes = None
) -> Axes:
    """Draw estimates with their confidence intervals.

    Parameters
    ----------
    intervals : Interval or CanonicalIntervals
    pair : int
        For canonical intervals, the pair whose weights are drawn.
    top : int
        Of more numbers than this, those farthest from zero in standard errors are shown.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    if isinstance(intervals, CanonicalIntervals):
        require_pair(pair, len(intervals.correlations.estimate))
        parts = [intervals.x_weights, intervals.y_weights]
        numbers = np.hstack([_numbers(part)[..., pair] for part in parts])
        names = [name for part in parts for name in part.names or ()]
        title = f"weights of pair {pair}"
        n_in_first_set = len(intervals.x_weights.estimate)
        level = intervals.x_weights.level
    else:
        numbers = _numbers(intervals).reshape(4, -1)
        names = entry_labels(intervals.estimate.shape, intervals.names)
        title = "estimate"
        n_in_first_set = len(names)
        level = intervals.level

    estimate, low, high, error = numbers
    nonzero_error = error + 1e-12 * error.max() + TINY
    shown = np.sort(np.argsort(-np.abs(estimate) / nonzero_error)[:top])
    rows = np.arange(len(shown))
    colours = np.where(shown < n_in_first_set, "C0", "C1")

    texts = shown_names([names[i] for i in shown], names)
    ax = ax or new_axes(WIDTH + room_for(texts))
    ax.hlines(rows, low[shown], high[shown], colors=colours)
    ax.scatter(estimate[shown], rows, s=18, c=colours, zorder=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_xlabel(f"{title}, with {100 * level:g}% interval")
    _label_rows(ax, texts, len(names))
    return ax


def frequencies(
    resamples: Resamples,
    of: Callable[[Any], Any] | None = None,
    *,
    pair: int = 0,
    top: int = 30,
    threshold: float = 0.8,
    ax: Axes = None,
) -> Axes:
    """Draw the largest selection frequencies as bars.

    Parameters
    ----------
    resamples, of
        As in `selection_frequency`.
    pair : int
        For canonical results, the pair whose columns are drawn.
    top : int
        The number of bars.
    threshold : float
        Where to draw a line.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    shares = selection_frequency(resamples, of)
    fit = read_canonical(best_fit(resamples.estimate))
    if of is None and fit is not None:
        require_pair(pair, shares.shape[1])
        shares = shares[:, pair]
        names = [label for one in fit.sets for label in one.labels]
        set_of_bar = np.repeat(range(len(fit.sets)), [len(one.weights) for one in fit.sets])
    else:
        names = _labels_of_entries(shares)
        shares = np.asarray(shares).ravel()
        set_of_bar = np.zeros(len(shares), int)

    largest = np.argsort(-shares, kind="stable")[:top]
    shown = largest[np.argsort(set_of_bar[largest], kind="stable")]

    texts = shown_names([names[i] for i in shown], names)
    ax = ax or new_axes(WIDTH + room_for(texts))
    ax.barh(range(len(shown)), shares[shown], color=[f"C{j}" for j in set_of_bar[shown]])
    ax.axvline(threshold, color="black", linestyle="--", linewidth=0.8)
    ax.set(xlim=(0, 1), xlabel="share of resamples in which it is selected")
    _label_rows(ax, texts, len(names))
    return ax


def _numbers(intervals: Interval) -> Array:
    return np.array([intervals.estimate, intervals.low, intervals.high, intervals.standard_error])


def _labels_of_entries(array: Array) -> list[Any]:
    if isinstance(array, NamedArray):
        return entry_labels(array.shape, array.names, is_square=array.axis == "both")
    return entry_labels(array.shape, None)


def _label_rows(ax: Axes, texts: list[str], n_in_all: int) -> None:
    name_ticks(ax.yaxis, range(len(texts)), texts)
    ax.set_ylim(len(texts) - 0.3, -0.7)
    if len(texts) < n_in_all:
        ax.set_title(f"the leading {len(texts)} of {n_in_all:,}")
