"""A fit's weights, and how its penalties were chosen."""

from typing import Any

import numpy as np

from _mixedcore.arguments import require_pair, whole_number
from _mixedcore.drawing import name_legend, name_ticks, new_axes, room_for
from _mixedcore.frozen import Array

from ..sides import Side, sides_of
from ..tuning import Tuning


def weights(pairs: Any, *, pair: int = 0, top: int = 15, ax: Any = None) -> Any:
    """Bars for the `top` largest non-zero weights of each set."""
    sides = sides_at(pairs, pair)
    shown = [strongest(side.weights[:, pair], top) for side in sides]
    names = [x.labels[j] for x, order in zip(sides, shown, strict=True) for j in order]
    ax = ax or new_axes(7.4 + room_for(names), max(4.8, 1 + 0.14 * len(names)))
    bars, legend, start = [], [], 0
    for i, (side, order) in enumerate(zip(sides, shown, strict=True)):
        values, count = side.weights[order, pair], np.count_nonzero(side.weights[:, pair])
        bars.append(ax.barh(start + np.arange(len(order)), values, color=f"C{i}"))
        legend.append(f"{side.key}: {len(order)} of {count}" if count > top else side.key)
        start += len(order)
    name_ticks(ax.yaxis, range(len(names)), names)
    ax.set_ylim(len(names), -1)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="weight", title=fitted_title(pairs, pair))
    name_legend(ax, bars, legend, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def steps(pairs: Any, *, side: Any = "x", ax: Any = None) -> Any:
    """One set's weights in column order, beside the unpenalised weights if the fit has them."""
    (own,) = sides_of(pairs, [side])
    labels, values = own.labels, own.weights[:, 0]
    ax = ax or new_axes(height=4.8 + room_for(labels))
    if (classical := getattr(pairs, "unpenalized", None)) is not None:
        rough = getattr(classical, f"{side}_weights")[:, 0]
        size = 5 if len(labels) <= 100 else 1.5
        sign = -1 if rough @ values < 0 else 1
        ax.plot(sign * rough, "o", color="0.6", markersize=size, label="unpenalised")
    edges, colour = np.arange(len(labels) + 1) - 0.5, f"C{int(side == 'y')}"
    ax.stairs(values, edges, baseline=None, color=colour, linewidth=2, label="fit", zorder=3)
    ticks = range(0, len(labels), -(-len(labels) // 25))
    name_ticks(ax.xaxis, ticks, [labels[j] for j in ticks], "small")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="weight", title=fitted_title(pairs, 0))
    ax.legend(fontsize="small")
    return ax


def curve(pairs: Any, *, pair: int = 0, ax: Any = None) -> Any:
    """The BIC or cross-validation error along each set's penalties, with the choice marked."""
    each = enumerate(sides_at(pairs, pair))
    curves = [(i, side.key, one) for i, side in each for one in side.curves[pair : pair + 1] if one]
    if not curves:
        raise ValueError(
            "This pair has no curve: its penalties were fixed, or nothing was selected."
        )
    ax, lines = ax or new_axes(), []
    for i, _, one in curves:
        lines += ax.plot(one.penalties, one.values, ".-", color=f"C{i}")
        ax.plot(one.penalties[one.chosen], one.values[one.chosen], "ko", fillstyle="none", ms=10)
        ax.set_ylabel("cross-validation error" if one.criterion == "cv" else one.criterion.upper())
    ax.set(xscale="log", xlabel="penalty")
    name_legend(ax, lines, [f"{key}: {x.n_selected[x.chosen]} selected" for _, key, x in curves])
    return ax


def tuning(result: Tuning, *, pair: int = 0, ax: Any = None) -> Any:
    """The cross-validated correlation over the grid, and the held-out figure with its error."""
    require_pair(pair, len(result.held_out))
    ax, scores = ax or new_axes(), result.scores[:, pair]
    value, error = result.held_out[pair], result.standard_error[pair]
    for ridge in np.unique(result.ridges):
        own = result.ridges == ridge
        ax.plot(result.penalties[own], scores[own], ".-", label=f"ridge {ridge:g}")
    best = result.best_index
    ax.plot(result.penalties[best], scores[best], "ko", fillstyle="none", ms=10, label="chosen")
    ax.axhspan(value - 2 * error, value + 2 * error, color="0.9", label="held-out ± 2 errors")
    ax.axhline(value, color="0.4", linestyle="--")
    if value < 4 * error:
        ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="penalty, as a share of the largest", ylabel="correlation on held-out rows")
    ax.set_title(f"held-out correlation {value:.2f} ± {error:.2f}")
    ax.legend(fontsize="small")
    return ax


def sides_at(pairs: Any, pair: int, keys: Any = None) -> list[Side]:
    """The fit's sets, or two of them, once it is clear that it has this pair."""
    if keys is not None and (isinstance(keys, str) or len(keys) != 2):
        raise ValueError(f"sides must be the keys of two sets, not {keys!r}.")
    sides = sides_of(pairs, keys)
    require_pair(pair, len(pairs.correlations))
    return sides


def strongest(values: Array, top: int) -> Array:
    """The places of up to `top` non-zero values, the largest first."""
    count = min(whole_number(top, "top", 0), int(np.count_nonzero(values)))
    return np.argsort(-np.abs(values), kind="stable")[:count]


def fitted_title(pairs: Any, pair: int) -> str:
    if np.ndim(values := pairs.correlations[pair]):
        linked = values[pairs.connections > 0]
        return f"fitted correlations {linked.min():.2f} to {linked.max():.2f}"
    held_out = getattr(pairs, "held_out", None)
    return f"fitted correlation {values:.2f}" + (
        "" if held_out is None else f", held-out {held_out[0]:.2f}"
    )
