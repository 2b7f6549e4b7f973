"""What the plots share. matplotlib is imported on first use."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .extras import needs
from .frozen import Array
from .names import short
from .taxonomy import taxon_names

PLAIN_TEXT = {"parse_math": False, "usetex": False}  # a name may hold dollar signs

# matplotlib's default figure, in inches.
WIDTH = 6.4
HEIGHT = 4.8

_INCHES_PER_LETTER = 0.07
_LETTERS_THAT_FIT = 10  # beside the axes of a default figure
_MOST_TICKS_IN_LARGER_FONT = 20


def new_figure(width: float = WIDTH, height: float = HEIGHT, *, is_square: bool = False) -> Any:
    """`is_square` is for axes of a fixed aspect, whose title the usual layout can push out."""
    with needs("matplotlib", "plot"):
        from matplotlib import pyplot
    layout = "compressed" if is_square else "constrained"
    return pyplot.figure(figsize=(width, height), layout=layout)


def new_axes(width: float = WIDTH, height: float = HEIGHT, *, is_square: bool = False) -> Any:
    return new_figure(width, height, is_square=is_square).add_subplot()


def shown_names(names: Sequence[Any], among: Iterable[Any] = ()) -> list[str]:
    """Short texts for these names, with a taxonomy cut to its last named rank.

    `among` holds the names that are not drawn, from which the texts must differ too.
    """
    everything = [*names, *among]
    parts = [part for name in everything for part in (name if type(name) is tuple else [name])]
    taxon_of = taxon_names(parts)

    def abridged(name: Any) -> Any:
        if type(name) is tuple:
            return tuple(map(abridged, name))
        return taxon_of.get(name, name) if isinstance(name, str) else name

    rivals = [abridged(name) for name in everything]
    return [short(name, rivals) for name in rivals[: len(names)]]


def clustered_order(correlations: Array) -> Array:
    """An order of the columns that puts similar ones side by side: average linkage on 1 − r."""
    from scipy.cluster import hierarchy  # slow to import
    from scipy.spatial.distance import squareform

    if len(correlations) <= 2:
        return np.arange(len(correlations))
    distances = squareform(np.maximum(1 - correlations, 0), checks=False)
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(distances, "average")))


def room_for(texts: Sequence[str]) -> float:
    """The inches by which a figure must grow to hold these texts beside its axes."""
    longest = max(map(len, texts), default=0)
    return _INCHES_PER_LETTER * max(longest - _LETTERS_THAT_FIT, 0)


def name_ticks(axis: Any, places: Any, texts: Sequence[str], size: str | None = None) -> None:
    """`texts` come from `shown_names`."""
    if size is None:
        size = "small" if len(texts) <= _MOST_TICKS_IN_LARGER_FONT else "x-small"
    rotation = 90 if axis.axis_name == "x" else 0
    axis.set_ticks(places, texts, fontsize=size, rotation=rotation, **PLAIN_TEXT)


def name_legend(ax: Any, handles: Sequence[Any], names: Sequence[Any], **options: Any) -> None:
    # Set afterwards, as matplotlib hides a label that starts with an underscore.
    legend = ax.legend(handles, ["?"] * len(names), fontsize="small", **options)
    for text, name in zip(legend.get_texts(), shown_names(names), strict=True):
        text.set(text=name, **PLAIN_TEXT)
