"""Read a table with its design: which columns are variables, of what type, and which rows count."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np

from _mixedcore.reading import (
    Source,
    Table,
    checked,
    indicated,
    indicator_name,
    labels_in_order,
    positions,
    read_variables,
    require_rows,
)

from .design import Design, read_design

Types: TypeAlias = str | Sequence[str] | Mapping[Any, str] | None

_MOST_INDICATORS = 200


class Sample(NamedTuple):
    source: Source
    table: Table  # the variables, with all their rows
    design: Design
    declared: dict[int, Any]  # types, by variable
    columns: list[int]  # the source's column behind each variable
    indicators: list[str | None]  # for each variable, its name if it stands for one label

    @property
    def counted(self) -> Table:
        return emptied(self.table, self.design)

    @property
    def has_indicators(self) -> bool:
        return any(map(_is, self.declared.values()))

    def design_keys(self) -> dict[str, Any]:
        """The columns that held the strata and weights, as a result names them."""
        keys = self.source.names or range(self.source.n_columns)
        return {
            "strata": tuple(keys[j] for j in self.design.strata_columns),
            "weights": next((keys[j] for j in self.design.weights_column), None),
        }


def read_sample(
    data: Any, types: Types = None, strata: Any = None, weights: Any = None, *, least_rows: int = 3,
    only: Callable[[Source, list[int]], Sequence[int]] | None = None,
) -> Sample:  # fmt: skip
    """`only` picks the columns to read, given those that the design takes."""
    source = Source(data, [strata, weights])
    source.require_columns()
    if strata is not None or weights is not None:
        require_rows(source, least_rows)
    design = read_design(source, strata, weights)
    taken = sorted({*design.strata_columns, *design.weights_column})
    variables = [j for j in range(source.n_columns) if j not in taken]
    if not variables:
        raise ValueError("strata and weights take every column, so no variable is left.")
    declared, named_indicators = _declared(types, source, variables)
    columns, indicators = list[int](), list[str | None]()
    for j in only(source, taken) if only else variables:
        own = named_indicators.get(j) or (_split(source, j) if _is(declared.get(j)) else [None])
        columns += [j] * len(own)
        indicators += own
    table = checked(source, read_variables(source, columns, indicators), least_rows)
    kinds = {i: declared[j] for i, j in enumerate(columns) if j in declared}
    return Sample(source, table, design, kinds, columns, indicators)


def emptied(table: Table, design: Design) -> Table:
    """Rows that do not count become empty, and every step passes over empty rows."""
    if design.dropped is None:
        return table
    return attrs.evolve(table, values=np.where(design.dropped, np.nan, table.values))


def _is(name: Any) -> bool:
    return isinstance(name, str) and name == "indicator"


def _declared(
    types: Types, source: Source, variables: list[int]
) -> tuple[dict[int, Any], dict[int, list[str | None]]]:
    """Types by column, and the indicators that were asked for by their own names."""
    split: dict[int, list[str | None]] = {}
    if types is None or isinstance(types, str):
        return dict.fromkeys(variables if types is not None else (), types), split
    if hasattr(types, "items"):
        plain = {}
        for key, name in types.items():
            if _is(name) and (j := indicated(source, key)) is not None:
                split.setdefault(j, []).append(key)
            else:
                plain[key] = name
        found = positions(list(plain), source.names, source.n_columns)
        return dict(zip(found, plain.values(), strict=True)) | dict.fromkeys(
            split, "indicator"
        ), split
    if isinstance(types, numbers.Number | set):
        raise TypeError(f"types must be a name, a sequence of names or a mapping, not {types!r}.")
    if len(types) not in (len(variables), source.n_columns):
        hint = " If the variables are in rows, transpose the table." * (len(types) == source.n_rows)
        raise ValueError(
            f"types has {len(types)} entries, but the table has {len(variables)} columns.{hint}"
        )
    each = variables if len(types) == len(variables) else range(len(types))
    return dict(zip(each, types, strict=True)), split


def _split(source: Source, j: int) -> list[str | None]:
    """One indicator for each label but the first. Two numbers are an indicator already."""
    labels = labels_in_order(source, j)
    if len(labels) < 2 or (len(labels) == 2 and np.asarray(labels).dtype.kind in "biuf"):
        return [None]
    if len(labels) > min(_MOST_INDICATORS, max(source.n_rows / 2, 4)):
        raise ValueError(
            f"Column {source.label(j)} is declared indicator, but has {len(labels):,} values. "
            "Merge its rare labels, pass it as strata, or drop it if it is an ID."
        )
    return [indicator_name(source, j, label) for label in labels[1:]]
