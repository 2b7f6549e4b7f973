"""The selected columns: on two components, and against each other."""

from typing import Any

import numpy as np

from _mixedcore.drawing import PLAIN, name_legend, name_ticks, new_axes, room_for
from _mixedcore.frozen import Array
from _mixedcore.names import short
from _mixedcore.reading import read_matrix, warn_of_covariance

from ..sides import locate
from .fits import sides_at, strongest


def circle(
    pairs: Any, *, components: tuple[int, int] = (0, 1), top: int = 6, ax: Any = None
) -> Any:
    """The correlation circle: each selected column's loadings on two of its set's variates.

    The `top` columns of each set that lie farthest out are named.
    """
    sides, both = sides_at(pairs, 0), list(components)
    if len(both) != 2 or len(pairs.correlations) < 2:
        raise ValueError("The circle needs two components. Fit with n_components=2 or more.")
    for one in both:
        sides_at(pairs, one)
    radii = [np.hypot(*x.loadings[:, both].T) * x.weights[:, both].any(axis=1) for x in sides]
    marks = [
        (side.labels[j], side.loadings[j, both], f"C{i}")
        for i, side in enumerate(sides)
        for j in strongest(radii[i], top)
    ]
    ax = ax or new_axes(8.6 + 2 * room_for([name for name, _, _ in marks]), 6.6)
    turn = np.linspace(0, 2 * np.pi, 200)
    for radius in (0.5, 1):
        ax.plot(radius * np.cos(turn), radius * np.sin(turn), color="0.7", linewidth=0.8)
    ax.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color="0.7", linewidth=0.8)
    dots = [
        ax.scatter(*side.loadings[radii[i] > 0][:, both].T, 18, f"C{i}", linewidth=0, zorder=3)
        for i, side in enumerate(sides)
    ]
    # The names stand beside the circle, and the axes widen to hold them.
    reach = 1.45 + 0.4 * room_for([name for name, _, _ in marks]) if marks else 1.05
    _name_in_margins(ax, marks)
    ax.set(xlim=(-reach, reach), ylim=(-1.05, 1.05), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    ax.set(xlabel=f"loading on component {both[0]}", ylabel=f"loading on component {both[1]}")
    ax.set_aspect("equal")
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": min(len(sides), 5)}
    name_legend(ax, dots, [side.key for side in sides], frameon=False, **place)
    return ax


def _name_in_margins(ax: Any, marks: list[tuple[Any, Array, str]]) -> None:
    names = [name for name, _, _ in marks]
    for sign in (-1, 1):
        own = sorted((x for x in marks if (x[1][0] < 0) == (sign < 0)), key=lambda x: x[1][1])
        gap = min(0.09, 2 / max(len(own), 1))
        # Each as near its point's height as the others allow.
        steps = gap * np.arange(len(own))
        free = np.array([point[1] for _, point, _ in own]) - steps
        level = (np.maximum.accumulate(free) + np.minimum.accumulate(free[::-1])[::-1]) / 2
        heights = level.clip(-1, 1 - gap * (len(own) - 1)) + steps
        for (name, point, colour), y in zip(own, heights, strict=True):
            ax.plot([point[0], 1.03 * sign], [point[1], y], color=colour, linewidth=0.4, alpha=0.6)
            align = {"ha": "left" if sign > 0 else "right", "va": "center"}
            ax.text(
                1.05 * sign, y, short(name, names), color=colour, size="small", **align, **PLAIN
            )


def heatmap(
    pairs: Any, correlation: Any, *, pair: int = 0, sides: Any = None, top: int = 25, ax: Any = None
) -> Any:
    """The correlations of one set's selected columns with another's, ordered by their loadings.

    `correlation` is the fitted matrix, or that of new rows. `sides` names two sets, by default the
    first two. Of each, the `top` largest weights are shown.
    """
    chosen, (matrix, names) = sides_at(pairs, pair, sides)[:2], read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    places, shown = locate(chosen, names, len(matrix), "The matrix"), []
    for side in chosen:
        if not len(own := strongest(side.weights[:, pair], top)):
            raise ValueError(f"Set {side.key!r} has no selected column to draw.")
        shown.append(own[np.argsort(-side.loadings[own, pair], kind="stable")])
    rows, cols = ([x.labels[j] for j in own] for x, own in zip(chosen, shown, strict=True))
    ax = ax or new_axes(
        3.4 + 0.17 * len(cols) + room_for(rows), 2.2 + 0.17 * len(rows) + room_for(cols)
    )
    values = matrix[np.ix_(places[0][shown[0]], places[1][shown[1]])]
    limit = max(np.ceil(10 * np.abs(values).max()) / 10, 0.5)  # noise must stay pale
    image = ax.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    for axis, side, labels in zip((ax.yaxis, ax.xaxis), chosen, (rows, cols), strict=True):
        name_ticks(axis, range(len(labels)), labels, "small")
        count = np.count_nonzero(side.weights[:, pair])
        axis.set_label_text(f"{short(side.key)}: {len(labels)} of {count} selected", **PLAIN)
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax
