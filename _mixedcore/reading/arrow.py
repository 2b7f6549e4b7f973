"""What Arrow tables hide: a pandas index and its metadata, and a dictionary for each chunk."""

import contextlib
import graphlib
import itertools
import json
import re
from typing import Any

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def is_arrow_table(data: Any) -> bool:
    return hasattr(type(data), "num_rows")


def index_columns(native: Any, names: tuple[Any, ...]) -> list[Any]:
    """The columns that were the row labels of a pandas frame."""
    metadata = native.schema.pandas_metadata if is_arrow_table(native) else None
    declared = (metadata or {}).get("index_columns", ())
    return [name for name in names if name in declared or _UNNAMED_INDEX.fullmatch(str(name))]


def range_index(native: Any) -> range | None:
    """A pandas RangeIndex, which Arrow keeps in its metadata and not in a column."""
    metadata = native.schema.pandas_metadata if is_arrow_table(native) else None
    for index in (metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["kind"] == "range":
            numbers = range(index["start"], index["stop"], index["step"])
            return numbers if len(numbers) == native.num_rows else None  # as `to_pandas` does
    return None


def ordered_levels(column: Any, label: str) -> tuple[Any, ...]:
    """The one order that agrees with every chunk's own."""
    chunk_levels = {tuple(chunk.dictionary.to_pylist()) for chunk in column.chunks}
    # None stands before every first level, so that a chunk of one level has a step too.
    steps = {step for levels in chunk_levels for step in itertools.pairwise((None, *levels))}
    sorter: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter()
    for before, after in steps:
        sorter.add(after, before)

    with contextlib.suppress(graphlib.CycleError):
        order = tuple(sorter.static_order())
        is_the_only_order = steps.issuperset(itertools.pairwise(order))
        if is_the_only_order:
            return order[1:]
    raise ValueError(
        f"Column {label} is ordered, but its chunks list different categories, which leaves their "
        "order open. Give every chunk the same categories before joining them."
    )


def with_one_dictionary(table: Any) -> Any:
    """Arrow itself merges dictionaries by first appearance, whenever rows are taken."""
    import pyarrow.compute

    for j, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if getattr(column.type, "ordered", False) and column.num_chunks > 1:
            value_type = column.type.value_type
            levels = pyarrow.array(ordered_levels(column, repr(name)), value_type)
            codes = pyarrow.compute.index_in(column.cast(value_type), levels).combine_chunks()
            merged = pyarrow.DictionaryArray.from_arrays(codes, levels, ordered=True)
            table = table.set_column(j, name, merged)
    return table


def pandas_categories(table: Any, name: str) -> tuple[Any, ...] | None:
    """A column's categories, if it was a pandas category. Other dictionaries have no order."""
    described = (table.schema.pandas_metadata or {}).get("columns", ())
    was_category = any(
        entry.get("field_name") == name and entry["pandas_type"] == "categorical"
        for entry in described
    )
    column = table.column(name)
    if not was_category or not hasattr(column.type, "ordered"):
        return None
    levels = (level for chunk in column.chunks for level in chunk.dictionary.to_pylist())
    return tuple(dict.fromkeys(levels))


def without_views(table: Any) -> Any:
    """Polars exports text as `string_view`, of which Arrow can neither take nor compare rows."""
    import pyarrow

    for j, field in enumerate(table.schema):
        is_dictionary = pyarrow.types.is_dictionary(field.type)
        if str(field.type.value_type if is_dictionary else field.type) != "string_view":
            continue
        text = pyarrow.large_string()
        if is_dictionary:
            text = pyarrow.dictionary(field.type.index_type, text, field.type.ordered)
        chunks = [_as_text(chunk) for chunk in table.column(j).chunks]
        table = table.set_column(j, field.with_type(text), pyarrow.chunked_array(chunks, text))
    return table


def _as_text(chunk: Any) -> Any:
    import pyarrow

    if not pyarrow.types.is_dictionary(chunk.type):
        return pyarrow.array(chunk.to_pylist(), pyarrow.large_string())
    levels = _as_text(chunk.dictionary)
    return pyarrow.DictionaryArray.from_arrays(chunk.indices, levels, ordered=chunk.type.ordered)


def with_valid_metadata(table: Any, former_schema: Any) -> Any:
    """`to_pandas` casts each column to the type in the metadata, which new values may not fit."""
    metadata = former_schema.pandas_metadata
    if metadata is None:
        return table

    entries = []
    for entry in metadata["columns"]:
        name = entry.get("field_name", entry["name"])
        if name not in table.column_names:
            continue
        new_type = table.schema.field(name).type
        if new_type == "float64" and entry["pandas_type"] != "float64":
            as_floats = {"pandas_type": "float64", "numpy_type": "float64", "metadata": None}
            entries.append(entry | as_floats)
        elif new_type == former_schema.field(name).type:
            entries.append(entry)
    indexes = [
        index
        for index in metadata["index_columns"]
        if isinstance(index, dict) or index in table.column_names
    ]
    described = json.dumps(metadata | {"columns": entries, "index_columns": indexes})
    return table.replace_schema_metadata(former_schema.metadata | {b"pandas": described})
