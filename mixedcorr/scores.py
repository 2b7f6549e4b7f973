"""Rows on the latent scale."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import listed_columns
from _mixedcore.reading import Column, Table, matching, read_table

from .column_types import Types, resolve_types
from .kendall import rank
from .margin import level_scores
from .workers import Workers


def latent_scores(data: Any, types: Types = None, *, reference: Any = None) -> Array:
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
    table = read_table(data, least_rows=3 if reference is None else 1)
    base = table if reference is None else read_table(reference)
    kinds = resolve_types(base, rank(base, Workers()), types)
    scores = np.zeros(table.values.shape[::-1])
    for j, k in enumerate(_matching(table, base)):
        known = _present(base.column(k))
        new = _present(_recoded(table, j, base.column(k)))
        if len(known):
            scores[~np.isnan(table.values[j]), j] = _scored(new, known, kinds[k])
    if len(gaps := np.flatnonzero(np.isnan(table.values).any(axis=1))):
        columns = listed_columns(table.names, gaps)
        warn(f"Missing values were scored 0, the latent mean, in {columns}.", DegenerateWarning)
    return named(scores, table.names)


def _matching(table: Table, base: Table) -> list[int]:
    found = matching(table.names, base.names, "The reference")
    if found is None and len(table.values) != len(base.values):
        raise ValueError(
            f"data has {len(table.values)} columns and reference has {len(base.values)}."
        )
    return found or list(range(len(base.values)))


def _recoded(table: Table, j: int, base: Column) -> Column:
    """The column with its labels numbered as the reference numbers them."""
    column, coding = table.column(j), {level: float(i) for i, level in enumerate(base.levels or ())}
    return column if column.levels == base.levels else Column(column.coded(coding, table.label(j)))


def _present(column: Column) -> Array:
    values = column.values if column.exact is None else column.exact
    return np.asarray(values[~np.isnan(column.values)])


def _scored(new: Array, known: Array, kind: str) -> Array:
    levels, counts = np.unique(known, return_counts=True)
    edges, of_level = ndtri(np.r_[0, np.cumsum(counts)] / len(known)), level_scores(counts, kind)
    at = np.searchsorted(levels, new).clip(max=len(levels) - 1)
    return np.asarray(np.where((at > 0) & (new < levels[at]), edges[at], of_level[at]))
