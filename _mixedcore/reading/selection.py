"""Find columns by count, name, position or mask."""

import difflib
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..arguments import is_integer
from ..diagnostics import TableWarning, warn
from ..frames import has_default_labels, is_pandas
from ..frozen import Array
from ..names import MOST_LISTED, Carried, Names, label, listed, quoted
from .columns import as_list
from .source import Source

_PositionOf: TypeAlias = dict[Hashable, int]

# Comparing letter by letter is slow on long lists of long names.
_MOST_NAMES_COMPARED = 500
# difflib's ratio: about one wrong letter in seven.
_MIN_LIKENESS = 0.85


class Located(tuple[int, ...]):
    """Positions that were looked up already, and so cannot be taken for numbered columns' names."""


def is_table(selection: Any) -> bool:
    return len(getattr(selection, "shape", ())) == 2


def second_table_error(argument: str, *, has_our_names: bool = False) -> ValueError:
    joining = (
        "table = pandas.concat([first.add_prefix('x:'), second.add_prefix('y:')], axis=1), or "
        "numpy.hstack for arrays"
    )
    if has_our_names:
        return ValueError(
            f"{argument} has the names of some of the table's columns, but other values. To choose "
            f"those columns, pass its .columns. If it is a second table, join them: {joining}."
        )
    return ValueError(
        f"{argument} refers to columns of the one table, but got other data. Join them first, and "
        f"choose by name: {joining}."
    )


def two_sets(
    x: Any, y: Any, *, names: Names, size: int, taken: Sequence[int] = ()
) -> tuple[Array, Array]:
    """The positions of both sets. By default `y` is every column that has no other use."""
    if is_integer(x):
        if not 0 < x < size:
            raise ValueError(f"x={x} counts leading columns, so it must be from 1 to {size - 1}.")
        x_index = list(range(x))
    else:
        x_index = positions(x, names, size)

    if y is None:
        used = {*x_index, *taken}
        y_index = [j for j in range(size) if j not in used]
    else:
        y_index = positions(y, names, size)

    if not x_index or not y_index:
        raise ValueError(f"{'y' if x_index else 'x'} holds no column; each set needs at least one.")
    require_disjoint([*x_index, *y_index, *taken], names)
    return np.array(x_index, np.int64), np.array(y_index, np.int64)


def require_disjoint(chosen: list[int], names: Names) -> None:
    [(j, count)] = Counter(chosen).most_common(1)
    if count > 1:
        raise ValueError(f"Column {label(names, j)} is selected twice; the sets must not overlap.")


def positions(keys: Any, names: Names, size: int) -> list[int]:
    """From one key, several, a slice of positions, a boolean mask, or a frame's own columns."""
    if isinstance(keys, Located):
        return list(keys)
    if is_table(keys):
        return _positions_of_frame(keys, names, size)
    if isinstance(keys, slice):
        return list(range(size)[keys])

    position_of = {name: j for j, name in enumerate(names or ())}
    is_tuple_name = isinstance(keys, tuple) and _is_name(keys, position_of)
    is_one_key = isinstance(keys, str) or not np.iterable(keys) or is_tuple_name
    items = [keys] if is_one_key else as_list(keys)

    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != size:
            raise ValueError(
                f"A mask needs one entry for each of {size} columns, not {len(items)}."
            )
        mask = by_name(keys, names) if is_pandas(keys) else items
        return [j for j, is_chosen in enumerate(mask) if is_chosen]

    prefers_position = isinstance(names, Carried)
    found = []
    for key in items:
        indicators = _indicators(key, position_of)
        found += indicators or [
            _position(key, position_of, size=size, prefers_position=prefers_position)
        ]
    return found


def _positions_of_frame(frame: Any, names: Names, size: int) -> list[int]:
    """Only its names are read. A caller that has the table checks the values, by `own_columns`."""
    wanted = Source(frame).names
    position_of = {name: j for j, name in enumerate(names or range(size))}
    found = []
    for name in wanted or [None]:
        columns = [position_of[name]] if name in position_of else _indicators(name, position_of)
        if not columns:
            raise second_table_error("A selection")
        found += columns
    return found


def matching(wanted: Names, names: Names, what: str, *, why: str = "") -> list[int] | None:
    """Where `names` has each wanted column; None if they must be matched by position."""
    if wanted is None or names is None:
        return None
    position_of = {name: j for j, name in enumerate(names)}
    absent = [name for name in wanted if name not in position_of]
    if len(absent) == len(wanted) and Carried in (type(wanted), type(names)):
        warn(f"{what} has none of the names expected, so positions are used.", TableWarning)
        return None
    if absent:
        shown = listed([quoted(name, wanted) for name in absent[:MOST_LISTED]], len(absent))
        raise ValueError(f"{what} lacks the columns {shown}{why}.{_hint(absent[0], position_of)}")
    return [position_of[name] for name in wanted]


def by_name(values: Any, names: Names) -> Any:
    """A pandas series in the order of `names`, if they are its labels; anything else as it is."""
    if not names or not is_pandas(values) or has_default_labels(values.index):
        return values
    return values.loc[list(names)] if set(values.index) == set(names) else values


def _indicators(key: Any, position_of: _PositionOf) -> list[int]:
    """A column that was split into indicators is still chosen by its own name."""
    if not isinstance(key, str) or key in position_of:
        return []
    prefix = key + "="
    return [
        j for name, j in position_of.items() if isinstance(name, str) and name.startswith(prefix)
    ]


def _is_name(key: Any, position_of: _PositionOf) -> bool:
    try:
        return key in position_of and not isinstance(key, bool | np.bool_)
    except TypeError:  # unhashable
        return False


def _position(key: Any, position_of: _PositionOf, *, size: int, prefers_position: bool) -> int:
    is_name = _is_name(key, position_of)
    if is_integer(key) and -size <= key < size:
        position = int(key) % size
        if is_name and not prefers_position and position_of[key] != position:
            raise ValueError(
                f"{key!r} is the name of one column and the position of another. "
                "Give the columns text names, as with table.rename(columns=str)."
            )
        return position
    if is_name:
        return position_of[key]

    known = f"start with {quoted(next(iter(position_of)))}" if position_of else "have no names"
    hint = _hint(key, position_of)
    raise ValueError(f"Unknown column {quoted(key)}: the {size} columns {known}.{hint}")


def _hint(key: Any, position_of: _PositionOf) -> str:
    """A sentence that suggests a name like `key`; empty if there is none."""
    name_of_text = {str(name).strip().casefold(): name for name in position_of}
    text = str(key).strip().casefold()
    if text not in name_of_text:
        candidates = list(name_of_text)[:_MOST_NAMES_COMPARED]
        close = difflib.get_close_matches(text, candidates, n=1, cutoff=_MIN_LIKENESS)
        if not close:
            return ""
        text = close[0]
    return f" Did you mean {quoted(name_of_text[text], position_of)}?"
