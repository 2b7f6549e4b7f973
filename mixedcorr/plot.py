"""Pictures of correlation matrices. They need matplotlib, the `plot` extra."""

import itertools
from typing import Any

import attrs
import numpy as np

from _mixedcore.aliases import Axes, CorrelationLike
from _mixedcore.contracts import correlation_details
from _mixedcore.drawing import clustered_order, name_ticks, new_axes, room_for, shown_names
from _mixedcore.frozen import Array
from _mixedcore.reading import read_matrix, warn_of_covariance

from .independence import PairTests

__all__ = ["heatmap"]

_MOST_DRAWN = 2000  # more than a figure has pixels
_MOST_ALL_NAMED = 40
_NAMED_AMONG_MANY = 20
# In points². All cells' dots share the first area. The smallest dot is two pixels wide on a screen.
_TOTAL_DOT_AREA = 20_000
_MIN_DOT_AREA = 2
_MAX_DOT_AREA = 20


def heatmap(
    correlation: CorrelationLike,
    *,
    cluster: bool = True,
    tests: PairTests | None = None,
    level: float = 0.05,
    ax: Axes = None,
) -> Axes:
    """Draw a correlation matrix, with similar columns side by side.

    Up to 40 columns are labelled; of more, an evenly spaced 20. Of over 2,000, an evenly spaced
    2,000 are drawn.

    Parameters
    ----------
    correlation : array, frame or result, shape (p, p)
    cluster : bool
        Whether to order the columns by average linkage on 1 − r.
    tests : PairTests, optional
        Of the same table. A dot marks each pair whose adjusted p-value is at most `level`.
    level : float
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    matrix, names = read_matrix(correlation)
    warn_of_covariance(matrix.diagonal(), names)
    p = len(matrix)
    n_drawn = min(p, _MOST_DRAWN)
    drawn = np.linspace(0, p - 1, n_drawn).round().astype(int)
    if cluster:
        drawn = drawn[clustered_order(matrix[np.ix_(drawn, drawn)])]

    n_named = n_drawn if n_drawn <= _MOST_ALL_NAMED else _NAMED_AMONG_MANY
    ticks = np.linspace(0, n_drawn - 1, n_named).round().astype(int)
    keys = names or range(p)
    labels = shown_names([keys[j] for j in drawn[ticks]], keys)

    ax = ax or new_axes(7 + room_for(labels), 6 + room_for(labels), is_square=True)
    image = ax.imshow(matrix[np.ix_(drawn, drawn)], cmap="RdBu_r", vmin=-1, vmax=1)
    name_ticks(ax.xaxis, ticks, labels)
    name_ticks(ax.yaxis, ticks, labels)
    if tests is not None:
        place_of = np.full(p, -1)
        place_of[drawn] = np.arange(n_drawn)
        found = _significant_pairs(tests, level, keys=names or _table_positions(correlation, p))
        places = place_of[found]
        _mark(ax, places[:, (places >= 0).all(axis=0)], n_drawn=n_drawn, level=level)
    if n_named < n_drawn:
        count = f"{p:,}" if n_drawn == p else f"{n_drawn:,} of {p:,}"
        ax.set_xlabel(f"{count} columns, {n_named} of them named")
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.8)
    return ax


def _mark(ax: Axes, pairs: Array, *, n_drawn: int, level: float) -> None:
    dot_area = max(min(_TOTAL_DOT_AREA / n_drawn**2, _MAX_DOT_AREA), _MIN_DOT_AREA)
    below_diagonal = np.sort(pairs, axis=0)
    title = f"dots: {pairs.shape[1]:,} pairs with adjusted p ≤ {level:g}"
    if dot_area > _MIN_DOT_AREA:
        cells = np.hstack([pairs, pairs[::-1]])
    else:  # dots now hide their cells, so the other half is left to show the colours
        cells = below_diagonal
        title += ", below the diagonal"
    ax.scatter(*cells, s=dot_area, c="black", linewidth=0)
    ax.set_title(title, fontsize="medium")


def _table_positions(correlation: Any, size: int) -> tuple[int, ...]:
    """The table's column behind each of an unnamed matrix, which lacks those of the design."""
    details = correlation_details(correlation)
    design = {*details.strata, *details.covariates, details.weights} - {None}
    return tuple(j for j in range(size + len(design)) if j not in design)


def _significant_pairs(tests: Any, level: float, *, keys: tuple[Any, ...]) -> Array:
    """Shape (2, pairs): their positions in the matrix. A label marks each of its indicators."""
    if not isinstance(tests, PairTests):
        raise TypeError(f"tests must be the result of pair_tests, not {type(tests).__name__}.")
    pairs = np.array([tests.first, tests.second])[:, tests.pvalue <= level]
    has_positions = all(isinstance(key, int) for key in keys)
    if tests.names is None and not any(isinstance(key, int) for key in keys):
        keys = tuple(range(len(keys)))
        has_positions = True
    if tests.names is not None and has_positions and not set(keys) & set(tests.names):
        tests = attrs.evolve(tests, names=None)
    if tests.names is None and has_positions and pairs.max(initial=0) > max(keys):
        raise ValueError("tests has more columns than the matrix. Make both from one table.")

    places = {key: [j] for j, key in enumerate(keys)}
    for j, key in enumerate(keys):
        if isinstance(key, str) and "=" in key and key.partition("=")[0] not in keys:
            places.setdefault(key.partition("=")[0], []).append(j)

    def places_of(position: int) -> list[int]:
        key = position if tests.names is None else tests.names[position]
        return places.get(key) or places.get(str(key), [])

    cells = [
        cell for j, k in pairs.T.tolist() for cell in itertools.product(places_of(j), places_of(k))
    ]
    return np.array(cells, np.int64).reshape(-1, 2).T
