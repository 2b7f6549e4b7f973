"""Infer each column's type from its ties, check declared types, and estimate thresholds."""

from typing import Any

import numpy as np

from _mixedcore.reading import Table, read_table

from .kendall import Ranks, rank
from .margin import type_name
from .sampling import Sample
from .workers import Workers


def infer_types(data: Any) -> tuple[str, ...]:
    """The simplest type that explains each column's ties.

    Two values are binary, and ordered categories are ordinal. Otherwise ties that stand out at the
    minimum, the maximum or both give truncated, capped or bounded, and none gives continuous,
    provided that the other rows are nearly free of ties. What is left is ordinal.

    Examples
    --------
    >>> infer_types([[0.3, 0, 0.0], [1.2, 1, 0.0], [0.8, 1, 2.5], [0.1, 0, 1.1], [0.5, 1, 0.7]])
    ('continuous', 'binary', 'truncated')
    """
    table = read_table(data)
    return _inferred(table, rank(table, Workers()))


def ranked(sample: Sample, workers: Workers) -> tuple[Ranks, tuple[str, ...]]:
    """The ranks, and one full type name per variable: as declared, or else inferred."""
    ranks = rank(sample.counted, workers, sample.design)
    return ranks, _resolved(sample.table, ranks.pooled, sample.declared)


def _resolved(table: Table, ranks: Ranks, declared: dict[int, Any]) -> tuple[str, ...]:
    resolved = list(_inferred(table, ranks))
    for j, name in declared.items():
        if isinstance(name, str) and name == "indicator":
            resolved[j] = name
            continue
        if cause := _contradiction(name, ranks, j):
            raise ValueError(
                f"Column {table.label(j)} is declared {name}, but {cause}. "
                f"Declare it {resolved[j]}, or leave its type to be inferred."
            )
        resolved[j] = type_name(name)
    return tuple(resolved)


def _inferred(table: Table, ranks: Ranks) -> tuple[str, ...]:
    stands_out = np.maximum(ranks.inner, 1)
    floor, cap = (np.where(rows > stands_out, rows, 0) for rows in (ranks.floor, ranks.cap))
    rest = ranks.observed - floor - cap
    stray_ties = ranks.tied - (floor * (floor - 1) + cap * (cap - 1)) // 2
    # Ties in 1% of the pairs move r by under 0.001. Small samples get more room for chance.
    allowed = np.minimum(0.03, 0.01 + 1 / np.maximum(rest, 1)) * rest * (rest - 1) / 2
    ordinal = (stray_ties > allowed) | ((rest < 3) & (ranks.tied > 0))
    for j, column in table.special.items():
        ordinal[j] |= column.levels is not None
    kinds = np.select(
        [ranks.levels < 2, ranks.levels == 2, ordinal, floor * cap > 0, floor > 0, cap > 0],
        ["continuous", "binary", "ordinal", "bounded", "truncated", "capped"],
        "continuous",
    )
    return tuple(kinds.tolist())


def _contradiction(name: Any, ranks: Ranks, j: int) -> str | None:
    """Only what chance cannot explain, so that a table's types also hold for its resamples."""
    kind, levels, n = type_name(name), ranks.levels[j], ranks.observed[j]
    if (kind == "binary" and levels > 2) or (name == "ter" and levels > 3):
        return f"it has {levels} distinct values"
    if kind == "continuous" and levels == 2 and n >= 20:
        return "it has only 2 distinct values"
    if kind in ("truncated", "capped") and levels > 2:
        ends = (ranks.floor[j], ranks.cap[j])
        own, other = ends if kind == "truncated" else ends[::-1]
        if own == 1 and max(other, ranks.inner[j]) >= max(15, n / 5):
            return f"its ties are not at its {'minimum' if kind == 'truncated' else 'maximum'}"
    return None
