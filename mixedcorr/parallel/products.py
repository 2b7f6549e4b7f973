"""Sums of products over the rows of tall tables, of which one block is held at a time."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk

from _mixedcore.frozen import Array

from .triangles import mirror
from .workers import Workers, slices

#: Given some rows of a table, it returns their values, in the shape (columns, rows).
RowReader: TypeAlias = Callable[[slice], Array]

# These change no answer, and were set by timing.
_VALUES_PER_BLOCK = 2**21
_MIN_ROWS_PER_BLOCK = 512  # with fewer, passing over the result costs more than the products
_NANOSECONDS_PER_PRODUCT = 0.02


def sums_of_products(
    left: RowReader, right: RowReader, *, shape: tuple[int, int], n_rows: int, workers: Workers
) -> Array:
    """Every left column against every right one. One reader passed twice halves the work."""
    blocks = slices(n_rows, max(_VALUES_PER_BLOCK / max(shape), _MIN_ROWS_PER_BLOCK))
    # BLAS wants columns to be contiguous, so it is asked for the transpose.
    transposed = np.zeros(shape).T
    cost = _NANOSECONDS_PER_PRODUCT * n_rows * transposed.size
    with workers.bar("products", len(blocks), cost) as advance:
        for rows in blocks:
            adding = {"beta": 1.0, "c": transposed, "overwrite_c": True}
            if left is right:
                transposed = dsyrk(1.0, left(rows).T, trans=True, **adding)
            else:
                transposed = dgemm(1.0, right(rows).T, left(rows).T, trans_a=True, **adding)
            advance(1)

    sums: Array = transposed.T
    if left is right:
        mirror(sums, np.arange(len(sums)), workers)
    return sums
