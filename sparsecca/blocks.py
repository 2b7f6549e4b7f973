"""Cut a correlation matrix into the blocks of its sets."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from _mixedcore.arguments import floats
from _mixedcore.frozen import Array
from _mixedcore.names import Names, names_at
from _mixedcore.reading import read_matrix, two_sets, warn_of_covariance

REPAIR = "Repair it with mixedcorr.nearest_correlation and mixedcorr.shrink."


class Blocks(NamedTuple):
    """Sets of columns, and their parts of the matrix. The first two are x and y."""

    parts: list[list[Array]]
    positions: list[Array]
    names: Names

    @property
    def xx(self) -> Array:
        return self.parts[0][0]

    @property
    def xy(self) -> Array:
        return self.parts[0][1]

    @property
    def yy(self) -> Array:
        return self.parts[1][1]

    @property
    def grams(self) -> list[Array]:
        return [row[j] for j, row in enumerate(self.parts)]

    def changed(self, change: Callable[[int, int], Array]) -> "Blocks":
        """With `change(j, k)` as the block of sets j ≤ k."""
        return self._replace(parts=_mirrored(change, len(self.parts)))


def read_blocks(correlation: Any, x: Any, y: Any) -> Blocks:
    matrix, names = read_matrix(correlation)
    return cut(matrix, two_sets(x, y, names, len(matrix)), names)


def cut(matrix: Array, sets: Sequence[Array], names: Names) -> Blocks:
    rows = [slice(x[0], x[-1] + 1) if (np.diff(x) == 1).all() else x for x in sets]
    parts = _mirrored(lambda j, k: np.array(matrix[rows[j]][:, rows[k]], order="C"), len(sets))
    return Blocks(parts, list(sets), names)


def _mirrored(block: Callable[[int, int], Array], count: int) -> list[list[Array]]:
    parts: list[list[Array]] = []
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


def require_semidefinite(block: Array, what: str) -> None:
    if cholesky(block, 1e-6) is None:
        raise ValueError(f"{what} is indefinite: it has a negative eigenvalue. {REPAIR}")


def times(block: Array, weights: Array) -> Array:
    """The product, from the selected columns alone if they are few."""
    used = np.flatnonzero(weights if weights.ndim == 1 else weights.any(axis=1))
    return np.asarray(
        block[:, used] @ weights[used] if 16 * len(used) < len(weights) else block @ weights
    )
