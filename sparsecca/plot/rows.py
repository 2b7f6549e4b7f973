"""Rows on the variates."""

import itertools
from typing import Any

import numpy as np

from _mixedcore.drawing import PLAIN, name_legend, new_axes, new_figure
from _mixedcore.frozen import Array
from _mixedcore.names import short
from _mixedcore.reading import Source, as_list, require_aligned

from .. import variates
from ..sides import Side, locate
from .fits import sides_at


def scores(
    pairs: Any,
    data: Any,
    *,
    pair: int = 0,
    groups: Any = None,
    sides: Any = None,
    ax: Any = None,
) -> Any:
    """The rows of `data` on two sets' variates, coloured by `groups`, one label per row.

    Of more sets, every two that `data` has get a panel, and an array of axes is returned; or
    `sides` names two. One `ax` shows the first two. Titles give the correlation of the rows drawn.
    """
    table, chosen = Source(data), sides_at(pairs, pair, sides)
    if table.names and len(chosen) > 2:
        had = [side for side in chosen if not side.names or set(side.names) & set(table.names)]
        chosen = had if len(had) > 1 else chosen
    locate(chosen, table.names, table.n_columns, "The table")
    values = [variates.scores(pairs, data, side=side.key)[:, pair] for side in chosen]
    require_aligned(table, groups, "groups")
    labels = np.zeros(table.n_rows) if groups is None else np.array(list(map(str, as_list(groups))))
    if labels.shape != (table.n_rows,):
        raise ValueError(f"groups must give one label for each of the {table.n_rows} rows.")
    names, count = np.unique(labels).tolist(), len(chosen) - 1
    if count == 1 or ax is not None:
        ax = ax or new_axes()
        dots = _panel(ax, chosen[:2], values[:2], labels, names)
        if groups is not None:
            name_legend(ax, dots, names, markerscale=(25 / _size(labels)) ** 0.5)
        return ax
    figure, axes = new_figure(1 + 2.8 * count, 0.5 + 2.8 * count), []
    for j, k in itertools.combinations(range(count + 1), 2):
        axes.append(figure.add_subplot(count, count, (k - 1) * count + j + 1))
        dots = _panel(axes[-1], [chosen[j], chosen[k]], [values[j], values[k]], labels, names)
    if groups is not None:
        name_legend(figure, dots, names, loc="upper right", markerscale=(25 / _size(labels)) ** 0.5)
    return np.array(axes)


def _size(labels: Array) -> float:
    return float(np.clip(6000 / len(labels), 2, 25))


def _panel(
    ax: Any, sides: list[Side], values: list[Array], labels: Array, names: list[Any]
) -> list[Any]:
    u, v = values
    shown = np.corrcoef(u, v)[0, 1] if np.ptp(u) and np.ptp(v) else 0
    ax.set_xlabel(f"{short(sides[0].key)} score", **PLAIN)
    ax.set_ylabel(f"{short(sides[1].key)} score", **PLAIN)
    ax.set_title(f"correlation {shown:.2f}, {len(u):,} rows", fontsize="medium")
    return [
        ax.scatter(u[labels == x], v[labels == x], _size(labels), alpha=0.7, linewidth=0)
        for x in names
    ]
