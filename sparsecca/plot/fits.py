"""A fit's weights, and how its penalties were chosen."""

import math
from collections.abc import Hashable

import numpy as np

from _mixedcore.aliases import Axes
from _mixedcore.arguments import require_pair
from _mixedcore.drawing import HEIGHT, name_legend, name_ticks, new_axes, room_for, shown_names

from ..multiset import MultisetComponents
from ..regression import RegressionPairs
from ..tables import sets_of
from ..tuning import Tuning
from .choosing import AnyFit, all_labels, sets_with_pair, strongest

MOST_STEP_TICKS = 25
CHOSEN_MARK = {"marker": "o", "color": "black", "linestyle": "", "fillstyle": "none", "ms": 10}


def weights(pairs: AnyFit, *, pair: int = 0, top: int = 15, ax: Axes = None) -> Axes:
    """Bars for the largest non-zero weights of each set.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    pair : int
    top : int
        The most bars for one set.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    sets = sets_with_pair(pairs, pair)
    shown = [strongest(one.weights[:, pair], top) for one in sets]
    chosen = [one.labels[j] for one, columns in zip(sets, shown, strict=True) for j in columns]
    names = shown_names(chosen, all_labels(sets))
    ax = ax or new_axes(7.4 + room_for(names), max(HEIGHT, 1 + 0.14 * len(names)))

    bars = []
    legend = []
    start = 0
    for i, (one, columns) in enumerate(zip(sets, shown, strict=True)):
        places = start + np.arange(len(columns))
        bars.append(ax.barh(places, one.weights[columns, pair], color=f"C{i}"))
        n_selected = np.count_nonzero(one.weights[:, pair])
        legend.append(f"{one.key}: {top} of {n_selected}" if n_selected > top else one.key)
        start += len(columns)

    name_ticks(ax.yaxis, range(len(names)), names)
    ax.set_ylim(len(names), -1)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="weight", title=_title(pairs, pair))
    name_legend(ax, bars, legend, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def steps(pairs: AnyFit, *, side: Hashable = "x", ax: Axes = None) -> Axes:
    """One set's weights in column order, beside the unpenalised weights if the fit has them.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    side : "x", "y" or the key of a set
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    [chosen] = sets_of(pairs, [side])
    labels = chosen.labels
    values = chosen.weights[:, 0]
    ticks = range(0, len(labels), math.ceil(len(labels) / MOST_STEP_TICKS))
    texts = shown_names([labels[j] for j in ticks], labels)
    ax = ax or new_axes(height=HEIGHT + room_for(texts))

    if isinstance(pairs, RegressionPairs) and pairs.unpenalized is not None:
        classical = sets_of(pairs.unpenalized, [side])[0].weights[:, 0]
        sign = -1 if classical @ values < 0 else 1
        size = 5 if len(labels) <= 100 else 2.5
        ax.plot(sign * classical, "o", color="0.6", markersize=size, label="unpenalised")
    edges = np.arange(len(labels) + 1) - 0.5
    colour = "C1" if side == "y" else "C0"
    ax.stairs(values, edges, baseline=None, color=colour, linewidth=2, label="fit", zorder=3)

    name_ticks(ax.xaxis, ticks, texts, size="small")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="weight", title=_title(pairs, 0))
    ax.legend(fontsize="small")
    return ax


def curve(pairs: AnyFit, *, pair: int = 0, ax: Axes = None) -> Axes:
    """The BIC or cross-validation error along each set's penalties, with the choice marked.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    pair : int
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    sets = sets_with_pair(pairs, pair)
    tuned = [i for i, one in enumerate(sets) if pair < len(one.curves) and one.curves[pair]]
    if not tuned:
        raise ValueError(
            "This pair has no curve: its penalties were fixed, or nothing was selected."
        )

    ax = ax or new_axes()
    lines = []
    legend = []
    for i in tuned:
        path = sets[i].curves[pair]
        lines += ax.plot(path.penalties, path.values, ".-", color=f"C{i}")
        ax.plot(path.penalties[path.chosen], path.values[path.chosen], **CHOSEN_MARK)
        ax.set_ylabel(
            "cross-validation error" if path.criterion == "cv" else path.criterion.upper()
        )
        legend.append(f"{sets[i].key}: {path.n_selected[path.chosen]} selected")
    ax.set(xscale="log", xlabel="penalty")
    name_legend(ax, lines, legend)
    return ax


def tuning(result: Tuning, *, pair: int = 0, ax: Axes = None) -> Axes:
    """The cross-validated correlation over the grid, and the held-out figure with its error.

    Parameters
    ----------
    result : Tuning
    pair : int
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    require_pair(pair, len(result.held_out))
    scores = result.scores[:, pair]
    value = result.held_out[pair]
    error = result.standard_error[pair]

    ax = ax or new_axes()
    for ridge in np.unique(result.ridges):
        points = result.ridges == ridge
        ax.plot(result.penalties[points], scores[points], ".-", label=f"ridge {ridge:g}")
    best = result.best_index
    ax.plot(result.penalties[best], scores[best], label="chosen", **CHOSEN_MARK)
    ax.axhspan(value - 2 * error, value + 2 * error, color="0.9", label="held-out ± 2 errors")
    ax.axhline(value, color="0.4", linestyle="--")
    is_near_zero = value < 4 * error
    if is_near_zero:
        ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="penalty, as a share of the largest", ylabel="correlation on held-out rows")
    ax.set_title(f"held-out correlation {value:.2f} ± {error:.2f}")
    ax.legend(fontsize="small")
    return ax


def _title(pairs: AnyFit, pair: int) -> str:
    if isinstance(pairs, MultisetComponents):
        connected = pairs.correlations[pair][pairs.connections > 0]
        return f"fitted correlations {connected.min():.2f} to {connected.max():.2f}"
    title = f"fitted correlation {pairs.correlations[pair]:.2f}"
    if isinstance(pairs, RegressionPairs) and pairs.held_out is not None:
        title += f", held-out {pairs.held_out[0]:.2f}"
    return title
