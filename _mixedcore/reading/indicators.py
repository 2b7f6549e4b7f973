"""Columns of 0 and 1 that stand for one label of another column, and are named `column=label`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..diagnostics import TableWarning, warn
from ..names import quoted
from .columns import as_list
from .rows import sort_key
from .source import Source
from .table import Table, read_columns
from .text import missing_marks, respellings


def indicator_name(source: Source, j: int, level: Any) -> str:
    return f"{j if source.names is None else source.names[j]}={_text(level)}"


def indicated(source: Source, name: Any) -> int | None:
    """The column of which `name` is an indicator, if it is no column itself."""
    if not isinstance(name, str) or "=" not in name or name in (source.names or ()):
        return None
    keys = enumerate(map(str, source.names or range(source.n_columns)))
    fitting = [(len(key), j) for j, key in keys if name.startswith(key + "=")]
    return max(fitting)[1] if fitting else None


def labels_in_order(source: Source, j: int) -> list[Any]:
    """A column's labels: in the order of its categories, or else sorted."""
    column = source.raw(j)
    present = [label for label in dict.fromkeys(as_list(column)) if label is not None]
    if twice := respellings(present) or missing_marks(present):
        cause = twice if isinstance(twice, str) else f"{quoted(twice[0])} may mean a missing value."
        warn(f"Column {source.label(j)} gets an indicator for each label. {cause}", TableWarning)
    declared = getattr(column.dtype, "categories", None)
    return (
        sorted(present, key=sort_key) if declared is None else [x for x in declared if x in present]
    )


def read_variables(
    source: Source, columns: Sequence[int], indicators: Sequence[str | None]
) -> Table:
    """These columns; or, where `indicators` has a name, that indicator of the column."""
    plain = [i for i, name in enumerate(indicators) if name is None]
    table = read_columns(source, [columns[i] for i in plain])
    if len(plain) == len(columns):
        return table
    values = np.empty((len(columns), source.n_rows))
    values[plain] = table.values
    for j in {j for j, name in zip(columns, indicators, strict=True) if name}:
        labels = as_list(source.raw(j))
        texts = {label: indicator_name(source, j, label) for label in set(labels)}
        for i in (i for i, k in enumerate(columns) if k == j):
            values[i] = [np.nan if x is None else texts[x] == indicators[i] for x in labels]
    own = source.names or range(source.n_columns)
    names = tuple(name or own[j] for j, name in zip(columns, indicators, strict=True))
    return Table(values, names, {plain[i]: column for i, column in table.special.items()})


def _text(level: Any) -> str:
    # A gap turns a column of codes into floats, which must not rename its indicators.
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)
