"""What Arrow tables hide: a pandas index among the columns, and a dictionary for each chunk."""

import graphlib
import itertools
import re
from typing import Any

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def index_columns(native: Any, names: tuple[Any, ...]) -> list[Any]:
    """The columns that were the row labels of a pandas frame."""
    schema = native.schema if hasattr(type(native), "num_rows") else None
    declared = (getattr(schema, "pandas_metadata", None) or {}).get("index_columns", ())
    return [x for x in names if x in declared or _UNNAMED_INDEX.fullmatch(str(x))]


def ordered_levels(column: Any, label: str) -> tuple[Any, ...]:
    """The one order that agrees with every chunk's own."""
    chunks = {tuple(chunk.dictionary.to_pylist()) for chunk in column.chunks}
    sorter: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
    steps = {step for levels in chunks for step in itertools.pairwise((None, *levels))}
    for before, after in steps:
        sorter.add(after, before)
    try:
        order = tuple(sorter.static_order())
        if steps.issuperset(itertools.pairwise(order)):
            return order[1:]
    except graphlib.CycleError:
        pass
    raise ValueError(
        f"Column {label} is ordered, but its chunks list different categories, which leaves their "
        "order open. Give every chunk the same categories before joining them."
    )


def with_one_dictionary(table: Any) -> Any:
    """Arrow itself merges dictionaries by first appearance, whenever rows are taken."""
    import pyarrow.compute

    for j, column in enumerate(table.columns):
        if getattr(column.type, "ordered", False) and column.num_chunks > 1:
            kind = column.type.value_type
            levels = pyarrow.array(ordered_levels(column, repr(table.column_names[j])), kind)
            codes = pyarrow.compute.index_in(column.cast(kind), levels).combine_chunks()
            merged = pyarrow.DictionaryArray.from_arrays(codes, levels, ordered=True)
            table = table.set_column(j, table.column_names[j], merged)
    return table
