"""Infer each column's type from its ties, check declared types, and estimate thresholds."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import Table, positions, read_table

from .kendall import Ranks, rank
from .margin import CONTINUOUS, Margin, type_name
from .workers import Workers

Types: TypeAlias = str | Sequence[str] | Mapping[Any, str] | None

MOST_LEVELS = 1000  # a bridge between ordinal columns costs the product of their levels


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


def resolve_types(table: Table, ranks: Ranks, types: Types) -> tuple[str, ...]:
    """One full type name per column, from the caller's `types` and by inference."""
    p, n = table.values.shape
    declared: dict[int, Any]
    if types is None:
        declared = {}
    elif isinstance(types, str):
        declared = dict.fromkeys(range(p), types)
    elif hasattr(types, "items"):
        keys, names = zip(*types.items(), strict=True) if len(types) else ((), ())
        declared = dict(zip(positions(list(keys), table.names, p), names, strict=True))
    elif isinstance(types, numbers.Number | set):
        raise TypeError(f"types must be a name, a sequence of names or a mapping, not {types!r}.")
    elif len(types) != p:
        hint = " If the variables are in rows, transpose the table." if len(types) == n else ""
        raise ValueError(f"types has {len(types)} entries, but the table has {p} columns.{hint}")
    else:
        declared = dict(enumerate(types))
    resolved = list(_inferred(table, ranks))
    for j, name in declared.items():
        if cause := _contradiction(name, ranks, j):
            raise ValueError(
                f"Column {table.label(j)} is declared {name}, but {cause}. "
                f"Declare it {resolved[j]}, or leave its type to be inferred."
            )
        resolved[j] = type_name(name)
    return tuple(resolved)


def estimate_margins(ranks: Ranks, types: Sequence[str]) -> list[Margin]:
    """Each column's margin, from the rows that it has. A constant column counts as continuous."""
    return [
        _margin(ranks, j, name) if name != "continuous" and ranks.levels[j] > 1 else CONTINUOUS
        for j, name in enumerate(types)
    ]


def _margin(ranks: Ranks, j: int, name: str) -> Margin:
    n = ranks.observed[j]
    if name in ("binary", "ordinal") or ranks.levels[j] == 2:
        return Margin("ordinal", _thinned(np.cumsum(ranks.counts(j))[:-1] / n))
    # A single row at an end is no tie, so that end stays free.
    low = [ranks.floor[j] / n] if name != "capped" and ranks.floor[j] > 1 else []
    high = [(n - ranks.cap[j]) / n] if name != "truncated" and ranks.cap[j] > 1 else []
    if not low and not high:
        return CONTINUOUS
    return Margin("bounded" if low and high else "truncated" if low else "capped", low + high)


def _thinned(cuts: Array) -> Array:
    """Past MOST_LEVELS, merge neighbouring levels that lie in the same thousandth of the rows."""
    if len(cuts) < MOST_LEVELS:
        return cuts
    bins = np.floor(np.r_[0, cuts, 1] * MOST_LEVELS)
    return np.asarray(cuts[(bins[1:-1] != bins[:-2]) | (bins[2:] > bins[1:-1] + 1)])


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
