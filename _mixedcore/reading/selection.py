"""Find columns by count, name, position or mask."""

import difflib
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..arguments import is_integer
from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..names import Carried, Names, label, listed, quoted
from .columns import as_list
from .kinds import is_pandas


def two_sets(
    x: Any, y: Any, names: Names, size: int, taken: Sequence[int] = ()
) -> tuple[Array, Array]:
    """The positions of both sets. By default `y` is every column that has no other use."""
    if is_integer(x):
        if not 0 < x < size:
            raise ValueError(f"x={x} counts leading columns, so it must be from 1 to {size - 1}.")
        first = list(range(x))
    else:
        first = positions(x, names, size)
    used = {*first, *taken}
    second = [j for j in range(size) if j not in used] if y is None else positions(y, names, size)
    if not first or not second:
        raise ValueError(f"{'y' if first else 'x'} holds no column; each set needs at least one.")
    require_disjoint([*first, *second, *taken], names)
    return np.array(first), np.array(second)


def require_disjoint(chosen: list[int], names: Names) -> None:
    j, count = Counter(chosen).most_common(1)[0]
    if count > 1:
        raise ValueError(f"Column {label(names, j)} is selected twice; the sets must not overlap.")


def positions(keys: Any, names: Names, size: int) -> list[int]:
    """From one key, several, a slice of positions or a boolean mask."""
    if isinstance(keys, slice):
        return list(range(size)[keys])
    where = {name: j for j, name in enumerate(names or ())}
    single = isinstance(keys, str) or not np.iterable(keys)
    items = (
        [keys] if single or (isinstance(keys, tuple) and _is_key(keys, where)) else as_list(keys)
    )
    if items and all(isinstance(key, bool | np.bool_) for key in items):
        if len(items) != size:
            raise ValueError(
                f"A mask needs one entry for each of {size} columns, not {len(items)}."
            )
        return [
            j
            for j, chosen in enumerate(by_name(keys, names) if is_pandas(keys) else items)
            if chosen
        ]
    by_position = isinstance(names, Carried)
    return [
        j
        for key in items
        for j in _indicators(key, where) or [_position(key, where, size, by_position)]
    ]


def matching(wanted: Names, names: Names, what: str, why: str = "") -> list[int] | None:
    """Where `names` has each wanted column; None if they must be matched by position."""
    if wanted is None or names is None:
        return None
    where = {name: j for j, name in enumerate(names)}
    absent = [name for name in wanted if name not in where]
    if len(absent) == len(wanted) and Carried in (type(wanted), type(names)):
        warn(f"{what} has none of the names expected, so positions are used.", TableWarning)
        return None
    if absent:
        shown = listed([quoted(name, wanted) for name in absent[:10]], len(absent))
        raise ValueError(f"{what} lacks the columns {shown}{why}.{_hint(absent[0], where)}")
    return [where[name] for name in wanted]


def by_name(values: Any, names: Names) -> Any:
    """A pandas series in the order of `names`, if they are its labels; anything else as it is."""
    labelled = names and is_pandas(values) and type(values.index).__name__ != "RangeIndex"
    return (
        values.loc[list(names or ())]
        if labelled and set(values.index) == set(names or ())
        else values
    )


def _indicators(key: Any, where: dict[Hashable, int]) -> list[int]:
    """A column that was split into indicators is still chosen by its own name."""
    if not isinstance(key, str) or key in where:
        return []
    return [j for name, j in where.items() if isinstance(name, str) and name.startswith(key + "=")]


def _is_key(key: Any, where: dict[Hashable, int]) -> bool:
    try:
        return key in where and not isinstance(key, bool | np.bool_)
    except TypeError:
        return False


def _position(key: Any, where: dict[Hashable, int], size: int, by_position: bool) -> int:
    is_position = is_integer(key) and -size <= key < size
    if _is_key(key, where) and not (is_position and by_position):
        if is_position and where[key] != key % size:
            raise ValueError(
                f"{key!r} is the name of one column and the position of another. "
                "Give the columns text names, as with table.rename(columns=str)."
            )
        return where[key]
    if is_position:
        return int(key) % size
    known = f"start with {quoted(next(iter(where)))}" if where else "have no names"
    hint = _hint(key, where) or " If the variables are in rows, transpose the table."
    raise ValueError(f"Unknown column {quoted(key)}: the {size} columns {known}.{hint}")


def _hint(key: Any, where: dict[Hashable, int]) -> str:
    plain = {str(name).strip().casefold(): name for name in where}
    text = str(key).strip().casefold()
    # Comparing letter by letter is slow on long lists of long names.
    close = [text] if text in plain else difflib.get_close_matches(text, list(plain)[:500], 1, 0.85)
    return f" Did you mean {quoted(plain[close[0]], where)}?" if close else ""
