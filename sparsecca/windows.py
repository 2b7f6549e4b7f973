"""A block of a large matrix, read where it lies."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array

_SLAB = 2**21  # entries copied at once


@attrs.frozen(eq=False)
class Window:
    """`matrix[rows][:, cols] − left @ right.T`, for a symmetric matrix. Deflation adds to the two.

    It answers what the search asks of an array, and copies no more than is asked for.
    """

    matrix: Array
    rows: Array
    cols: Array
    left: Array
    right: Array
    live: tuple[Array, Array]  # False for rows and columns that deflation has set to 0

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.cols)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def T(self) -> "Window":
        return Window(self.matrix, self.cols, self.rows, self.right, self.left, self.live[::-1])

    def diagonal(self) -> Array:
        own = self.matrix[self.rows, self.cols] - np.einsum("ij,ij->i", self.left, self.right)
        return np.asarray(own * self.live[0])

    def __getitem__(self, rows: Any) -> Array:
        """Whole rows; perhaps a view of the matrix."""
        across, down = as_slice(self.cols), as_slice(self.rows[rows])
        both = isinstance(across, np.ndarray) and isinstance(down, np.ndarray)
        part = self.matrix[np.ix_(down, across) if both else (down, across)]  # type: ignore[arg-type]
        if self.left.size:
            part = part - self.left[rows] @ self.right.T
            part[~self.live[0][rows]] = part[:, ~self.live[1]] = 0
        return np.asarray(part)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self[:], dtype, order="C")

    def __matmul__(self, other: Array) -> Array:
        return np.concatenate([part @ other for _, part in slabs(self)])


def window(matrix: Array, rows: Array, cols: Array) -> Window:
    left, right = np.empty((len(rows), 0)), np.empty((len(cols), 0))
    live = np.ones(len(rows), bool), np.ones(len(cols), bool)
    return Window(matrix.T if matrix.flags.f_contiguous else matrix, rows, cols, left, right, live)


def as_slice(index: Array) -> slice | Array:
    """A run of positions as a slice, which takes no copy."""
    return slice(index[0], index[-1] + 1) if len(index) and (np.diff(index) == 1).all() else index


def slabs(block: Any) -> Iterator[tuple[slice, Array]]:
    step = max(1, _SLAB // block.shape[1])
    for start in range(0, len(block), step):
        yield slice(start, start + step), block[start : start + step]


def part_of(block: Any, rows: Array, cols: Array) -> Array:
    """A copy of some rows and columns."""
    if not isinstance(block, Window):
        return np.asarray(block[np.ix_(rows, cols)])
    own, live = (block.rows[rows], block.cols[cols]), (block.live[0][rows], block.live[1][cols])
    return np.array(Window(block.matrix, *own, block.left[rows], block.right[cols], live))


def less(block: Any, left: Array, right: Array, live: tuple[Array, Array] | None = None) -> Any:
    """`block − left @ right.T`, and 0 outside the `live` rows and columns."""
    if isinstance(block, Window):
        live = block.live if live is None else (block.live[0] & live[0], block.live[1] & live[1])
        left, right = np.c_[block.left, left], np.c_[block.right, right]
        return attrs.evolve(block, left=left, right=right, live=live)
    block = block - left.reshape(len(left), -1) @ right.reshape(len(right), -1).T
    if live is not None:
        block[~live[0]] = block[:, ~live[1]] = 0
    return block
