"""Work on large arrays piece by piece, on several threads."""

from .products import RowReader, sums_of_products
from .triangles import mirror, write_gram
from .workers import ONE_THREAD, Workers, slices

__all__ = [
    "ONE_THREAD",
    "RowReader",
    "Workers",
    "mirror",
    "slices",
    "sums_of_products",
    "write_gram",
]
