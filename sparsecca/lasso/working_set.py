"""The lasso on a large Gram matrix, of which it reads only the rows that it may select."""

import numpy as np

from _mixedcore.frozen import Array

from ..blocks import require_semidefinite
from ..windows import Window
from .path import solve_path

_LEAST_ADDED = 32


class WorkingSet:
    """Solves on a few columns, and adds those that the solution leaves wanting, until none is.

    `added` goes on the diagonal. The columns are kept from one target to the next.
    """

    def __init__(self, gram: Window, added: Array) -> None:
        self.gram, self.added = gram, added
        self.usable, self.columns = gram.diagonal() > 0, np.empty(0, np.int64)
        self.rows, self.small = np.empty((0, len(gram))), np.empty((0, 0))

    def path(
        self, target: Array, penalties: Array, start: Array | None, most_selected: int | None
    ) -> tuple[Array, bool]:
        """As `solve_path`, with every penalty factor 1."""
        weights = np.zeros(len(target)) if start is None else start.copy()
        self._add(np.setdiff1d(np.flatnonzero(weights), self.columns))
        path, solved, slack = [], True, 1e-9 * np.abs(target).max()
        for penalty in penalties:
            wanting = self._wanting(target, weights, penalty + slack)
            while True:
                self._add(wanting)
                solved &= self._solve(target, penalty, weights)
                if not (solved and len(wanting := self._wanting(target, weights, penalty + slack))):
                    break
            if most_selected and np.count_nonzero(weights) >= most_selected:
                break
            path.append(weights.copy())
        return np.reshape(path, (-1, len(target))), solved

    def _wanting(self, target: Array, weights: Array, bound: float) -> Array:
        """The columns outside the set whose residuals pass the bound by most."""
        pull = np.abs(target - weights[self.columns] @ self.rows[: len(self.columns)]) * self.usable
        pull[self.columns] = 0
        over = np.flatnonzero(pull > bound)
        return over[np.argsort(-pull[over])[: max(_LEAST_ADDED, np.count_nonzero(weights) // 2)]]

    def _add(self, new: Array) -> None:
        if not len(new):
            return
        old, self.columns = len(self.columns), np.r_[self.columns, new]
        if len(self.columns) > len(self.rows):
            spare = np.empty((min(2 * len(self.columns), len(self.gram)), len(self.gram)))
            spare[:old], self.rows = self.rows[:old], spare
        self.rows[old : len(self.columns)] = self.gram[new]
        self.small = np.pad(self.small, (0, len(new)))
        self.small[old:] = self.rows[old : len(self.columns), self.columns]
        self.small[:, old:] = self.small[old:].T
        self.small[old:, old:] += np.diag(self.added[new])

    def _solve(self, target: Array, penalty: float, weights: Array) -> bool:
        if not len(own := self.columns):
            return True
        found, solved = solve_path(
            self.small, target[own], np.array([penalty]), np.ones(len(own)), start=weights[own]
        )
        if not (solved and np.abs(found).max() < 1e6):
            require_semidefinite(self.small, "The matrix of the selected columns")
        weights[own] = found[0]
        return solved
