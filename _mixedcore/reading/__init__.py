"""One reader each for tables, matrices, column selections and values per row."""

from .columns import Column, as_list, read_column
from .kinds import field, has_fields, is_frame, is_pandas
from .matrices import read_matrix, read_square, sample_size, symmetric, warn_of_covariance
from .misuse import check_for_misuse
from .rows import numbered, per_row, require_aligned
from .selection import by_name, matching, positions, require_disjoint, two_sets
from .source import Source, as_columns
from .table import Table, read_columns, read_table, require_rows

__all__ = [
    "Column",
    "Source",
    "Table",
    "as_columns",
    "as_list",
    "by_name",
    "check_for_misuse",
    "field",
    "has_fields",
    "is_frame",
    "is_pandas",
    "matching",
    "numbered",
    "per_row",
    "positions",
    "read_column",
    "read_columns",
    "read_matrix",
    "read_square",
    "read_table",
    "require_aligned",
    "require_disjoint",
    "require_rows",
    "sample_size",
    "symmetric",
    "two_sets",
    "warn_of_covariance",
]
