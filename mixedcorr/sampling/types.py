"""Read the caller's `types`, and split columns of labels into indicators."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from _mixedcore.reading import (
    Source,
    indicated,
    indicator_name,
    is_table,
    labels_in_order,
    positions,
    refuse_row_labels,
    second_table_error,
)

#: One type for all columns, one for each, or a mapping from name or position to type.
Types: TypeAlias = str | Sequence[str] | Mapping[Any, str] | None

# A column with more labels, or with a label for every second row, is more likely an ID.
_MAX_LABELS = 200
_LABELS_ALWAYS_ALLOWED = 4


class DeclaredTypes(NamedTuple):
    """By the position of the column in the caller's table."""

    types: dict[int, Any]
    named_indicators: dict[int, list[str]]  # those asked for by their own names, as "site=B"

    def variables_of(
        self, source: Source, j: int, *, every_label: bool = False
    ) -> Sequence[str | None]:
        """The names of a column's indicators; [None] if it is one variable as it stands."""
        if j in self.named_indicators:
            return self.named_indicators[j]
        if is_indicator(self.types.get(j)):
            return _indicator_names(source, j, every_label=every_label)
        return [None]


def is_indicator(name: Any) -> bool:
    return isinstance(name, str) and name == "indicator"


def read_types(types: Types, source: Source, variables: list[int]) -> DeclaredTypes:
    """`variables` are the columns that hold no part of the design."""
    if types is None:
        return DeclaredTypes({}, {})
    if isinstance(types, str):
        return DeclaredTypes(dict.fromkeys(variables, types), {})
    if _is_data(types, source):
        raise second_table_error("The second argument, types,")
    if hasattr(types, "items"):
        return _from_mapping(types, source)
    if isinstance(types, numbers.Number | set):
        raise TypeError(f"types must be a name, a sequence of names or a mapping, not {types!r}.")

    if len(types) == len(variables):
        return DeclaredTypes(dict(zip(variables, types, strict=True)), {})
    if len(types) == source.n_columns:
        return DeclaredTypes(dict(enumerate(types)), {})
    message = f"types has {len(types)} entries, but the table has {len(variables)} columns."
    if len(types) == source.n_rows:
        message += " If the variables are in rows, transpose the table."
    raise ValueError(message)


def _is_data(types: Any, source: Source) -> bool:
    if is_table(types):
        return len(types) == source.n_rows or 1 not in types.shape
    return getattr(getattr(types, "dtype", None), "kind", "O") in "biuf"


def _from_mapping(types: Any, source: Source) -> DeclaredTypes:
    by_key = {}
    named_indicators: dict[int, list[str]] = {}
    for key, name in types.items():
        j = indicated(source, key) if is_indicator(name) else None
        if j is None:
            by_key[key] = name
        else:
            named_indicators.setdefault(j, []).append(key)

    refuse_row_labels(source, list(by_key))
    columns = positions(list(by_key), source.names, source.n_columns)
    by_column = dict(zip(columns, by_key.values(), strict=True))
    by_column |= dict.fromkeys(named_indicators, "indicator")
    return DeclaredTypes(by_column, named_indicators)


def _indicator_names(source: Source, j: int, *, every_label: bool) -> list[str | None]:
    """One for each label but the first, which may get one too if there are over two.

    Two numbers are an indicator already."""
    labels = labels_in_order(source, j)
    are_two_numbers = len(labels) == 2 and np.asarray(labels).dtype.kind in "biuf"
    if len(labels) < 2 or are_two_numbers:
        return [None]
    if len(labels) > min(_MAX_LABELS, max(source.n_rows / 2, _LABELS_ALWAYS_ALLOWED)):
        raise ValueError(
            f"Column {source.label(j)} is declared indicator, but has {len(labels):,} values. "
            "Merge its rare labels, pass it as strata, or drop it if it is an ID."
        )
    first = 0 if every_label and len(labels) > 2 else 1
    return [indicator_name(source, j, label) for label in labels[first:]]
