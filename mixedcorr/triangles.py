"""Build a symmetric matrix from one of each pair's two entries, with no temporary of its size."""

import numpy as np
from scipy.linalg.blas import dgemm

from _mixedcore.frozen import Array

from .workers import Workers, spans

_TILE = 256


def mirror(matrix: Array, ranks: Array, workers: Workers) -> None:
    """Of entries (j, k) and (k, j), keep the one whose row has the higher rank."""
    runs = [slice(*span) for span in spans(len(matrix), _TILE)]

    def task(i: int) -> None:
        a = runs[i]
        for b in runs[: i + 1]:
            tile = np.where(ranks[a, None] > ranks[b], matrix[a, b], matrix[b, a].T)
            matrix[a, b], matrix[b, a] = tile, tile.T

    workers.run(task, range(len(runs))[::-1], 3.0 * matrix.size, "pairs")


def write_gram(factor: Array, out: Array, workers: Workers) -> Array:
    """`factor @ factor.T`, exactly symmetric."""
    factor = np.ascontiguousarray(factor)
    for start, stop in spans(len(factor), 2 * _TILE):
        rows = slice(start, stop)
        for cols in (slice(*span) for span in spans(stop, 8 * _TILE)):
            # By SciPy's BLAS, as repair is: NumPy ships another, whose idle threads would slow it.
            out[rows, cols] = dgemm(1.0, factor[cols].T, factor[rows].T, trans_a=True).T
    mirror(out, np.arange(len(out)), workers)
    return out
