"""Cut a correlation matrix into the blocks of its sets."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.arguments import floats
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import Names, names_at
from _mixedcore.reading import read_matrix, two_sets, warn_of_covariance

from .windows import Window, as_slice, part_of, window

REPAIR = "Repair it with mixedcorr.nearest_correlation and mixedcorr.shrink."
MOST_COPIED = 2000  # columns of all sets; the blocks of more are windows on the matrix
_CHECKED = 1000  # columns of a window that are checked together


class Blocks(NamedTuple):
    """Sets of columns, and their parts of the matrix. The first two are x and y."""

    parts: list[list[Any]]  # arrays or windows
    positions: list[Array]
    names: Names

    @property
    def xx(self) -> Any:
        return self.parts[0][0]

    @property
    def xy(self) -> Any:
        return self.parts[0][1]

    @property
    def yy(self) -> Any:
        return self.parts[1][1]

    @property
    def grams(self) -> list[Array]:
        return [row[j] for j, row in enumerate(self.parts)]

    @property
    def large(self) -> bool:
        return isinstance(self.parts[0][0], Window)

    def copied(self) -> "Blocks":
        """As arrays, for work that costs p³."""
        if not self.large:
            return self
        size = sum(map(len, self.positions))
        require_memory(
            24.0 * size**2, f"Exact CCA of {size:,} columns", "Use sparse_cca's defaults."
        )
        return self.changed(lambda j, k: np.array(self.parts[j][k]))

    def changed(self, change: Callable[[int, int], Any]) -> "Blocks":
        """With `change(j, k)` as the block of sets j ≤ k."""
        return self._replace(parts=_mirrored(change, len(self.parts)))


def read_blocks(correlation: Any, x: Any, y: Any) -> Blocks:
    matrix, names = read_matrix(correlation)
    return cut(matrix, two_sets(x, y, names, len(matrix)), names)


def cut(matrix: Array, sets: Sequence[Array], names: Names) -> Blocks:
    if sum(map(len, sets)) > MOST_COPIED:
        parts = _mirrored(lambda j, k: window(matrix, sets[j], sets[k]), len(sets))
        return Blocks(parts, list(sets), names)
    rows = list(map(as_slice, sets))
    parts = _mirrored(lambda j, k: np.array(matrix[rows[j]][:, rows[k]], order="C"), len(sets))
    return Blocks(parts, list(sets), names)


def _mirrored(block: Callable[[int, int], Any], count: int) -> list[list[Any]]:
    parts: list[list[Any]] = []
    for j in range(count):
        parts.append([parts[k][j].T if k < j else block(j, k) for k in range(count)])
    return parts


def warn_of_units(blocks: Blocks) -> None:
    index = np.concatenate(blocks.positions)
    names = names_at(blocks.names, index) or tuple(index.tolist())
    warn_of_covariance(np.concatenate([x.diagonal() for x in blocks.grams]), names)


def one_for_each_set(value: Any, name: str, count: int = 2) -> tuple[float, ...]:
    """One number for all sets, or one for each; none negative."""
    values = floats(value, name)
    if values.shape not in ((), (count,)) or not (np.isfinite(values) & (values >= 0)).all():
        each = "a pair" if count == 2 else "one for each set"
        raise ValueError(f"{name} must be a number or {each}, finite and not negative: {value!r}.")
    return tuple(np.full(count, values).tolist())


def cholesky(block: Array, ridge: float) -> Array | None:
    """The lower factor of the block plus `ridge` times its diagonal; None if it has none.

    A column with no variance counts as having variance 1, which gives it weight 0.
    """
    shifted, variances = block.copy(), block.diagonal()
    np.fill_diagonal(shifted, np.where(variances == 0, 1, variances * (1 + ridge)))
    root, failed = scipy.linalg.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
    return None if failed or (root.diagonal() ** 2 <= 1e-12 * variances).any() else root


def require_semidefinite(block: Any, what: str) -> None:
    """Of a window, runs of columns are checked; the lasso checks those that it then selects."""
    parts = [block]
    if isinstance(block, Window):
        runs = np.array_split(np.arange(len(block)), -(-len(block) // _CHECKED))
        parts = (part_of(block, run, run) for run in runs)  # type: ignore[assignment]
    if any(cholesky(part, 1e-6) is None for part in parts):
        raise ValueError(f"{what} is indefinite: it has a negative eigenvalue. {REPAIR}")


def times(block: Any, weights: Array) -> Array:
    """The product, from the selected columns alone if they are few."""
    used = np.flatnonzero(weights if weights.ndim == 1 else weights.any(axis=1))
    few = (3 if isinstance(block, Window) else 16) * len(used) < len(weights)
    return np.asarray(block.T[used].T @ weights[used] if few else block @ weights)
