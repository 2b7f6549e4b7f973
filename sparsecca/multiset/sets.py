"""Read the sets, and which of them are connected."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from _mixedcore.arguments import floats, is_integer
from _mixedcore.frames import is_pandas
from _mixedcore.frozen import Array
from _mixedcore.names import Names, label, listed, quoted
from _mixedcore.reading import is_table, positions


def are_sets(x: Any, names: Names) -> bool:
    """Whether `x` holds several selections, and is not one."""

    def selects(item: Any) -> bool:
        known = isinstance(item, str) or (isinstance(item, tuple) and item in (names or ()))
        return isinstance(item, slice) or is_table(item) or (np.iterable(item) and not known)

    if isinstance(x, list | tuple):
        return any(map(selects, x))
    return isinstance(x, Mapping)


def read_sets(sets: Any, *, names: Names, size: int, taken: Sequence[int] = ()) -> dict[Any, Array]:
    """Each set's positions, under its key or its number."""
    if isinstance(sets, str) or not np.iterable(sets):
        raise TypeError(f"sets must be a list or a mapping of column selections, not {sets!r}.")
    given = dict(sets) if isinstance(sets, Mapping) else dict(enumerate(sets))
    if len(given) < 2:
        raise ValueError(f"sets must hold at least two sets, not {len(given)}.")
    if all(is_integer(x) and x > 0 for x in given.values()) and sum(given.values()) == size:
        raise ValueError(
            "sets looks like the sizes of the sets. Give each set's columns: names, positions in a "
            "list, or a range."
        )

    found = {}
    owner: dict[int, Any] = {}
    for key, selection in given.items():
        columns = positions(selection, names, size)
        if not columns:
            raise ValueError(f"Set {quoted(key)} is empty; each set needs at least one column.")
        for j in columns:
            if j in taken:
                raise ValueError(f"Column {label(names, j)} of set {quoted(key)} is no variable.")
            if j in owner:
                raise ValueError(
                    f"Column {label(names, j)} is selected twice, in set {quoted(owner[j])} and in "
                    f"set {quoted(key)}; the sets must not overlap."
                )
            owner[j] = key
        found[key] = np.array(columns)
    return found


def read_connections(connections: Any, keys: Sequence[Hashable]) -> Array:
    count = len(keys)
    if connections is None:
        return 1 - np.eye(count)
    if is_pandas(connections) and connections.ndim == 2:
        if set(connections.index) == set(connections.columns) == set(keys):
            connections = connections.loc[list(keys), list(keys)]
        elif connections.columns.inferred_type == "string" and isinstance(keys[0], str):
            raise ValueError(f"connections must be labelled by the sets, {list(keys)}.")
    links = floats(connections, "connections")
    if links.shape != (count, count) or not (np.isfinite(links) & (links >= 0)).all():
        raise ValueError(
            f"connections must be a {count} × {count} matrix, with a row for each set, finite and "
            "not negative."
        )
    if not np.allclose(links, links.T):
        raise ValueError("connections must be symmetric, as a correlation has no direction.")
    links = (links + links.T) / 2 * (1 - np.eye(count))  # a set's correlation with itself is fixed
    _require_connected(links, keys)
    return np.asarray(links)


def _require_connected(links: Array, keys: Sequence[Hashable]) -> None:
    count = len(keys)
    alone = np.flatnonzero(~links.any(axis=1))
    if len(alone):
        raise ValueError(
            f"connections leave set {listed([quoted(keys[j]) for j in alone.tolist()])} alone. "
            "Connect it to another set, or drop it."
        )
    reached = np.linalg.matrix_power((links > 0) | np.eye(count, dtype=bool), count)[0]
    if not reached.all():
        raise ValueError(
            f"connections give no path from set {quoted(keys[0])} to set "
            f"{quoted(keys[int(reached.argmin())])}. Connect them, or fit each group on its own."
        )
