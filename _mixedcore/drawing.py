"""What the plots share. matplotlib is imported on first use."""

from collections.abc import Sequence
from typing import Any

from .extras import needs
from .names import short

PLAIN = {"parse_math": False, "usetex": False}  # a name may hold dollar signs


def new_figure(width: float = 6.4, height: float = 4.8) -> Any:
    with needs("matplotlib", "plot"):
        from matplotlib import pyplot
    return pyplot.figure(figsize=(width, height), layout="constrained")


def new_axes(width: float = 6.4, height: float = 4.8) -> Any:
    return new_figure(width, height).add_subplot()


def room_for(names: Sequence[Any]) -> float:
    """The inches by which a figure must grow to hold these names beside its axes."""
    return 0.07 * max([0, *(len(short(name)) - 10 for name in names)])


def name_ticks(axis: Any, places: Any, names: Sequence[Any], size: str | None = None) -> None:
    axis.set_ticks(
        places,
        [short(name, names) for name in names],
        fontsize=size or ("small" if len(names) <= 20 else "x-small"),
        rotation=90 if axis.axis_name == "x" else 0,
        **PLAIN,
    )


def name_legend(ax: Any, handles: Sequence[Any], names: Sequence[Any], **options: Any) -> None:
    # Set afterwards, as matplotlib hides a label that starts with an underscore.
    legend = ax.legend(handles, ["?"] * len(names), fontsize="small", **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=short(name, names), **PLAIN)
