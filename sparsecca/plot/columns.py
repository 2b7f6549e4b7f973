"""The selected columns: on two components, and against each other."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.aliases import Axes, CorrelationLike
from _mixedcore.arguments import require_pair
from _mixedcore.contracts import VariateSet
from _mixedcore.drawing import PLAIN_TEXT, name_legend, name_ticks, new_axes, room_for, shown_names
from _mixedcore.frozen import Array
from _mixedcore.names import short
from _mixedcore.reading import read_matrix, warn_of_covariance

from ..tables import locate, sets_of
from .choosing import AnyFit, all_labels, sets_with_pair, strongest

LINE_SPACING = 0.09  # of the names beside the circle, whose radius is 1
MIN_COLOUR_LIMIT = 0.5  # so that noise stays pale


class _NamedPoint(NamedTuple):
    name: Any
    x: float
    y: float
    colour: str


def circle(
    pairs: AnyFit, *, components: tuple[int, int] = (0, 1), top: int = 6, ax: Axes = None
) -> Axes:
    """The correlation circle: each selected column's loadings on two of its set's variates.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    components : pair of int
    top : int
        So many columns of each set, those that lie farthest out, are named.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    sets = sets_of(pairs)
    both = list(components)
    n_components = sets[0].weights.shape[1]
    if len(both) != 2 or n_components < 2:
        raise ValueError("The circle needs two components. Fit with n_components=2 or more.")
    require_pair(both[0], n_components)
    require_pair(both[1], n_components)

    points = [
        one.loadings[:, both] * one.weights[:, both].any(axis=1, keepdims=True) for one in sets
    ]
    marks = [
        _NamedPoint(one.labels[j], x=points[i][j, 0], y=points[i][j, 1], colour=f"C{i}")
        for i, one in enumerate(sets)
        for j in strongest(np.hypot(*points[i].T), top)
    ]
    texts = shown_names([mark.name for mark in marks], all_labels(sets))
    marks = [mark._replace(name=text) for mark, text in zip(marks, texts, strict=True)]
    room = room_for(texts)
    ax = ax or new_axes(8.6 + 2 * room, 6.6)
    _draw_guides(ax)
    dots = [
        ax.scatter(*of_set[of_set.any(axis=1)].T, s=18, c=f"C{i}", linewidth=0, zorder=3)
        for i, of_set in enumerate(points)
    ]
    _name_beside_circle(ax, marks, side=-1)
    _name_beside_circle(ax, marks, side=1)

    reach = 1.45 + 0.4 * room if marks else 1.05  # the axes widen to hold the names
    ax.set(xlim=(-reach, reach), ylim=(-1.05, 1.05), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    ax.set(xlabel=f"loading on component {both[0]}", ylabel=f"loading on component {both[1]}")
    ax.set_aspect("equal")
    above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": min(len(sets), 5)}
    name_legend(ax, dots, [one.key for one in sets], frameon=False, **above)
    return ax


def _draw_guides(ax: Axes) -> None:
    turn = np.linspace(0, 2 * np.pi, 200)
    for radius in (0.5, 1):
        ax.plot(radius * np.cos(turn), radius * np.sin(turn), color="0.7", linewidth=0.8)
    ax.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color="0.7", linewidth=0.8)


def _name_beside_circle(ax: Axes, marks: list[_NamedPoint], *, side: int) -> None:
    """Name the points of the left half (−1) or of the right (1)."""
    on_side = sorted(
        (mark for mark in marks if (mark.x < 0) == (side < 0)), key=lambda mark: mark.y
    )
    heights = _spread_out(np.array([mark.y for mark in on_side]))
    style = {"size": "small", "ha": "left" if side > 0 else "right", "va": "center", **PLAIN_TEXT}
    for mark, height in zip(on_side, heights, strict=True):
        ax.plot(
            [mark.x, 1.03 * side], [mark.y, height], color=mark.colour, linewidth=0.4, alpha=0.6
        )
        ax.text(1.05 * side, height, mark.name, color=mark.colour, **style)


def _spread_out(heights: Array) -> Array:
    """Ascending heights a line apart, each as near its own as the others allow."""
    spacing = min(LINE_SPACING, 2 / max(len(heights), 1))
    offsets = spacing * np.arange(len(heights))
    wanted = heights - offsets
    pushed_up = np.maximum.accumulate(wanted)
    pushed_down = np.minimum.accumulate(wanted[::-1])[::-1]
    highest = 1 - spacing * (len(heights) - 1)
    return np.asarray(((pushed_up + pushed_down) / 2).clip(-1, highest) + offsets)


def heatmap(
    pairs: AnyFit,
    correlation: CorrelationLike,
    *,
    pair: int = 0,
    sides: tuple[Hashable, Hashable] | None = None,
    top: int = 25,
    ax: Axes = None,
) -> Axes:
    """The correlations of one set's selected columns with another's, ordered by their loadings.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    correlation : array, frame or result
        The fitted matrix, or that of new rows.
    pair : int
    sides : pair of keys, optional
        The two sets; by default the first two.
    top : int
        Of each, so many of the largest weights are shown.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    row_set, column_set = sets_with_pair(pairs, pair, sides)[:2]
    matrix, names = read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    row_places, column_places = locate(
        [row_set, column_set], names=names, size=len(matrix), what="The matrix"
    )
    rows = _by_loading(row_set, pair, top)
    columns = _by_loading(column_set, pair, top)
    values = matrix[np.ix_(row_places[rows], column_places[columns])]
    row_names = shown_names([row_set.labels[j] for j in rows], row_set.labels)
    column_names = shown_names([column_set.labels[j] for j in columns], column_set.labels)

    width = 3.4 + 0.17 * len(columns) + room_for(row_names)
    height = 2.2 + 0.17 * len(rows) + room_for(column_names)
    ax = ax or new_axes(width, height)
    limit = max(np.ceil(10 * np.abs(values).max()) / 10, MIN_COLOUR_LIMIT)
    image = ax.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    for axis, one, labels in ((ax.yaxis, row_set, row_names), (ax.xaxis, column_set, column_names)):
        name_ticks(axis, range(len(labels)), labels, size="small")
        n_selected = np.count_nonzero(one.weights[:, pair])
        axis.set_label_text(
            f"{short(one.key)}: {len(labels)} of {n_selected} selected", **PLAIN_TEXT
        )
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax


def _by_loading(one: VariateSet, pair: int, top: int) -> Array:
    columns = strongest(one.weights[:, pair], top)
    if not len(columns):
        raise ValueError(f"Set {one.key!r} has no selected column to draw.")
    return np.asarray(columns[np.argsort(-one.loadings[columns, pair], kind="stable")])
