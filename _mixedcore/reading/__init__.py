"""One reader each for tables, matrices, column selections and values per row."""

from .alignment import FOLLOWING_ROWS, labels_conflict, labels_of_rows, require_aligned
from .columns import Column, as_list, is_categorical, read_column
from .filling import Filling, with_fillings
from .indicators import indicated, indicator_name, labels_in_order, read_variables, sorted_labels
from .matrices import (
    read_matrix,
    read_square,
    sample_size,
    shared_sample_size,
    symmetric,
    warn_of_covariance,
)
from .misuse import check_for_misuse
from .parts import columns_of_part, own_columns, parts_by_name, refuse_row_labels
from .returning import only_columns, with_donors, with_values, without_columns
from .rows import (
    holds_values,
    is_list_of_columns,
    numbered,
    per_row,
    read_strata,
    sort_key,
)
from .selection import (
    Located,
    by_name,
    is_table,
    matching,
    positions,
    require_disjoint,
    second_table_error,
    two_sets,
)
from .source import Source, as_columns
from .sparse import SparseColumns, as_dense
from .table import (
    MIN_ROWS,
    Table,
    check_table,
    read_columns,
    read_table,
    require_dense,
    require_rows,
)
from .taking import RowTaker
from .text import without_design_advice
from .transposed import transposing_advice

__all__ = [
    "FOLLOWING_ROWS",
    "MIN_ROWS",
    "Column",
    "Filling",
    "Located",
    "RowTaker",
    "Source",
    "SparseColumns",
    "Table",
    "as_columns",
    "as_dense",
    "as_list",
    "by_name",
    "check_for_misuse",
    "check_table",
    "columns_of_part",
    "holds_values",
    "indicated",
    "indicator_name",
    "is_categorical",
    "is_list_of_columns",
    "is_table",
    "labels_conflict",
    "labels_in_order",
    "labels_of_rows",
    "matching",
    "numbered",
    "only_columns",
    "own_columns",
    "parts_by_name",
    "per_row",
    "positions",
    "read_column",
    "read_columns",
    "read_matrix",
    "read_square",
    "read_strata",
    "read_table",
    "read_variables",
    "refuse_row_labels",
    "require_aligned",
    "require_dense",
    "require_disjoint",
    "require_rows",
    "sample_size",
    "second_table_error",
    "shared_sample_size",
    "sort_key",
    "sorted_labels",
    "symmetric",
    "transposing_advice",
    "two_sets",
    "warn_of_covariance",
    "with_donors",
    "with_fillings",
    "with_values",
    "without_columns",
    "without_design_advice",
]
