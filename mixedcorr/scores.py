"""Rows on the latent scale."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from _mixedcore.diagnostics import DegenerateWarning, listed, warn
from _mixedcore.frozen import Array

from .column_types import Types, resolve_types
from .columns import Column
from .kendall import rank
from .table import Table, read_table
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
        new = _present(_recoded(table.column(j), base.column(k), table.label(j)))
        if len(known):
            scores[~np.isnan(table.values[j]), j] = _scored(new, known, kinds[k])
    gaps = np.flatnonzero(np.isnan(table.values).any(axis=1)).tolist()
    if gaps:
        columns = listed([table.label(j) for j in gaps])
        warn(f"Missing values were scored 0, the latent mean, in {columns}.", DegenerateWarning)
    return scores


def _matching(table: Table, base: Table) -> list[int]:
    if table.names is None or base.names is None:
        if len(table.values) != len(base.values):
            raise ValueError(
                f"data has {len(table.values)} columns and reference has {len(base.values)}."
            )
        return list(range(len(base.values)))
    where = {name: k for k, name in enumerate(base.names)}
    if absent := [repr(name) for name in table.names if name not in where]:
        raise ValueError(f"The reference lacks the columns {listed(absent)}.")
    return [where[name] for name in table.names]


def _recoded(column: Column, base: Column, label: str) -> Column:
    """The column with its labels numbered as the reference numbers them."""
    if column.levels == base.levels:
        return column
    code = {level: i for i, level in enumerate(base.levels or ())}
    values = np.full(len(column.values), np.nan)
    for value in np.unique(column.values[~np.isnan(column.values)]).tolist():
        level = value if column.levels is None else column.levels[int(value)]
        if level not in code:
            raise ValueError(
                f"Column {label} holds {level!r}, which is no level of it in the reference. "
                "Give the column the same categories in both tables."
            )
        values[column.values == value] = code[level]
    return Column(values)


def _present(column: Column) -> Array:
    values = column.values if column.exact is None else column.exact
    return np.asarray(values[~np.isnan(column.values)])


def _scored(new: Array, known: Array, kind: str) -> Array:
    levels, counts = np.unique(known, return_counts=True)
    shares = np.r_[0, np.cumsum(counts)] / len(known)
    edges = ndtri(shares)
    means = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / np.diff(shares)
    tied = np.full(len(levels), kind in ("binary", "ordinal"))
    tied[0] |= kind in ("truncated", "bounded") and counts[0] > 1
    tied[-1] |= kind in ("capped", "bounded") and counts[-1] > 1
    of_level = np.where(tied, means, ndtri((shares[:-1] + shares[1:]) / 2))
    at = np.searchsorted(levels, new).clip(max=len(levels) - 1)
    return np.asarray(np.where((at > 0) & (new < levels[at]), edges[at], of_level[at]))
