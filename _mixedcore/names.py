"""Column names, and how messages, summaries and plots show them."""

import itertools
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

Names: TypeAlias = tuple[Hashable, ...] | None

_WIDTH = 40
_MOST_LISTED = 10
_LIST_WIDTH = 240


class Carried(tuple[Hashable, ...]):
    """Names that came with an array. Its caller may not know of them, and count positions."""


def unique_names(labels: Any) -> tuple[Hashable, ...]:
    names = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    if len(set(names)) < len(names):
        name = quoted(Counter(names).most_common(1)[0][0])
        raise ValueError(f"Column name {name} is a duplicate. Rename or drop one of the columns.")
    return names


def names_at(names: Names, index: Any) -> Names:
    return None if names is None else type(names)([names[j] for j in np.asarray(index).tolist()])


def short(name: Any, among: Iterable[Any] = ()) -> str:
    """A long name's end; if others end alike, also the last part in which it differs."""
    text = str(name)
    if len(text) <= _WIDTH:
        return text
    tail = text[1 - _WIDTH :]
    rivals = [other[::-1] for other in map(str, among) if other != text and other.endswith(tail)]
    if not rivals:
        return "…" + tail
    alike = [
        sum(1 for _ in itertools.takewhile(bool, map(operator.eq, text[::-1], other)))
        for other in rivals
    ]
    stop = max(len(text) - min(alike) + 4, _WIDTH - 12)
    start = stop - (_WIDTH - 12)
    if (needed := max(len(text) - max(alike) - 8, 0)) < start:  # its closest rival differs earlier
        return f"{'…' * (needed > 0)}{text[needed : needed + 14]}…{text[stop - 18 : stop]}…"
    return f"{'…' * (start > 0)}{text[start:stop]}…{text[-10:]}"


def quoted(name: Any, among: Iterable[Any] = ()) -> str:
    return repr(short(name, among)) if isinstance(name, str) else short(name, among)


def label(names: Names, j: int) -> str:
    """How messages call column `j`."""
    return str(j) if names is None else quoted(names[j], names)


def listed(items: Sequence[str], total: int | None = None) -> str:
    """The first few items, and how many more there are."""
    shown = list(items[:_MOST_LISTED])
    while len(shown) > 1 and sum(map(len, shown)) > _LIST_WIDTH:
        shown.pop()
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def listed_columns(names: Names, index: Any) -> str:
    return listed([label(names, j) for j in index[:_MOST_LISTED]], len(index))


def listed_pairs(names: Names, rows: Any, other_names: Names, cols: Any) -> str:
    shown = zip(rows[:_MOST_LISTED], cols, strict=False)
    return listed([f"({label(names, j)}, {label(other_names, k)})" for j, k in shown], len(rows))
