"""Read one matrix or table per group, and match their columns."""

import numbers
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from _mixedcore.diagnostics import FoldWarning, listed, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory

Names: TypeAlias = tuple[Hashable, ...] | None

_ESTIMATE = "If this is a data table, estimate its correlation matrix first, or use cross_validate."


class Groups(NamedTuple):
    matrices: Array  # (G, p, p), columns in one order
    labels: tuple[Hashable, ...]
    names: Names
    n_samples: tuple[int | None, ...]


def split_groups(groups: Any) -> dict[Hashable, Any]:
    """A mapping's own labels, or positions for a sequence."""
    if not isinstance(groups, Mapping):
        if not isinstance(groups, list | tuple) and getattr(groups, "ndim", None) != 3:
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
    read = {
        label: read_matrix(item, f"The matrix of group {label!r}") for label, item in items.items()
    }
    names, orders = match_columns({label: (len(m), names) for label, (m, names) in read.items()})
    p = len(orders[0])
    require_working_memory(p, len(items), 0)
    matrices = [
        matrix[np.ix_(order, order)]
        for (matrix, _), order in zip(read.values(), orders, strict=True)
    ]
    return Groups(np.array(matrices), tuple(items), names, tuple(map(sample_size, items.values())))


def require_working_memory(p: int, n_groups: int, n_folds: int) -> None:
    count = 24 + n_groups * (5 + 2 * n_folds) + 16 * bool(n_folds)
    job = f"Decomposing {n_groups} groups of {p:,} columns"
    require_memory(8.0 * count * p * p, job, "Use fewer columns or groups.")


def sample_size(correlation: Any) -> int | None:
    value = getattr(correlation, "n_samples", None)
    return int(value) if isinstance(value, numbers.Integral) else None


def match_columns(columns: dict[Hashable, tuple[int, Names]]) -> tuple[Names, list[Array]]:
    """The names of the first labelled group, and where each group keeps those columns."""
    first = next((label for label, (_, own) in columns.items() if own), next(iter(columns)))
    size, names = columns[first]
    orders = []
    for label, (own_size, own) in columns.items():
        if names and own and set(own) != set(names):
            odd = listed(sorted(repr(name) for name in set(own) ^ set(names)))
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


def column_names(source: Any, what: str) -> Names:
    labels = getattr(source, "column_names" if hasattr(source, "num_rows") else "columns", None)
    names = None if labels is None else tuple(labels)
    if names is not None and len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise ValueError(f"{what} has the duplicate column name {name!r}. Rename or drop one.")
    return names


def read_matrix(correlation: Any, what: str, *, fill_constant: bool = False) -> tuple[Array, Names]:
    """A new symmetric array. `fill_constant` gives correlation 0 to columns that are all NaN."""
    names = column_names(correlation, what)
    if names is None and hasattr(correlation, "matrix"):
        labels = getattr(correlation, "names", None)
        correlation, names = correlation.matrix, None if labels is None else tuple(labels)
    matrix = _floats(correlation, what)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{what} must be square, but has shape {matrix.shape}. {_ESTIMATE}")
    if fill_constant and np.isnan(matrix).any():
        constant = np.flatnonzero(np.isnan(matrix).sum(axis=0) >= max(len(matrix) - 1, 2))
        matrix[constant] = matrix[:, constant] = 0
        matrix[constant, constant] = 1
        if len(constant):
            found = listed([_label(names, j) for j in constant.tolist()])
            warn(f"{what} is NaN for {found}; their correlations were set to 0.", FoldWarning)
    if not np.isfinite(matrix).all():
        j = int(np.argmax((~np.isfinite(matrix)).sum(axis=0)))
        raise ValueError(f"{what} is not finite in column {_label(names, j)}. Drop that column.")
    gap = np.abs(matrix - matrix.T)
    if gap.max() > 1e-6 * np.abs(matrix).max():
        j, k = divmod(int(gap.argmax()), len(gap))
        raise ValueError(
            f"{what} is not symmetric at ({_label(names, j)}, {_label(names, k)}). {_ESTIMATE}"
        )
    return (matrix + matrix.T) / 2, names


def per_group(value: Any, labels: tuple[Hashable, ...], name: str, *, whole: bool = False) -> Array:
    """One number for all groups, a sequence, or a mapping by group; none negative."""
    if isinstance(value, Mapping):
        if set(value) != set(labels):
            raise ValueError(f"{name} must have exactly the groups {list(labels)} as keys.")
        value = [value[label] for label in labels]
    values = _floats(value, name)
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


def _label(names: Names, j: int) -> str:
    return str(j) if names is None else repr(names[j])


def _floats(source: Any, what: str) -> Array:
    if hasattr(source, "toarray"):
        source = source.toarray()
    try:
        array = source if np.ma.isMaskedArray(source) else np.asarray(source)
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must hold real numbers only, with none missing.")
