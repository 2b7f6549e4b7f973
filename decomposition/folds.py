"""Estimate each group's matrix on all its rows, and on both sides of every fold."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.catching import collected_warnings
from _mixedcore.diagnostics import FoldWarning, warn
from _mixedcore.estimators import (
    estimate,
    estimate_fold,
    estimated_names,
    require_estimator,
    warn_of_folds,
    with_types,
)
from _mixedcore.folds import deal, without_copies
from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import Source, warn_of_covariance

from .groups import Groups, match_columns, require_working_memory, split_groups

_LEAST_ROWS = 3  # in a test fold


class Folds(NamedTuple):
    whole: Groups
    train: Array  # (folds, G, p, p)
    test: Array


def estimate_folds(groups: Any, estimator: Callable[[Any], Any], folds: int, rng: Any) -> Folds:
    require_estimator(estimator)
    whole_number(folds, "folds", 2)
    tables = {label: _table(label, data, folds) for label, data in split_groups(groups).items()}
    require_working_memory(next(iter(tables.values())).n_columns, len(tables), folds)
    seed, notes = int(np.random.default_rng(rng).integers(2**63)), list[str]()
    matrices, columns = [], {}
    for label, table in tables.items():
        result, whole, own = _whole(label, table, estimator)
        columns[label] = len(whole), own
        names, orders = match_columns(columns)
        pinned, group = with_types(estimator, result), [whole]
        # Seeded by size, so that a group's folds do not depend on its place among the groups.
        each = np.arange(table.n_rows)
        fold_of_row = deal(each, folds, [seed, table.n_rows], without_copies(table, each))
        for mask in (x for f in range(folds) for x in (fold_of_row != f, fold_of_row == f)):
            with _blamed(label):
                rows = table.take(np.flatnonzero(mask))
                _, matrix, news = estimate_fold(pinned, rows, own, len(whole))
            group.append(matrix)
            notes += [f"group {label!r}: {text}" for text in news[:1]]
        matrices.append([matrix[np.ix_(orders[-1], orders[-1])] for matrix in group])
    warn_of_folds(notes)
    stack = np.array([list(group) for group in zip(*matrices, strict=True)])
    sizes = tuple(table.n_rows for table in tables.values())
    return Folds(Groups(stack[0].copy(), tuple(tables), names, sizes), stack[1::2], stack[2::2])


def _whole(
    label: Hashable, table: Source, estimator: Callable[[Any], Any]
) -> tuple[Any, Array, Names]:
    with collected_warnings() as raised, _blamed(label):
        result, matrix, names = estimate(
            estimator, table.take(np.arange(table.n_rows)), "The matrix"
        )
        warn_of_covariance(matrix.diagonal(), names)
    for name, text in raised:
        warn(f"Group {label!r} gave a {name}: {text}", FoldWarning)
    return result, matrix, estimated_names(table, names, len(matrix))


@contextlib.contextmanager
def _blamed(label: Hashable) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        if type(error) not in (TypeError, ValueError):
            raise
        raise type(error)(f"Group {label!r}: {error}") from error


def _table(label: Hashable, data: Any, folds: int) -> Source:
    with _blamed(label):
        table = Source(data).for_draws()
        table.require_columns()
    if table.n_rows < _LEAST_ROWS * folds:
        raise ValueError(
            f"Group {label!r} has {table.n_rows} rows, too few for {folds} folds of at least "
            f"{_LEAST_ROWS}. Lower folds, or call decompose with penalties of your own."
        )
    return table
