"""Algorithm 1 of Liu et al. (2023), for the pooled loss and any number of groups."""

import numpy as np

from _mixedcore.frozen import Array

from .problem import Parts, Penalties, gram, objective, soft_threshold
from .spectrum import Thresholder, semidefinite

_BACKTRACK = 0.8


class Pooled:
    """A solver for one set of matrices.

    The loss sees only the sum of the specific parts, so their split rests on the start. Every
    solution therefore begins at the paper's start, and only eigenvectors are carried over.
    """

    def __init__(self, matrices: Array) -> None:
        self.matrices, self.total = matrices, matrices.sum(axis=0)
        self.spectra = [np.linalg.eigh(matrix) for matrix in matrices]
        self.specific = [Thresholder(degree=2) for _ in matrices]
        # Strongest first, so that the order in which groups are given does not matter.
        self.order = np.argsort([-values[-1] for values, _ in self.spectra], kind="stable")

    def solve(self, penalties: Penalties, tol: float, max_iter: int) -> Parts:
        count = len(self.matrices)
        factors = [
            (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :cap]
            for (values, vectors), cap in zip(self.spectra, penalties.caps, strict=True)
        ]
        parts = [gram(factor) for factor in factors]
        rest = self.total - sum(parts)  # what is left for the shared part, times the groups
        shared, length, history = rest / count, _step_length(count), []
        accuracy = 0.01 * tol * float(np.linalg.norm(self.total))
        for _ in range(max_iter):
            changes = []
            for g in self.order:
                rest = rest + parts[g]
                level = penalties.rank[g] * count / 2
                factors[g] = self.specific[g](
                    rest - count * shared, level, penalties.caps[g], accuracy
                )
                parts[g], old = gram(factors[g]), parts[g]
                rest -= parts[g]
                changes.append(_relative_change(parts[g], old))
            gradient = 2 * (count * shared - rest)
            moved = soft_threshold(shared - length * gradient, length * penalties.sparse)
            shared, old = semidefinite((moved + moved.T) / 2), shared
            history.append(objective(self.matrices, factors, shared, penalties, "pooled"))
            if max(*changes, _relative_change(shared, old)) <= tol:
                return Parts(factors, shared, history, True)
        return Parts(factors, shared, history, False)

    def finish(self, parts: Parts, penalties: Penalties) -> Parts:
        """Every iterate is already symmetric and semidefinite."""
        return parts


def _step_length(count: int) -> float:
    """Where backtracking from 1 ends: the loss has curvature 2 G in every direction."""
    length = 1.0
    while length > 1 / (2 * count):
        length *= _BACKTRACK
    return length


def _relative_change(new: Array, old: Array) -> float:
    return float(np.linalg.norm(new - old) / max(float(np.linalg.norm(old)), 1e-12))
