"""A table of scores that depend only on the levels, which is never written out in full."""

import numpy as np

from _mixedcore.frozen import Array

from ..parallel import slices
from .ranks import Ranks

_VALUES_PER_CHUNK = 2**16  # they stay in the second-level cache


class LevelScores:
    """Called with some rows, it gives their scores in the shape (p, rows); 0 where missing."""

    def __init__(self, ranks: Ranks, of_levels: Array) -> None:
        """`of_levels` is laid out as `ranks.level_counts` is."""
        self.ranks = ranks
        # Before each column's scores lies a 0, which the code of a missing value, −1, finds.
        self.scores = np.insert(of_levels, ranks.first_levels, 0.0)
        self.starts = ranks.first_levels + np.arange(1, ranks.n_columns + 1)

    def __call__(self, rows: slice) -> Array:
        codes = self.ranks.codes_in_rows(rows)
        values = np.empty(codes.shape)
        for part in slices(len(codes), _VALUES_PER_CHUNK / codes.shape[1]):
            # No place is out of range, but only in this mode does NumPy write straight to `out`.
            self.scores.take(codes[part] + self.starts[part, None], out=values[part], mode="clip")
        return values
