"""Find columns by count, name or position."""

import numbers
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from _mixedcore.frozen import Array

Names: TypeAlias = tuple[Hashable, ...] | None


def label(names: Names, j: int) -> str:
    """How messages call column `j`."""
    return str(j) if names is None else repr(names[j])


def names_at(names: Names, index: Array) -> Names:
    return None if names is None else tuple([names[j] for j in index.tolist()])


def column_names(source: Any) -> Names:
    labels = getattr(source, "column_names" if hasattr(source, "num_rows") else "columns", None)
    names = (
        None if labels is None else tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    )
    if names is not None and len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise ValueError(f"Column name {name!r} is a duplicate. Rename or drop one of the columns.")
    return names


def two_sets(
    x: Any, y: Any, names: Names, size: int, taken: Sequence[int] = ()
) -> tuple[Array, Array]:
    """The positions of both sets. By default `y` is every column that has no other use."""
    if _is_integer(x):
        if not 0 < x < size:
            raise ValueError(f"x={x} counts leading columns, so it must be from 1 to {size - 1}.")
        first = list(range(x))
    else:
        first = positions(x, names, size)
    used = {*first, *taken}
    second = [j for j in range(size) if j not in used] if y is None else positions(y, names, size)
    if not first or not second:
        raise ValueError(f"{'y' if first else 'x'} holds no column; each set needs at least one.")
    j, count = Counter([*first, *second, *taken]).most_common(1)[0]
    if count > 1:
        raise ValueError(f"Column {label(names, j)} is selected twice; the sets must not overlap.")
    return np.array(first), np.array(second)


def positions(keys: Any, names: Names, size: int) -> list[int]:
    """From one key, several, a slice of positions or a boolean mask."""
    if isinstance(keys, slice):
        return list(range(size)[keys])
    keys = [keys] if isinstance(keys, str) or not np.iterable(keys) else list(keys)
    if len(keys) == size and all(isinstance(key, bool | np.bool_) for key in keys):
        return [j for j, chosen in enumerate(keys) if chosen]
    where = {name: j for j, name in enumerate(names or ())}
    return [_position(key, where, size) for key in keys]


def _position(key: Any, where: dict[Hashable, int], size: int) -> int:
    is_position = _is_integer(key) and -size <= key < size
    if key.__hash__ and key in where:
        if is_position and where[key] != key % size:
            raise ValueError(
                f"{key!r} is the name of one column and the position of another. "
                "Give the columns text names, as with table.rename(columns=str)."
            )
        return where[key]
    if is_position:
        return int(key) % size
    known = f"start with {next(iter(where))!r}" if where else "have no names"
    raise ValueError(
        f"Unknown column {key!r}: the {size} columns {known}. "
        "If the variables are in rows, transpose the table."
    )


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)
