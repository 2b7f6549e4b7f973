"""Pictures of correlation matrices. They need matplotlib, the `plot` extra."""

from typing import Any

import numpy as np

from .matrices import read_matrix

__all__ = ["heatmap"]

_MOST_LABELS = 40


def heatmap(correlation: Any, *, cluster: bool = True, ax: Any = None) -> Any:
    """Draw a correlation matrix, with similar columns side by side, and return the axes.

    Up to 40 columns are labelled; of more, an evenly spaced 20.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    matrix, names = read_matrix(correlation)
    p = len(matrix)
    order = np.arange(p)
    if cluster and p > 2:
        distances = squareform(np.maximum(1 - matrix, 0), checks=False)
        order = hierarchy.leaves_list(hierarchy.linkage(distances, "average"))
    ax = ax or _new_axes()
    image = ax.imshow(matrix[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1)
    ticks = np.arange(p) if p <= _MOST_LABELS else np.linspace(0, p - 1, 20).astype(int)
    labels = [str(j if names is None else names[j]) for j in order[ticks]]
    size = "small" if len(ticks) <= 20 else "x-small"
    ax.set_xticks(ticks, labels, rotation=90, fontsize=size)
    ax.set_yticks(ticks, labels, fontsize=size)
    if len(ticks) < p:
        ax.set_xlabel(f"{p:,} columns, {len(ticks)} of them named")
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax


def _new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return pyplot.subplots(figsize=(7, 6), layout="constrained")[1]
