"""Rows on the latent scale."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import listed_columns, quoted
from _mixedcore.reading import (
    Column,
    Source,
    Table,
    as_list,
    checked,
    matching,
    numbered,
    read_strata,
    read_variables,
)

from .column_types import ranked
from .sampling import Sample, Types, make_levels, read_sample
from .workers import Workers


def latent_scores(
    data: Any,
    types: Types = None,
    *,
    reference: Any = None,
    strata: Any = None,
    weights: Any = None,
) -> Array:
    """Put every value on the standard normal scale of its latent variable.

    An untied value gets the normal quantile of its rank. A tied one gets the mean of the latent
    variable over its cell, so tied columns have a variance below 1. A missing value gets 0, the
    latent mean, with a warning.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    types : optional
        As in `latent_correlation`.
    reference : array or data frame, optional
        The table that sets the scale, for scoring new rows. Columns are matched by name. A value
        beyond its range scores as its nearest end.
    strata, weights : optional
        As in `latent_correlation`: each stratum has a scale of its own. With a reference, the
        weights are those of its rows, and the strata must be columns of both tables.

    Returns
    -------
    ndarray, shape (n, p)
        It carries the table's column names, so that `sparsecca.scores` matches by them.

    Examples
    --------
    >>> latent_scores([[0, 1.5], [0, 0.2], [1, 9.0], [1, 3.1]]).round(2)
    array([[-0.8 , -0.32],
           [-0.8 , -1.15],
           [ 0.8 ,  1.15],
           [ 0.8 ,  0.32]])
    """
    base = read_sample(data if reference is None else reference, types, strata, weights)
    kinds, known = ranked(base, Workers())[1], base.counted
    groups, masses = base.design.of_rows(known.values.shape[1])
    table, places, own = base.table, list(range(len(kinds))), groups
    if reference is not None:
        table, places, own = _new_rows(data, base, strata)
    scores = np.zeros(table.values.shape[::-1])
    members = list(zip(*(_members(x, base.design.n_strata) for x in (own, groups)), strict=True))
    for j, k in enumerate(places):
        new, old = _recoded(table, j, known.column(k)), known.column(k)
        new_gaps, old_gaps = np.isnan(table.values[j]), np.isnan(known.values[k])
        for rows, base_rows in members:
            rows, base_rows = rows[~new_gaps[rows]], base_rows[~old_gaps[base_rows]]
            if len(rows) and len(base_rows):
                own_masses = None if base.design.weights is None else masses[base_rows]
                scores[rows, j] = _scored(_at(new, rows), _at(old, base_rows), own_masses, kinds[k])
    if len(gaps := np.flatnonzero(np.isnan(table.values).any(axis=1))):
        columns = listed_columns(table.names, gaps)
        warn(f"Missing values were scored 0, the latent mean, in {columns}.", DegenerateWarning)
    return named(scores, table.names)


def _new_rows(data: Any, base: Sample, strata: Any) -> tuple[Table, list[int], Array]:
    """The new variables, the reference's variable for each, and each row's stratum."""
    source, design = Source(data, [strata]), base.design
    places = matching(source.names, base.source.names, "The reference")
    if places is None:
        sizes: dict[int, Any] = {base.source.n_columns: range(base.source.n_columns)}
        sizes.setdefault(len(variables := sorted(set(base.columns))), variables)
        if source.n_columns not in sizes:
            raise ValueError(
                f"data has {source.n_columns} columns and reference has {base.source.n_columns}."
            )
        places = list(sizes[source.n_columns])
    behind: dict[int, list[int]] = {}
    for k, j in enumerate(base.columns):
        behind.setdefault(j, []).append(k)
    pairs = [(i, k) for i, j in enumerate(places) for k in behind.get(j, ())]
    for i, j in {(i, base.columns[k]) for i, k in pairs if base.indicators[k]}:
        _numbers(as_list(source.raw(i)), as_list(base.source.raw(j)), f"Column {source.label(i)}")
    table = read_variables(source, [i for i, _ in pairs], [base.indicators[k] for _, k in pairs])
    groups = np.zeros(source.n_rows, np.int64)
    if design.strata is not None:
        if not design.strata_columns:
            raise ValueError("With a reference, strata must name columns that both tables have.")
        labels, known = (read_strata(x, strata)[0] for x in (source, base.source))
        numbered(labels, source.n_rows, "strata")  # refuses a missing label
        groups = design.strata[_numbers(labels, known, "strata")]
    return checked(source, table, 1), [k for _, k in pairs], groups


def _numbers(labels: list[Any], known: list[Any], what: str) -> list[int]:
    """For each label, a row of the reference that has it."""
    row = {label: i for i, label in enumerate(known)} | {None: 0}
    for label in (x for x in labels if x not in row):
        raise ValueError(f"{what} holds {quoted(label)}, which the reference does not have.")
    return [row[label] for label in labels]


def _members(groups: Array, count: int) -> list[Array]:
    return np.split(
        np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups, minlength=count))[:-1]
    )


def _recoded(table: Table, j: int, base: Column) -> Column:
    """The column with its labels numbered as the reference numbers them."""
    column, coding = table.column(j), {level: float(i) for i, level in enumerate(base.levels or ())}
    return column if column.levels == base.levels else Column(column.coded(coding, table.label(j)))


def _at(column: Column, rows: Array) -> Array:
    return np.asarray((column.values if column.exact is None else column.exact)[rows])


def _scored(new: Array, known: Array, weights: Array | None, kind: str) -> Array:
    levels, codes, counts = np.unique(known, return_inverse=True, return_counts=True)
    found = make_levels(counts, None if weights is None else np.bincount(codes, weights))
    edges, of_level = ndtri(found.low), found.scores(kind)
    at = np.searchsorted(levels, new).clip(max=len(levels) - 1)
    return np.asarray(np.where((at > 0) & (new < levels[at]), edges[at], of_level[at]))
