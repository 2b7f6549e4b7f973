"""Read one matrix per group, and match their columns."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.limits import require_eigh, require_memory
from _mixedcore.names import Carried, Names, listed, quoted
from _mixedcore.reading import matching, read_matrix, sample_size, warn_of_covariance

# Measured peaks of memory, in matrices.
_SOLVER_MATRICES = 24
_MATRICES_PER_GROUP = 5
_CROSS_VALIDATION_MATRICES = 16
_COMMON_PART_MATRICES = 20


class GroupMatrices(NamedTuple):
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


def read_groups(correlations: Any, *, has_common: bool = False) -> GroupMatrices:
    given = split_groups(correlations)
    matrices = []
    columns = {}
    for label, correlation in given.items():
        what = f"The matrix of group {quoted(label)}"
        matrix, names = read_matrix(correlation, what)
        warn_of_covariance(matrix.diagonal(), names, what)
        matrices.append(matrix)
        columns[label] = (len(matrix), names)

    names, orders = match_columns(columns)
    require_working_memory(len(orders[0]), len(given), n_folds=0, has_common=has_common)
    ordered = [matrix[np.ix_(order, order)] for matrix, order in zip(matrices, orders, strict=True)]
    return GroupMatrices(
        matrices=np.array(ordered),
        labels=tuple(given),
        names=names,
        n_samples=tuple(map(sample_size, given.values())),
    )


def require_working_memory(
    p: int, n_groups: int, *, n_folds: int, has_common: bool = False
) -> None:
    n_matrices = _SOLVER_MATRICES + n_groups * _MATRICES_PER_GROUP
    if has_common:
        n_matrices += _COMMON_PART_MATRICES
    if n_folds:
        n_matrices += _CROSS_VALIDATION_MATRICES + 2 * n_folds * n_groups
    job = f"Decomposing {n_groups} groups of {p:,} columns"
    require_eigh(p, job)
    require_memory(8.0 * n_matrices * p * p, job, "Use fewer columns or groups.")


def match_columns(columns: dict[Hashable, tuple[int, Names]]) -> tuple[Names, list[Array]]:
    """The names of the first labelled group, and where each group keeps those columns.

    `columns` holds each group's number of columns, and their names.
    """
    labelled = [label for label, (_, names) in columns.items() if names]
    first = (labelled or list(columns))[0]
    wanted_size, wanted = columns[first]

    orders = []
    for label, (size, names) in columns.items():
        order = list(range(size))
        if wanted and names:
            _require_same_names(wanted, names, first=first, label=label)
            order = matching(wanted, names, f"Group {label!r}") or order
        if size != wanted_size:
            raise ValueError(
                f"Group {label!r} has {size} columns, but group {first!r} has {wanted_size}. All "
                "groups need the same columns."
            )
        orders.append(np.array(order))
    return wanted, orders


def _require_same_names(
    wanted: tuple[Hashable, ...], names: tuple[Hashable, ...], *, first: Hashable, label: Hashable
) -> None:
    # Names that came with an array may be unknown to the caller; `matching` then warns.
    may_be_positional = Carried in (type(names), type(wanted)) and not set(names) & set(wanted)
    if set(names) != set(wanted) and not may_be_positional:
        unshared = listed(sorted(quoted(name) for name in set(names) ^ set(wanted)))
        raise ValueError(
            f"The columns of group {label!r} differ from those of group {first!r}: only one "
            f"has {unshared}. Keep the columns that all groups have."
        )
