"""One set's step: the lasso of the other sets' variates on its columns."""

from typing import NamedTuple, TypeAlias

import numpy as np

from _mixedcore.frozen import Array

from ..blocks import REPAIR
from ..lasso import solve_path
from ..pairs import TuningCurve, unit_variance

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

    def __init__(self, gram: Array, ridge: float, rule: Rule, n: int, first: Array) -> None:
        self.gram = self.ridged = gram
        self.rule, self.n, self.factors = rule, n, np.ones(len(gram))
        self.added = ridge * gram.diagonal()
        if ridge:
            self.ridged = gram.copy()
            np.fill_diagonal(self.ridged, gram.diagonal() + self.added)
        # Below this, a target is rounding left over from deflation.
        real = np.abs(first) > 1e-12 * np.sqrt(gram.diagonal())
        self.grid = np.abs(first).max() * _GRID if real.any() else _GRID[:0]

    def step(self, target: Array, last: Side) -> Side:
        if isinstance(self.rule, str):
            return self._by_bic(target, self.rule)
        if not len(self.grid) and (isinstance(self.rule, Share) or np.abs(target).max() < 1e-12):
            return Side(np.zeros(len(target)))
        share = isinstance(self.rule, Share)
        penalty = float(np.ravel(self.rule)[0] * (np.abs(target).max() if share else 1))
        path, solved = solve_path(
            self.ridged, target, np.array([penalty]), self.factors, start=last.solution
        )
        return Side(unit_variance(path[0], self.gram), path[0], penalty, None, solved)

    def _by_bic(self, target: Array, criterion: str) -> Side:
        n = self.n
        path, solved = solve_path(self.ridged, target, self.grid, self.factors, most_selected=n)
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
