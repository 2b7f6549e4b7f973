"""Pictures of a decomposition. They need matplotlib, the `plot` extra."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _mixedcore.aliases import Axes
from _mixedcore.drawing import PLAIN_TEXT, name_ticks, new_figure, room_for, shown_names
from _mixedcore.frozen import Array
from _mixedcore.names import listed, short

from .result import Decomposition, GroupComparison, verdict

__all__ = ["panels"]

_MOST_ALL_NAMED = 32
_NAMED_AMONG_MANY = 20
_MOST_PIXELS = 200  # along a panel's side
_PANELS_PER_ROW = 4


class _Panel(NamedTuple):
    title: str
    matrix: Array
    if_empty: str  # what to write across it


def panels(
    fit: Decomposition | GroupComparison,
    *,
    cluster: bool = True,
    axes: Sequence[Axes] | None = None,
) -> Axes:
    """Draw each specific part, the shared part and any common part, in one order and on one scale.

    The scale is set by the entries off the diagonal. Up to 32 columns are named; of more, an evenly
    spaced 20.

    Parameters
    ----------
    fit : Decomposition or GroupComparison
        A comparison adds its verdict, and the pairs that differ: each group's correlation less the
        other groups' mean. Two groups need one such panel, and more need one each.
    cluster : bool
        Whether to put similar columns side by side.
    axes : matplotlib Axes, optional
        One per panel: the groups, the shared part, any common part, and any differences.

    Returns
    -------
    ndarray of matplotlib Axes
    """
    comparison = None
    if isinstance(fit, GroupComparison):
        comparison = fit
        fit = comparison.fit
    drawn = _parts(fit) + ([] if comparison is None else _differences(comparison))
    p = len(fit.shared)
    order = _clustered(fit) if cluster and p > 2 else np.arange(p)
    n_named = p if p <= _MOST_ALL_NAMED else _NAMED_AMONG_MANY
    ticks = np.linspace(0, p - 1, n_named).round().astype(int)
    keys = fit.names or range(p)
    names = shown_names([keys[j] for j in order[ticks]], keys)

    panel_axes = np.ravel(_new_axes(len(drawn), room_for(names)) if axes is None else axes)
    if len(panel_axes) != len(drawn):
        titles = listed([panel.title for panel in drawn])
        raise ValueError(f"axes must hold {len(drawn)}, one for each of: {titles}.")
    if comparison is not None and axes is None:
        panel_axes[0].figure.suptitle(verdict(comparison).capitalize())

    limit = max(np.abs(np.triu(panel.matrix, 1)).max() for panel in drawn) or 1
    extent = (-0.5, p - 0.5, p - 0.5, -0.5)

    first = panel_axes[0]
    for ax, panel in zip(panel_axes, drawn, strict=True):
        shown = _coarsened(panel.matrix[np.ix_(order, order)])
        image = ax.imshow(shown, cmap="RdBu_r", vmin=-limit, vmax=limit, extent=extent)
        name_ticks(ax.xaxis, ticks, names, size="x-small")
        name_ticks(ax.yaxis, ticks, names, size="x-small")
        place = ax.get_subplotspec()
        if place:
            ax.tick_params(labelleft=place.is_first_col() or ax is first)
        ax.set_title(panel.title, **PLAIN_TEXT)
        if not panel.matrix.any():
            ax.text(0.5, 0.5, panel.if_empty, ha="center", color="0.4", transform=ax.transAxes)
    if len(ticks) < p:
        first.set_ylabel(f"{p:,} columns, {len(ticks)} of them named")
    first.figure.colorbar(image, ax=list(panel_axes), shrink=0.7, extend="max", label="correlation")
    return panel_axes


def _parts(fit: Decomposition) -> list[_Panel]:
    parts = [
        _Panel(f"{short(group, fit.groups)} (rank {rank})", part, "no factor of its own")
        for group, rank, part in zip(fit.groups, fit.ranks, fit.specific, strict=True)
    ]
    parts.append(_Panel("shared", fit.shared, "no link"))
    if fit.common is not None and fit.common_loadings is not None:
        title = f"common (rank {fit.common_loadings.shape[1]})"
        parts.append(_Panel(title, fit.common, "no common factor"))
    return parts


def _differences(comparison: GroupComparison) -> list[_Panel]:
    names = [short(group, comparison.fit.groups) for group in comparison.fit.groups]
    differs = comparison.pair_pvalues <= comparison.level
    are_two = len(names) == 2
    differences = []
    for g in range(1 if are_two else len(names)):
        others = np.delete(comparison.correlations, g, axis=0).mean(axis=0)
        title = f"{names[g]} − {names[1] if are_two else 'the others'},\nin pairs that differ"
        matrix = np.where(differs, comparison.correlations[g] - others, 0)
        differences.append(_Panel(title, matrix, "no pair differs"))
    return differences


def _clustered(fit: Decomposition) -> Array:
    from scipy.cluster import hierarchy  # slow to import

    common = [] if fit.common_loadings is None else [fit.common_loadings]
    profiles = np.hstack([*fit.loadings, *common, fit.shared])
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(profiles, "ward")))


def _coarsened(matrix: Array) -> Array:
    """Keep each block's strongest entry: averaging into pixels would wash out a sparse part."""
    starts = np.arange(0, len(matrix), math.ceil(len(matrix) / _MOST_PIXELS))
    highest = np.maximum.reduceat(np.maximum.reduceat(matrix, starts), starts, axis=1)
    lowest = np.minimum.reduceat(np.minimum.reduceat(matrix, starts), starts, axis=1)
    return np.where(highest >= -lowest, highest, lowest)


def _new_axes(count: int, room: float) -> list[Axes]:
    n_rows = math.ceil(count / _PANELS_PER_ROW)
    n_columns = math.ceil(count / n_rows)
    figure = new_figure(3.6 * n_columns + 1.6 + room, (4.4 + room) * n_rows, is_square=True)
    return [figure.add_subplot(n_rows, n_columns, i + 1) for i in range(count)]
