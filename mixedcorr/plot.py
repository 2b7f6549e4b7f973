"""Pictures of correlation matrices. They need matplotlib, the `plot` extra."""

from typing import Any

import numpy as np

from _mixedcore.drawing import name_ticks, new_axes, room_for
from _mixedcore.reading import read_matrix, warn_of_covariance

__all__ = ["heatmap"]

_MOST_LABELS = 40


def heatmap(correlation: Any, *, cluster: bool = True, ax: Any = None) -> Any:
    """Draw a correlation matrix, with similar columns side by side, and return the axes.

    Up to 40 columns are labelled; of more, an evenly spaced 20.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    matrix, names = read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    p = len(matrix)
    order = np.arange(p)
    if cluster and p > 2:
        distances = squareform(np.maximum(1 - matrix, 0), checks=False)
        order = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    ticks = np.arange(p) if p <= _MOST_LABELS else np.linspace(0, p - 1, 20).astype(int)
    labels = [j if names is None else names[j] for j in order[ticks]]
    ax = ax or new_axes(7 + room_for(labels), 6 + room_for(labels))
    image = ax.imshow(matrix[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1)
    name_ticks(ax.xaxis, ticks, labels)
    name_ticks(ax.yaxis, ticks, labels)
    if len(ticks) < p:
        ax.set_xlabel(f"{p:,} columns, {len(ticks)} of them named")
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax
