"""Which pairs of variables are tested."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.design import StudyDesign
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.reading import Source, own_columns, two_sets

from ..kendall import Ranks
from ..sampling import Sample

_BYTES_PER_PAIR = 160  # the measured peak


@attrs.frozen(eq=False)
class PairBlock:
    """Left variables against right ones. Within one table both are all, and the upper part counts.

    Between two sets, the left variables come first and the right ones follow.
    """

    left: Array
    right: Array
    is_wanted: Array  # (left, right)
    first: Array  # the variables of each wanted pair, in the order of `is_wanted`
    second: Array

    @property
    def is_within(self) -> bool:
        return bool(self.right[0] == 0)

    def sides(self, ranks: Ranks) -> tuple[Ranks, Ranks]:
        if self.is_within:
            return ranks, ranks
        return ranks.take(self.left), ranks.take(self.right)


def read_sets(source: Source, design: StudyDesign, *, x: Any, y: Any) -> list[list[int]]:
    """The table's columns in each of two sets; no sets, for every pair of the table."""
    if x is None and y is None:
        return []
    x = own_columns(source, x, "x")
    y = own_columns(source, y, "y")
    options: dict[str, Any] = {"names": source.names, "size": source.n_columns}
    if x is None:
        y_index, x_index = two_sets(y, None, taken=design.columns, **options)
    else:
        x_index, y_index = two_sets(x, y, taken=design.columns, **options)
    return [x_index.tolist(), y_index.tolist()]


def pair_block(sample: Sample, sets: list[list[int]]) -> PairBlock:
    p = len(sample.columns)
    variables = np.arange(p, dtype=np.int64)
    if sets:
        n_left = int(np.isin(sample.columns, sets[0]).sum())
        left = variables[:n_left]
        right = variables[n_left:]
        n_pairs = len(left) * len(right)
    else:
        left = right = variables
        n_pairs = p * (p - 1) // 2
    if not n_pairs or len(set(sample.columns)) < 2:
        raise ValueError("The table has one variable, and so no pair to test.")
    cure = "Choose sets with x and y."
    require_memory(_BYTES_PER_PAIR * n_pairs, f"Testing {n_pairs:,} pairs", cure)

    # Two labels of one column exclude each other, which is no finding.
    columns = np.array(sample.columns)
    is_wanted = (left[:, None] < right) & (columns[left, None] != columns[right])
    in_left, in_right = np.nonzero(is_wanted)
    return PairBlock(
        left=left, right=right, is_wanted=is_wanted, first=left[in_left], second=right[in_right]
    )
