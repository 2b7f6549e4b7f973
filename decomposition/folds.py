"""Estimate each group's matrix on all its rows, and on both sides of every fold."""

import functools
import inspect
import numbers
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from _mixedcore.diagnostics import FoldWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.isolation import collected_warnings

from .groups import (
    Groups,
    column_names,
    match_columns,
    read_matrix,
    require_working_memory,
    split_groups,
)

_LEAST_ROWS = 3  # in a test fold
# Small folds often lose a level or a column's variation, so warnings of that are no news.
_EXPECTED_IN_FOLDS = {"DegenerateWarning", "FoldWarning", "SaturationWarning", "TableWarning"}


class Folds(NamedTuple):
    whole: Groups
    train: Array  # (folds, G, p, p)
    test: Array


def estimate_folds(groups: Any, estimator: Callable[[Any], Any], folds: int, rng: Any) -> Folds:
    if not callable(estimator):
        raise TypeError(
            "estimator must be a function of a table, such as mixedcorr.latent_correlation."
        )
    if not isinstance(folds, numbers.Integral) or folds < 2:
        raise ValueError(f"folds must be an integer of at least 2, not {folds!r}.")
    tables = {label: _table(label, data, folds) for label, data in split_groups(groups).items()}
    shapes = {
        label: (table.shape[1], column_names(table, f"Group {label!r}"))
        for label, table in tables.items()
    }
    require_working_memory(next(iter(shapes.values()))[0], len(tables), folds)
    names, orders = match_columns(shapes)
    seed = np.random.default_rng(rng).integers(2**63)
    matrices: list[list[Array]] = []
    notes: list[str] = []
    for (label, table), order in zip(tables.items(), orders, strict=True):
        # Seeded by size, so that a group's folds do not depend on its place among the groups.
        n = table.shape[0]
        fold_of_row = np.random.default_rng([seed, n]).permutation(n) % folds
        masks = [
            side for fold in range(folds) for side in (fold_of_row != fold, fold_of_row == fold)
        ]
        matrices.append(
            [m[np.ix_(order, order)] for m in _estimates(label, table, estimator, masks, notes)]
        )
    if notes:
        warn(
            f"{len(notes)} of the folds' estimates gave a warning. The first: {notes[0]}",
            FoldWarning,
        )
    stack = np.array([list(group) for group in zip(*matrices, strict=True)])
    sizes = tuple(table.shape[0] for table in tables.values())
    return Folds(Groups(stack[0].copy(), tuple(tables), names, sizes), stack[1::2], stack[2::2])


def _estimates(
    label: Hashable,
    table: Any,
    estimator: Callable[[Any], Any],
    masks: list[Array],
    notes: list[str],
) -> list[Array]:
    """The matrix of the whole table, then that of each mask's rows."""
    with collected_warnings() as raised:
        result, whole = _estimate(label, estimator, _take(table, np.arange(table.shape[0])))
    for name, text in raised:
        warn(f"Group {label!r} gave a {name}: {text}", FoldWarning)
    if len(whole) != table.shape[1]:
        raise ValueError(
            f"The estimator gave a matrix of {len(whole)} columns for group {label!r}, which has "
            f"{table.shape[1]}. It must treat rows as observations: np.corrcoef needs rowvar=False."
        )
    pinned, matrices = _with_types(estimator, getattr(result, "types", None)), [whole]
    for mask in masks:
        with collected_warnings() as raised:
            matrices.append(_estimate(label, pinned, _take(table, np.flatnonzero(mask)))[1])
        news = [text for name, text in raised if name not in _EXPECTED_IN_FOLDS]
        notes += [f"group {label!r}: {text}" for text in news[:1]]
    return matrices


def _estimate(label: Hashable, estimator: Callable[[Any], Any], table: Any) -> tuple[Any, Array]:
    try:
        with np.errstate(invalid="ignore", divide="ignore"):  # NumPy's 0 / 0 for a constant column
            result = estimator(table)
    except (TypeError, ValueError) as error:
        if type(error) not in (TypeError, ValueError):
            raise
        raise type(error)(f"Group {label!r}: {error}") from error
    return result, read_matrix(result, f"The matrix of group {label!r}", fill_constant=True)[0]


def _with_types(estimator: Callable[..., Any], types: Any) -> Callable[[Any], Any]:
    """Hold the whole table's column types fixed, if the estimator infers any."""
    try:
        takes_types = types is not None and "types" in inspect.signature(estimator).parameters
    except ValueError:
        takes_types = False
    return functools.partial(estimator, types=types) if takes_types else estimator


def _table(label: Hashable, data: Any, folds: int) -> Any:
    if hasattr(data, "pointwise") or hasattr(type(data), "collect"):
        raise TypeError(f"Group {label!r} must be a table of observations, held in memory.")
    if hasattr(data, "tocsr"):
        data = data.tocsr()
    elif not hasattr(data, "columns"):
        data = np.asanyarray(data)
    if len(data.shape) != 2 or not data.shape[1]:
        raise ValueError(f"Group {label!r} must be a 2-D table, but has shape {data.shape}.")
    if data.shape[0] < _LEAST_ROWS * folds:
        raise ValueError(
            f"Group {label!r} has {data.shape[0]} rows, too few for {folds} folds of at least "
            f"{_LEAST_ROWS}. Lower folds, or call decompose with penalties of your own."
        )
    return data


def _take(table: Any, rows: Array) -> Any:
    if hasattr(table, "iloc"):
        return table.take(rows)
    return nw.from_native(table)[rows].to_native() if hasattr(table, "columns") else table[rows]
