"""Columns of 0 and 1 that stand for one label of another column, and are named `column=label`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from toolz import groupby, unique

from ..diagnostics import TableWarning, warn
from ..frames import is_pandas
from ..frozen import Array
from ..names import quoted
from . import arrow
from .columns import as_list, ordered_categories
from .rows import sort_key
from .source import Source
from .table import Table, read_columns
from .text import missing_marks, respellings


def indicator_name(source: Source, j: int, level: Any) -> str:
    # A missing value turns a column of codes into floats, which must not rename its indicators.
    if isinstance(level, float) and level.is_integer():
        level = int(level)
    return f"{source.keys[j]}={level}"


def indicated(source: Source, name: Any) -> int | None:
    """The column of which `name` is an indicator, if it is no column itself."""
    if not isinstance(name, str) or "=" not in name or name in (source.names or ()):
        return None
    keys = [str(key) for key in source.keys]
    candidates = [j for j, key in enumerate(keys) if name.startswith(key + "=")]
    # A column's own name may hold an equals sign, so the longest match wins.
    return max(candidates, key=lambda j: len(keys[j]), default=None)


def labels_in_order(source: Source, j: int) -> list[Any]:
    """A column's labels: in the order of its categories, or else sorted."""
    labels = sorted_labels(source.raw(j), source.label(j))
    _warn_of_odd_labels(labels, source, j)
    if source.kind == "frame" and arrow.is_arrow_table(source.data.to_native()):
        categories = arrow.pandas_categories(source.data.to_native(), str(source.keys[j]))
        if categories and not ordered_categories(source.raw(j), source.label(j)):
            return _in_order_of(categories, labels)
    return labels


def sorted_labels(column: Any, what: str) -> list[Any]:
    """The distinct labels of a series or list, by its categories if it has any."""
    labels = [label for label in unique(as_list(column)) if label is not None]
    if is_pandas(column) or type(column).__name__ == "Categorical":
        categories = getattr(column.dtype, "categories", None)
        if categories is not None:
            return _in_order_of(categories, labels)
    categories = ordered_categories(column, what)
    return sorted(labels, key=sort_key) if categories is None else _in_order_of(categories, labels)


def _in_order_of(categories: Iterable[Any], labels: list[Any]) -> list[Any]:
    in_use = set(labels)
    return [category for category in categories if category in in_use]


def _warn_of_odd_labels(labels: list[Any], source: Source, j: int) -> None:
    cause = respellings(labels)
    marks = missing_marks(labels)
    if marks and not cause:
        cause = f"{quoted(marks[0])} may mean a missing value."
    if cause:
        warn(f"Column {source.label(j)} gets an indicator for each label. {cause}", TableWarning)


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
    indicator_places = [i for i, name in enumerate(indicators) if name is not None]
    for j, places in groupby(columns.__getitem__, indicator_places).items():
        values[places] = _indicator_values(source, j, [indicators[i] for i in places])

    keys = source.keys
    names = tuple(name or keys[j] for j, name in zip(columns, indicators, strict=True))
    special = {plain[i]: column for i, column in table.special.items()}
    return Table(values, names, special)


def _indicator_values(source: Source, j: int, names: list[str | None]) -> Array:
    labels = as_list(source.raw(j))
    name_of = {label: indicator_name(source, j, label) for label in set(labels)}
    name_of_row = np.array([name_of[label] for label in labels], dtype=object)
    values = np.array([name_of_row == name for name in names], np.float64)
    values[:, [label is None for label in labels]] = np.nan
    return values
