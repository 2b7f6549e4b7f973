"""Deal rows into folds."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .arguments import whole_number
from .frozen import Array
from .reading import Source, as_list, numbered, per_row


def deal(subjects: Array, folds: Any, rng: Any, originals: Array) -> Array:
    """Each row's fold: whole subjects dealt into a count of folds, or the caller's own labels.

    `originals` is `subjects` with copies joined, as `without_copies` gives it.
    """
    n_subjects = int(subjects.max()) + 1
    if np.ndim(folds) == 0:
        count = whole_number(folds, "folds", 2)
        if n_subjects < count:
            raise ValueError(
                f"There are fewer subjects ({n_subjects}) than folds ({count}). Lower folds."
            )
        if originals.max() + 1 >= count:
            subjects, n_subjects = originals, int(originals.max()) + 1
        return np.asarray((np.random.default_rng(rng).permutation(n_subjects) % count)[subjects])
    of_row = numbered(as_list(folds), len(subjects), "folds")
    if len(np.unique(np.c_[subjects, of_row], axis=0)) > n_subjects or not of_row.any():
        raise ValueError("folds must make at least two folds, and never split a subject.")
    return of_row


def without_copies(table: Source, subjects: Array, skip: Sequence[int] = ()) -> Array:
    """`subjects`, with one number for all copies of a subject, such as a bootstrap makes.

    A copy in another fold would be predicted from itself. Subjects are copies if they have the same
    rows, and either the same row labels or rows that chance would hardly repeat. `skip` holds the
    column of subjects, in which copies differ.
    """
    rows, chance = np.zeros(table.n_rows, np.int64), float(table.n_rows)
    for j in range(table.n_columns):
        if j not in skip:
            codes = _codes(table.raw(j))
            rows = np.unique(rows * table.n_rows + codes, return_inverse=True)[1]
            if rows.max() + 1 == table.n_rows:
                return subjects
    once = np.unique(rows, return_index=True)[1]
    for j in set(range(table.n_columns)) - set(skip):
        counts = np.bincount(_codes(table.raw(j))[once])
        chance *= int(counts @ (counts - 1)) / max(len(once) * (len(once) - 1), 1)
    if chance > 0.05 or len(once) < table.n_rows / 4:
        if table.row_labels is None:
            return subjects
        rows = np.unique(rows * table.n_rows + _codes(table.row_labels), return_inverse=True)[1]
    order = np.lexsort((rows, subjects))
    contents = [x.tobytes() for x in np.split(rows[order], np.cumsum(np.bincount(subjects))[:-1])]
    return _codes(contents)[subjects]


def _codes(column: Any) -> Array:
    if isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "biuf":
        return np.asarray(np.unique(np.asarray(column), return_inverse=True)[1])
    code: dict[Any, int] = {}
    items = (x if isinstance(x, Hashable) else repr(x) for x in as_list(column))
    return np.array([code.setdefault(item, len(code)) for item in items], np.int64)


def read_subjects(table: Source, subjects: Any) -> tuple[Array, list[int]]:
    """Each row's subject, and the position of the column that holds them, if one does."""
    if subjects is None:
        return np.arange(table.n_rows), []
    labels, index = per_row(table, subjects, "subjects")
    return numbered(labels, table.n_rows, "subjects"), index
