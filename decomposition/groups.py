"""Read one matrix or table per group, and match their columns."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.frozen import Array
from _mixedcore.limits import require_eigh, require_memory
from _mixedcore.names import Carried, Names, listed, quoted
from _mixedcore.reading import by_name, matching, read_matrix, sample_size, warn_of_covariance


class Groups(NamedTuple):
    matrices: Array  # (G, p, p), columns in one order
    labels: tuple[Hashable, ...]
    names: Names
    n_samples: tuple[int | None, ...]


def split_groups(groups: Any) -> dict[Hashable, Any]:
    """A mapping's own labels, or positions for a sequence."""
    if not isinstance(groups, Mapping):
        if not isinstance(groups, list | tuple) and getattr(groups, "ndim", 0) != 3:
            raise TypeError(
                f"Expected a list or a mapping of groups, not {type(groups).__name__}. "
                "For a single group, pass a list of one."
            )
        groups = dict(enumerate(groups))
    if not groups:
        raise ValueError("There are no groups.")
    return dict(groups)


def read_groups(correlations: Any) -> Groups:
    items = split_groups(correlations)
    read = {label: read_group(item, label) for label, item in items.items()}
    names, orders = match_columns({label: (len(m), names) for label, (m, names) in read.items()})
    p = len(orders[0])
    require_working_memory(p, len(items), 0)
    matrices = [
        matrix[np.ix_(order, order)]
        for (matrix, _), order in zip(read.values(), orders, strict=True)
    ]
    return Groups(np.array(matrices), tuple(items), names, tuple(map(sample_size, items.values())))


def read_group(correlation: Any, label: Hashable) -> tuple[Array, Names]:
    what = f"The matrix of group {quoted(label)}"
    matrix, names = read_matrix(correlation, what)
    warn_of_covariance(matrix.diagonal(), names, what)
    return matrix, names


def require_working_memory(p: int, n_groups: int, n_folds: int) -> None:
    count = 24 + n_groups * (5 + 2 * n_folds) + 16 * bool(n_folds)
    job = f"Decomposing {n_groups} groups of {p:,} columns"
    require_eigh(p, job)
    require_memory(8.0 * count * p * p, job, "Use fewer columns or groups.")


def match_columns(columns: dict[Hashable, tuple[int, Names]]) -> tuple[Names, list[Array]]:
    """The names of the first labelled group, and where each group keeps those columns."""
    first = next((label for label, (_, own) in columns.items() if own), next(iter(columns)))
    size, names = columns[first]
    orders = []
    for label, (own_size, own) in columns.items():
        if names and own and Carried in (type(own), type(names)) and not set(own) & set(names):
            own = names if matching(names, own, f"Group {label!r}") else None
        if names and own and set(own) != set(names):
            odd = listed(sorted(quoted(name) for name in set(own) ^ set(names)))
            raise ValueError(
                f"The columns of group {label!r} differ from those of group {first!r}: only one "
                f"has {odd}. Keep the columns that all groups have."
            )
        if own_size != size:
            raise ValueError(
                f"Group {label!r} has {own_size} columns, but group {first!r} has {size}. All "
                "groups need the same columns; if the variables are in rows, transpose the tables."
            )
        where = {name: j for j, name in enumerate(own or ())}
        orders.append(np.array([where[x] for x in names]) if names and own else np.arange(size))
    return names, orders


def per_group(value: Any, labels: tuple[Hashable, ...], name: str, *, whole: bool = False) -> Array:
    """One number for all groups, a sequence, or a mapping by group; none negative."""
    value = by_name(value, labels)
    if isinstance(value, Mapping):
        if set(value) != set(labels):
            raise ValueError(f"{name} must have exactly the groups {list(labels)} as keys.")
        value = [value[label] for label in labels]
    values = floats(value, name)
    if values.shape not in ((), (len(labels),)):
        raise ValueError(f"{name} must be one number, or one for each of the {len(labels)} groups.")
    values = np.full(len(labels), values)
    for label, one in zip(labels, values, strict=True):
        if not 0 <= one < np.inf or (whole and one != int(one)):
            kind = "a whole number" if whole else "finite"
            raise ValueError(
                f"{name} of group {label!r} is {one:g}; it must be {kind} and not negative."
            )
    return values.astype(int) if whole else values
