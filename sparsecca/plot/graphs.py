"""A network as nodes and edges."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from _mixedcore.aliases import Axes, Shaped
from _mixedcore.drawing import PLAIN_TEXT, name_legend, new_axes, shown_names
from _mixedcore.frames import has_default_labels, is_pandas
from _mixedcore.frozen import Array
from _mixedcore.names import listed, quoted
from _mixedcore.reading import as_list, sort_key

from ..networks import Network, node_positions, strongest_first

# Red is positive, as in the heat maps. Negative edges are also dashed, for print.
EDGE_STYLES: dict[int, tuple[str, Any]] = {1: ("#b2182b", "solid"), -1: ("#2166ac", (0, (3, 1)))}
# The palette of Okabe and Ito without its red and blue, and then some of Paul Tol's.
GROUP_COLOURS = (
    *("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7"),
    *("#332288", "#999933", "#882255", "#222222"),
)
OTHER_COLOUR = "#bbbbbb"

MOST_NODES = 3000  # the layout costs their cube
MOST_NODES_ALL_NAMED = 60
N_HUBS_NAMED = 12  # in a larger network
# In points². The nodes share the first area, within the other two.
TOTAL_NODE_AREA = 9000
MIN_NODE_AREA = 6
MAX_NODE_AREA = 160
# Where a name may go, in order of preference: steps to the right of its node, and up.
NAME_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def network(
    network: Network,
    *,
    groups: Iterable[Any] | Mapping[Any, Any] | Shaped | None = None,
    ax: Axes = None,
) -> Axes:
    """Draw a network. Edges are red if positive, dashed blue if negative, and wider if stronger.

    Up to 60 nodes are all named. Of more, the twelve with the strongest edges in total get a
    number and a line in the legend. Columns with no edge are then counted, but not drawn.

    Parameters
    ----------
    network : Network
    groups : one label per column, or a mapping or Series from name to label, optional
        Colours the nodes. The nine largest groups get a colour, and the rest are grey.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Notes
    -----
    Distances follow the graph's shortest paths, by stress majorisation (Gansner et al. 2004). Two
    nodes can still be near each other by accident: read the edges.

    References
    ----------
    Gansner, E. R., Koren, Y. and North, S. (2004). Graph drawing by stress majorization. Graph
    Drawing, Lecture Notes in Computer Science 3383.
    """
    if not isinstance(network, Network):
        raise TypeError("Expected a Network, as sparsecca.network and select_network return.")
    p = len(network.partial)
    names = network.names or range(p)
    labels = None if groups is None else _read_groups(groups, names)
    nodes, positions = _place_nodes(network.partial)
    partial = network.partial[np.ix_(nodes, nodes)]

    if ax is None:
        ax = new_axes(8.5, 6.5) if len(nodes) <= MOST_NODES_ALL_NAMED else new_axes(12, 9)
    area = float(np.clip(TOTAL_NODE_AREA / max(len(nodes), 1), MIN_NODE_AREA, MAX_NODE_AREA))
    legend = _draw_edges(ax, partial, positions, widest=0.35 * np.sqrt(area) + 0.8)
    legend |= _draw_nodes(ax, positions, labels and [labels[j] for j in nodes], area=area)
    by_strength = np.argsort(-np.abs(partial).sum(axis=0), kind="stable")
    if len(nodes) <= MOST_NODES_ALL_NAMED:
        node_names = shown_names([names[nodes[i]] for i in by_strength], names)
        texts = dict(zip(by_strength, node_names, strict=True))
    else:
        # Hubs lie in the crowded middle, which their names would hide.
        texts = {i: str(rank) for rank, i in enumerate(by_strength[:N_HUBS_NAMED], start=1)}
        hub_names = shown_names([names[nodes[i]] for i in texts], names)
        legend |= dict(zip(map(_number_handle, texts.values()), hub_names, strict=True))
    if legend:
        name_legend(
            ax,
            list(legend),
            list(legend.values()),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )

    title = f"{network.n_edges:,} edge{'' if network.n_edges == 1 else 's'} among {p:,} columns"
    if len(nodes) < p:
        title += f"; {p - len(nodes):,} with no edge are not drawn"
    ax.set_title(title, fontsize="medium")
    ax.margins(0.08)
    ax.set_axis_off()

    _name_nodes(ax, positions, texts, area=area)
    return ax


def _read_groups(groups: Any, names: Sequence[Hashable]) -> list[Any]:
    if is_pandas(groups) and not has_default_labels(groups.index):
        groups = dict(zip(groups.index, as_list(groups), strict=True))
    if isinstance(groups, Mapping):
        absent = [quoted(name) for name in names if name not in groups]
        if absent:
            raise ValueError(f"groups has no label for the columns {listed(absent)}.")
        return [groups[name] for name in names]
    labels = as_list(groups) if np.iterable(groups) and not isinstance(groups, str) else []
    if len(labels) != len(names):
        raise ValueError(f"groups must give each of the {len(names)} columns a label.")
    return labels


def _place_nodes(partial: Array) -> tuple[Array, Array]:
    """The columns to draw, and their positions. Those with no edge go in rows at the bottom."""
    has_edge = partial.any(axis=0)
    linked = np.flatnonzero(has_edge)
    if len(linked) > MOST_NODES:
        raise ValueError(
            f"{len(linked):,} columns have an edge, and at most {MOST_NODES:,} can be drawn. "
            "Raise the penalty, or draw a part of to_networkx()."
        )
    positions = node_positions(partial[np.ix_(linked, linked)]) if len(linked) else np.empty((0, 2))
    if len(partial) > MOST_NODES_ALL_NAMED:
        return linked, positions

    alone = np.flatnonzero(~has_edge)
    per_row = 6
    left, bottom = positions.min(axis=0) if len(linked) else (0, 0)
    spacing = max(np.ptp(positions, axis=0).max() if len(linked) else 0, 1) / (per_row - 1)
    rows, places = np.divmod(np.arange(len(alone)), per_row)
    below = np.column_stack([left + spacing * places, bottom - spacing * (rows + 1) / 2])
    return np.concatenate([linked, alone]), np.concatenate([positions, below])


def _draw_edges(ax: Axes, partial: Array, positions: Array, *, widest: float) -> dict[Any, str]:
    """Returns the legend's handles, with their texts."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba
    from matplotlib.lines import Line2D

    first, second = (ends[::-1] for ends in strongest_first(partial))  # the strongest on top
    weights = partial[first, second]
    legend: dict[Any, str] = {}
    for sign, (colour, style) in EDGE_STYLES.items():
        has_sign = np.sign(weights) == sign
        if not has_sign.any():
            continue
        strengths = np.abs(weights[has_sign]) / np.abs(weights).max()
        widths = widest * (0.12 + 0.88 * strengths)
        lines = LineCollection(
            list(np.stack([positions[first[has_sign]], positions[second[has_sign]]], axis=1)),
            colors=[to_rgba(colour, 0.3 + 0.6 * strength) for strength in strengths],
            linewidths=widths,
            linestyles=[style],
            zorder=1,
        )
        ax.add_collection(lines)
        handle = Line2D([], [], color=colour, linestyle=style, linewidth=widths[-1])
        legend[handle] = f"partial correlation {weights[has_sign][-1]:+.2f}"
    return legend


def _draw_nodes(
    ax: Axes, positions: Array, labels: list[Any] | None, *, area: float
) -> dict[Any, Any]:
    """Returns the legend's handles, with their texts."""
    style = {"s": area, "edgecolors": "#444444", "linewidths": 0.4, "zorder": 2}
    if not labels:
        ax.scatter(*positions.T, color=OTHER_COLOUR, **style)
        return {}

    sizes = Counter(label for label in labels if label is not None)
    coloured = sorted((label for label, _ in sizes.most_common(len(GROUP_COLOURS))), key=sort_key)
    legend = {}
    for group, colour in zip(coloured, GROUP_COLOURS, strict=False):
        is_member = np.array([label == group for label in labels])
        legend[ax.scatter(*positions[is_member].T, color=colour, **style)] = group
    is_other = np.array([label not in coloured for label in labels])
    if is_other.any():
        legend[ax.scatter(*positions[is_other].T, color=OTHER_COLOUR, **style)] = "other"
    return legend


def _number_handle(number: str) -> Any:
    from matplotlib.lines import Line2D

    size = 7 if len(number) == 1 else 10  # a marker is scaled to its longer side
    marker = f"${number}$"
    return Line2D([], [], color="black", linestyle="", marker=marker, markersize=size, mew=0)


def _name_nodes(ax: Axes, positions: Array, texts: dict[int, str], *, area: float) -> None:
    """Put each name on the side of its node where it hides the fewest names and nodes."""
    from matplotlib.patheffects import withStroke

    ax.figure.draw_without_rendering()  # settles the layout, so that names can be measured
    dots = ax.transData.transform(positions)
    radius = np.sqrt(area) / 2
    radius_in_pixels = radius * ax.figure.dpi / 72
    taken: list[Any] = []

    def overlap(name: Any) -> float:
        box = name.get_window_extent()
        n_nodes = box.padded(0.8 * radius_in_pixels).count_contains(dots)
        is_outside = box.x0 < ax.bbox.x0 or box.x1 > ax.bbox.x1
        return float(100 * box.count_overlaps(taken) + 50 * is_outside + n_nodes)

    for i, text in texts.items():
        name = ax.annotate(
            text,
            positions[i],
            xytext=(0, 0),
            textcoords="offset points",
            fontsize="x-small",
            fontweight="normal" if len(texts) == len(positions) else "bold",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            in_layout=False,
            **PLAIN_TEXT,
        )
        overlaps = [overlap(_moved(name, side, radius + 1)) for side in NAME_SIDES]
        _moved(name, NAME_SIDES[int(np.argmin(overlaps))], radius + 1)
        taken.append(name.get_window_extent())


def _moved(name: Any, side: tuple[int, int], distance: float) -> Any:
    right, up = side
    name.set(
        position=(right * distance, up * distance),
        horizontalalignment=("right", "center", "left")[right + 1],
        verticalalignment=("top", "center", "bottom")[up + 1],
    )
    return name
