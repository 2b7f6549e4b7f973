"""Find a column by name or position."""

import numbers
from typing import Any

from .table import Names


def position(key: Any, names: Names, size: int) -> int:
    is_position = isinstance(key, numbers.Integral) and not isinstance(key, bool)
    is_position = is_position and -size <= int(key) < size
    if names is not None and key in names:
        if is_position and names[key] != key:
            raise ValueError(
                f"{key!r} is the name of one column and the position of another. "
                "Give the columns text names, as with table.rename(columns=str)."
            )
        return names.index(key)
    if is_position:
        return int(key) % size
    known = "have no names" if names is None else f"start with {names[0]!r}"
    raise ValueError(f"Unknown column {key!r}: the {size} columns {known}.")
