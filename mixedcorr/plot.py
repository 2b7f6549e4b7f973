"""Pictures of correlation matrices. They need matplotlib, the `plot` extra."""

from typing import Any

import numpy as np

from _mixedcore.drawing import name_ticks, new_axes, room_for
from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import read_matrix, warn_of_covariance

from .pairwise import PairTests

__all__ = ["heatmap"]

_MOST_LABELS = 40
_MOST_DRAWN = 2000  # more than a figure has pixels


def heatmap(
    correlation: Any,
    *,
    cluster: bool = True,
    tests: Any = None,
    level: float = 0.05,
    ax: Any = None,
) -> Any:
    """Draw a correlation matrix, with similar columns side by side, and return the axes.

    Up to 40 columns are labelled; of more, an evenly spaced 20. Of over 2,000, an evenly spaced
    2,000 are drawn. `tests`, from `pair_tests` of the same table, marks with a dot each pair whose
    adjusted p-value is at most `level`.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    matrix, names = read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    size, p = len(matrix), min(len(matrix), _MOST_DRAWN)
    order = np.linspace(0, size - 1, p).round().astype(int)
    if cluster and p > 2:
        distances = squareform(np.maximum(1 - matrix[np.ix_(order, order)], 0), checks=False)
        order = order[hierarchy.leaves_list(hierarchy.linkage(distances, "average"))]
    ticks = np.arange(p) if p <= _MOST_LABELS else np.linspace(0, p - 1, 20).astype(int)
    labels = [j if names is None else names[j] for j in order[ticks]]
    ax = ax or new_axes(7 + room_for(labels), 6 + room_for(labels))
    image = ax.imshow(matrix[np.ix_(order, order)], cmap="RdBu_r", vmin=-1, vmax=1)
    name_ticks(ax.xaxis, ticks, labels)
    name_ticks(ax.yaxis, ticks, labels)
    if tests is not None:
        places = np.full(size, -1)
        places[order] = np.arange(p)
        found = places[_found(tests, level, names, size)]
        rows, cols = found[:, (found >= 0).all(axis=0)]
        dot = float(np.clip(1e4 / p**2, 0.05, 20))
        ax.scatter(np.r_[rows, cols], np.r_[cols, rows], dot, "black", linewidth=0)
        ax.set_title(f"dots: {len(rows):,} pairs with adjusted p ≤ {level:g}", fontsize="medium")
    if len(ticks) < p:
        drawn = f"{p:,} of " * (p < size)
        ax.set_xlabel(f"{drawn}{size:,} columns, {len(ticks)} of them named")
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax


def _found(tests: Any, level: float, names: Names, size: int) -> Array:
    """Shape (2, pairs): the places in the matrix of the pairs that pass."""
    if not isinstance(tests, PairTests):
        raise TypeError(f"tests must be the result of pair_tests, not {type(tests).__name__}.")
    pairs = np.array([tests.first, tests.second])[:, tests.pvalue <= level]
    if names is not None and tests.names is not None:
        where = {name: j for j, name in enumerate(names)}
        pairs = np.array([where.get(name, -1) for name in tests.names])[pairs]
        return np.asarray(pairs[:, (pairs >= 0).all(axis=0)])
    if pairs.max(initial=0) >= size:
        raise ValueError("tests has more columns than the matrix. Make both from one table.")
    return pairs
