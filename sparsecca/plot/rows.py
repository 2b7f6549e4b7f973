"""Rows on the variates."""

import itertools
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.aliases import Axes, RowValues, TableLike
from _mixedcore.contracts import VariateSet
from _mixedcore.drawing import PLAIN_TEXT, name_legend, new_axes, new_figure
from _mixedcore.frozen import Array
from _mixedcore.names import short
from _mixedcore.reading import Source, per_row, sorted_labels

from .. import variates
from ..tables import locate
from .choosing import AnyFit, sets_with_pair

# In points². The dots of a panel share the first area, within the other two.
TOTAL_DOT_AREA = 6000
MIN_DOT_AREA = 2
MAX_DOT_AREA = 25

# matplotlib's colours repeat after ten, and then the marker changes.
N_COLOURS = 10
MARKERS = "o^sDvP*<>p"
MISSING_COLOUR = "0.75"
MOST_IN_LEGEND_INSIDE = 6
MOST_IN_LEGEND_COLUMN = 20


class _Variate(NamedTuple):
    key: Hashable
    values: Array


class _RowGroups(NamedTuple):
    names: list[Any]
    group_of_row: Array
    last_is_missing: bool = False

    def style(self, group: int) -> dict[str, str]:
        if self.last_is_missing and group == len(self.names) - 1:
            return {"color": MISSING_COLOUR, "marker": "X"}
        round_of_colours, colour = divmod(group, N_COLOURS)
        return {"color": f"C{colour}", "marker": MARKERS[round_of_colours % len(MARKERS)]}

    @property
    def dot_area(self) -> float:
        return float(np.clip(TOTAL_DOT_AREA / len(self.group_of_row), MIN_DOT_AREA, MAX_DOT_AREA))


def scores(
    pairs: AnyFit,
    data: TableLike,
    *,
    pair: int = 0,
    groups: RowValues | None = None,
    sides: tuple[Hashable, Hashable] | None = None,
    ax: Axes = None,
) -> Axes:
    """The rows of a table on two sets' variates. Titles give the correlation of the rows drawn.

    Parameters
    ----------
    pairs, data
        As in `sparsecca.scores`.
    pair : int
    groups : one label per row, or the name of a column, optional
        Colours the rows. If both it and `data` have row labels, they must agree.
    sides : pair of keys, optional
        The two sets to draw. By default, every two that `data` has get a panel.
    ax : matplotlib Axes, optional
        Shows the first two sets only.

    Returns
    -------
    matplotlib Axes, or an array of them for several panels
    """
    source = Source(data)
    sets = _sets_in_table(sets_with_pair(pairs, pair, sides), source)
    drawn = [_Variate(one.key, variates.scores(pairs, data, side=one.key)[:, pair]) for one in sets]
    row_groups = _read_groups(groups, source)
    legend: dict[str, Any] = {
        "markerscale": (MAX_DOT_AREA / row_groups.dot_area) ** 0.5,
        "ncols": math.ceil(len(row_groups.names) / MOST_IN_LEGEND_COLUMN),
    }

    if len(sets) == 2 or ax is not None:
        ax = ax or new_axes()
        dots = _panel(ax, drawn[0], drawn[1], groups=row_groups)
        if len(row_groups.names) > MOST_IN_LEGEND_INSIDE:
            legend |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        if groups is not None:
            name_legend(ax, dots, row_groups.names, **legend)
        return ax

    size = len(sets) - 1
    figure = new_figure(1 + 2.8 * size, 0.5 + 2.8 * size)
    axes = []
    for j, k in itertools.combinations(range(len(sets)), 2):
        axes.append(figure.add_subplot(size, size, (k - 1) * size + j + 1))
        dots = _panel(axes[-1], drawn[j], drawn[k], groups=row_groups)
    if groups is not None:
        name_legend(figure, dots, row_groups.names, loc="upper right", **legend)
    return np.array(axes)


def _sets_in_table(sets: list[VariateSet], source: Source) -> list[VariateSet]:
    if source.names and len(sets) > 2:
        present = [one for one in sets if not one.names or set(one.names) & set(source.names)]
        if len(present) >= 2:
            sets = present
    locate(sets, names=source.names, size=source.n_columns, what="The table")  # or an error
    return sets


def _read_groups(groups: Any, source: Source) -> _RowGroups:
    if groups is None:
        return _RowGroups([None], np.zeros(source.n_rows, int))
    if isinstance(groups, np.ndarray) and groups.shape[1:] == (1,):
        groups = groups[:, 0]
    labels, columns = per_row(source, groups, "groups")
    if len(labels) != source.n_rows:
        raise ValueError(f"groups must give one label for each of the {source.n_rows} rows.")
    if columns:
        groups = source.raw(columns[0])
    names = sorted_labels(groups if hasattr(groups, "dtype") else labels, "groups")
    has_missing = None in labels
    group_of_label = {label: group for group, label in enumerate([*names, None])}
    group_of_row = np.array([group_of_label[label] for label in labels])
    return _RowGroups(names + ["missing"] * has_missing, group_of_row, has_missing)


def _panel(ax: Axes, across: _Variate, up: _Variate, *, groups: _RowGroups) -> list[Any]:
    """Draw one panel, and return each group's dots."""
    x = across.values
    y = up.values
    correlation = np.corrcoef(x, y)[0, 1] if np.ptp(x) and np.ptp(y) else 0
    ax.set_xlabel(f"{short(across.key)} score", **PLAIN_TEXT)
    ax.set_ylabel(f"{short(up.key)} score", **PLAIN_TEXT)
    ax.set_title(f"correlation {correlation:.2f}, {len(x):,} rows", fontsize="medium")
    dots = []
    for group in range(len(groups.names)):
        rows = groups.group_of_row == group
        style = groups.style(group)
        dots.append(ax.scatter(x[rows], y[rows], s=groups.dot_area, alpha=0.7, lw=0, **style))
    return dots
