"""Pictures of a decomposition. They need matplotlib, the `plot` extra."""

from typing import Any

import numpy as np

from _mixedcore.drawing import PLAIN, name_ticks, new_figure, room_for
from _mixedcore.frozen import Array
from _mixedcore.names import short

from .result import Decomposition

__all__ = ["panels"]

_MOST_LABELS = 32


def panels(fit: Decomposition, *, cluster: bool = True, axes: Any = None) -> Any:
    """Draw each specific part and the shared part, in one order and on one colour scale.

    The scale is set by the entries off the diagonal. Up to 32 columns are named; of more, an evenly
    spaced 20. Takes and returns G + 1 axes.
    """
    parts, p = [*fit.specific, fit.shared], len(fit.shared)
    titles = [
        f"{short(group, fit.groups)} (rank {rank})"
        for group, rank in zip(fit.groups, fit.ranks, strict=True)
    ]
    room = room_for(fit.names or ())
    axes = np.ravel(_new_axes(len(parts), room) if axes is None else axes)
    if len(axes) != len(parts):
        raise ValueError(
            f"axes must hold {len(parts)}: one per group, and one for the shared part."
        )
    order = _order(fit) if cluster and p > 2 else np.arange(p)
    limit = max(np.abs(np.triu(part, 1)).max() for part in parts) or 1
    ticks = np.arange(p) if p <= _MOST_LABELS else np.linspace(0, p - 1, 20).astype(int)
    names = [(fit.names or range(p))[j] for j in order[ticks]]
    for ax, part, title in zip(axes, parts, [*titles, "shared"], strict=True):
        shown = _coarsened(part[np.ix_(order, order)])
        extent = (-0.5, p - 0.5, p - 0.5, -0.5)
        image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent)
        for axis in (ax.xaxis, ax.yaxis):
            name_ticks(axis, ticks, names, "x-small")
        if spec := ax.get_subplotspec():
            ax.tick_params(labelleft=spec.is_first_col() or ax is axes[0])
        ax.set_title(title, **PLAIN)
    if len(ticks) < p:
        axes[0].set_ylabel(f"{p:,} columns, {len(ticks)} of them named")
    axes[0].figure.colorbar(image, ax=list(axes), shrink=0.7, extend="max", label="correlation")
    return axes


def _order(fit: Decomposition) -> Array:
    from scipy.cluster import hierarchy

    profiles = np.hstack([*fit.loadings, fit.shared])
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(profiles, "ward")))


def _coarsened(matrix: Array) -> Array:
    """Keep each block's strongest entry: averaging into pixels would wash out a sparse part."""
    starts = np.arange(0, len(matrix), -(-len(matrix) // 200))
    high, low = (
        f.reduceat(f.reduceat(matrix, starts), starts, axis=1) for f in (np.maximum, np.minimum)
    )
    return np.where(high >= -low, high, low)


def _new_axes(count: int, room: float) -> Any:
    columns = min(count, 4)
    rows = -(-count // columns)
    figure = new_figure(3.6 * columns + 1.6 + room, (4.4 + room) * rows)
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
