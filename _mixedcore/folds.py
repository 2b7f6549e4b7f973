"""Deal rows into folds."""

from typing import Any

import numpy as np

from .arguments import whole_number
from .frozen import Array
from .reading import Source, as_list, numbered, per_row


def deal(subjects: Array, folds: Any, rng: Any) -> Array:
    """Each row's fold: whole subjects dealt into a count of folds, or the caller's own labels."""
    n_subjects = int(subjects.max()) + 1
    if np.ndim(folds) == 0:
        count = whole_number(folds, "folds", 2)
        if n_subjects < count:
            raise ValueError(
                f"There are fewer subjects ({n_subjects}) than folds ({count}). Lower folds."
            )
        return np.asarray((np.random.default_rng(rng).permutation(n_subjects) % count)[subjects])
    of_row = numbered(as_list(folds), len(subjects), "folds")
    if len(np.unique(np.c_[subjects, of_row], axis=0)) > n_subjects or not of_row.any():
        raise ValueError("folds must make at least two folds, and never split a subject.")
    return of_row


def read_subjects(table: Source, subjects: Any) -> tuple[Array, list[int]]:
    """Each row's subject, and the position of the column that holds them, if one does."""
    if subjects is None:
        return np.arange(table.n_rows), []
    labels, index = per_row(table, subjects, "subjects")
    return numbered(labels, table.n_rows, "subjects"), index
