"""One reader each for tables, matrices, column selections and values per row."""

from .columns import Column, as_list, read_column
from .indicators import indicated, indicator_name, labels_in_order, read_variables
from .kinds import field, has_fields, is_frame, is_pandas
from .matrices import read_matrix, read_square, sample_size, symmetric, warn_of_covariance
from .misuse import check_for_misuse
from .rows import numbered, per_row, read_strata, require_aligned
from .selection import by_name, matching, positions, require_disjoint, two_sets
from .source import Source, as_columns
from .table import Table, checked, read_columns, read_table, require_rows

__all__ = [
    "Column",
    "Source",
    "Table",
    "as_columns",
    "as_list",
    "by_name",
    "check_for_misuse",
    "checked",
    "field",
    "has_fields",
    "indicated",
    "indicator_name",
    "is_frame",
    "is_pandas",
    "labels_in_order",
    "matching",
    "numbered",
    "per_row",
    "positions",
    "read_column",
    "read_columns",
    "read_matrix",
    "read_square",
    "read_strata",
    "read_table",
    "read_variables",
    "require_aligned",
    "require_disjoint",
    "require_rows",
    "sample_size",
    "symmetric",
    "two_sets",
    "warn_of_covariance",
]
