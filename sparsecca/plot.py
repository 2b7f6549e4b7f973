"""Pictures of canonical pairs. They need matplotlib, the `plot` extra. Each returns its axes."""

from typing import Any

import numpy as np

from _mixedcore.arguments import one_of, require_pair
from _mixedcore.drawing import name_legend, name_ticks, new_axes, room_for

from . import variates
from .pairs import CanonicalPairs, labels_of
from .tuning import Tuning

__all__ = ["curve", "scores", "steps", "tuning", "weights"]

_COLOURS = {"x": "C0", "y": "C1"}


def weights(pairs: CanonicalPairs, *, pair: int = 0, top: int = 15, ax: Any = None) -> Any:
    """Bars for the `top` largest non-zero weights of each set."""
    _check(pairs, pair)
    ax = ax or new_axes(6.4 + room_for(labels_of(pairs, "x") + labels_of(pairs, "y")))
    names: list[Any] = []
    for side, colour in _COLOURS.items():
        values, labels = getattr(pairs, f"{side}_weights")[:, pair], labels_of(pairs, side)
        count = np.count_nonzero(values)
        order = np.argsort(-np.abs(values), kind="stable")[: min(top, count)]
        legend = f"{side}: {len(order)} largest of {count}" if count > top else side
        ax.barh(len(names) + np.arange(len(order)), values[order], color=colour, label=legend)
        names += [labels[j] for j in order]
    name_ticks(ax.yaxis, range(len(names)), names)
    ax.set_ylim(len(names), -1)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel="weight", title=_title(pairs, pair))
    ax.legend(fontsize="small")
    return ax


def steps(pairs: CanonicalPairs, *, side: str = "x", ax: Any = None) -> Any:
    """One set's weights in column order, beside the unpenalised weights if the fit has them."""
    _check(pairs, 0, side)
    labels, values = labels_of(pairs, side), getattr(pairs, f"{side}_weights")[:, 0]
    ax = ax or new_axes(height=4.8 + room_for(labels))
    if (classical := getattr(pairs, "unpenalized", None)) is not None:
        rough = getattr(classical, f"{side}_weights")[:, 0]
        size = 5 if len(labels) <= 100 else 1.5
        sign = -1 if rough @ values < 0 else 1
        ax.plot(sign * rough, "o", color="0.6", markersize=size, label="unpenalised")
    edges = np.arange(len(labels) + 1) - 0.5
    ax.stairs(
        values, edges, baseline=None, color=_COLOURS[side], linewidth=2, label="fit", zorder=3
    )
    ticks = range(0, len(labels), -(-len(labels) // 25))
    name_ticks(ax.xaxis, ticks, [labels[j] for j in ticks], "small")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(ylabel="weight", title=_title(pairs, 0))
    ax.legend(fontsize="small")
    return ax


def curve(pairs: CanonicalPairs, *, pair: int = 0, ax: Any = None) -> Any:
    """The BIC or cross-validation error along each set's penalties, with the choice marked."""
    _check(pairs, pair)
    curves = {side: getattr(pairs, f"{side}_curves")[pair : pair + 1] for side in _COLOURS}
    if not any(curves.values()):
        raise ValueError(
            "This pair has no curve: its penalties were fixed, or nothing was selected."
        )
    ax = ax or new_axes()
    for side, found in curves.items():
        for one in found:
            legend = f"{side}: {one.n_selected[one.chosen]} selected"
            ax.plot(one.penalties, one.values, ".-", color=_COLOURS[side], label=legend)
            ax.plot(
                one.penalties[one.chosen], one.values[one.chosen], "ko", fillstyle="none", ms=10
            )
            ax.set_ylabel(
                "cross-validation error" if one.criterion == "cv" else one.criterion.upper()
            )
    ax.set(xscale="log", xlabel="penalty")
    ax.legend(fontsize="small")
    return ax


def scores(
    pairs: CanonicalPairs, data: Any, *, pair: int = 0, groups: Any = None, ax: Any = None
) -> Any:
    """The rows of `data` on one pair of variates, coloured by `groups`, one label per row."""
    _check(pairs, pair)
    u, v = (side[:, pair] for side in variates.scores(pairs, data))
    labels = np.zeros(len(u)) if groups is None else np.asarray(groups).astype(str)
    if labels.shape != u.shape:
        raise ValueError(f"groups must give one label for each of the {len(u)} rows.")
    ax = ax or new_axes()
    size = float(np.clip(6000 / len(u), 2, 25))
    names = np.unique(labels).tolist()
    dots = [ax.scatter(u[labels == x], v[labels == x], size, alpha=0.7, linewidth=0) for x in names]
    if groups is not None:
        name_legend(ax, dots, names, markerscale=(25 / size) ** 0.5)
    ax.set(xlabel="x score", ylabel="y score", title=_title(pairs, pair))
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


def _check(pairs: CanonicalPairs, pair: int, side: str = "x") -> None:
    require_pair(pair, len(pairs.correlations))
    one_of(side, "side", *_COLOURS)


def _title(pairs: CanonicalPairs, pair: int) -> str:
    return f"correlation {pairs.correlations[pair]:.2f}"
