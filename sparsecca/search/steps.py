"""One set's step: the lasso of the other sets' variates on its columns."""

import functools
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from _mixedcore.frozen import Array

from ..blocks import REPAIR
from ..lasso import WorkingSet, solve_path
from ..pairs import TuningCurve, inverse_root, unit_variance
from ..windows import Window

_GRID = np.geomspace(1, 0.01, 20)


class Share(NamedTuple):
    """A penalty, as a share of the smallest that selects nothing."""

    value: float


Rule: TypeAlias = str | float | Share


class Side(NamedTuple):
    """One set after a step."""

    weights: Array  # with variance 1
    solution: Array | None = None  # before rescaling
    penalty: float = 0.0
    curve: TuningCurve | None = None
    solved: bool = True


class Lasso:
    """The steps of one set, in one fit. `first` is its target at the start."""

    def __init__(self, gram: Any, ridge: float, rule: Rule, n: int, first: Array) -> None:
        self.gram = self.ridged = gram
        self.rule, self.n, self.factors = rule, n, np.ones(len(gram))
        self.added = ridge * gram.diagonal()
        self.working = WorkingSet(gram, self.added) if isinstance(gram, Window) else None
        if ridge and not self.working:
            self.ridged = gram.copy()
            np.fill_diagonal(self.ridged, gram.diagonal() + self.added)
        # Below this, a target is rounding left over from deflation.
        real = np.abs(first) > 1e-12 * np.sqrt(gram.diagonal())
        self.grid = np.abs(first).max() * _GRID if real.any() else _GRID[:0]

    @functools.cached_property
    def inverse(self) -> Array:
        """For no penalty. Deflation leaves null directions, along which descent would drift."""
        scale = np.outer(*[inverse_root(self.gram.diagonal())] * 2)
        matrix = (np.asarray(self.gram) + np.diag(self.added)) * scale
        return np.asarray(np.linalg.pinv(matrix, 1e-11, hermitian=True) * scale)

    def step(self, target: Array, last: Side) -> Side:
        if isinstance(self.rule, str):
            return self._by_bic(target, self.rule)
        if not len(self.grid) and (isinstance(self.rule, Share) or np.abs(target).max() < 1e-12):
            return Side(np.zeros(len(target)))
        if not np.ravel(self.rule)[0]:
            return Side(unit_variance(self.inverse @ target, self.gram))
        share = isinstance(self.rule, Share)
        penalty = float(np.ravel(self.rule)[0] * (np.abs(target).max() if share else 1))
        path, solved = self._path(target, np.array([penalty]), last.solution, None)
        return Side(unit_variance(path[0], self.gram), path[0], penalty, None, solved)

    def _path(
        self, target: Array, penalties: Array, start: Array | None, most: int | None
    ) -> tuple[Array, bool]:
        if self.working:
            return self.working.path(target, penalties, start, most)
        return solve_path(
            self.ridged, target, penalties, self.factors, start=start, most_selected=most
        )

    def _by_bic(self, target: Array, criterion: str) -> Side:
        n = self.n
        path, solved = self._path(target, self.grid, None, n)
        sizes = np.count_nonzero(path, axis=1)
        grid, path, sizes = self.grid[: len(path)][sizes > 0], path[sizes > 0], sizes[sizes > 0]
        if not len(path):
            return Side(np.zeros(len(target)))
        # At a lasso solution wᵀ G w = wᵀ t − penalty ‖w‖₁, and the other sum has variance 1.
        error = 1 - np.einsum("ij,j->i", path, target) - grid * np.abs(path).sum(axis=1)
        error -= np.einsum("ij,ij,j->i", path, path, self.added)
        if error.min() < -1e-6:
            raise ValueError(f"The matrix is indefinite: it gives a negative variance. {REPAIR}")
        if criterion == "bic2":
            error = np.log(np.maximum(error, 1e-300) * n / (n - sizes))
        values = error + sizes * np.log(n) / n
        best = int(values.argmin())
        curve = TuningCurve(criterion, grid, values, sizes, best)
        return Side(
            unit_variance(path[best], self.gram), path[best], float(grid[best]), curve, solved
        )
