"""The minimiser of the groupwise loss, by three-operator splitting (Davis and Yin 2017).

Given the shared part, each specific part is an eigenvalue thresholding, and what remains of the
loss is smooth. So a step is a proximal-gradient step on the shared part, with the multiplier of its
semidefinite constraint carried along: the state is shared − multiplier, whose positive and negative
parts are the two. While the constraint does not bind, the multiplier is zero.
"""

import numpy as np

from _mixedcore.frozen import Array

from .problem import Parts, Penalties, gram, objective, soft_threshold
from .spectrum import Thresholder, is_definite, semidefinite

_MEMORY = 5  # steps that Anderson's extrapolation looks back


class Groupwise:
    """A solver for one set of matrices. Each solution is the start of the next."""

    def __init__(self, matrices: Array) -> None:
        self.matrices, self.mean = matrices, matrices.mean(axis=0)
        self.size = float(np.linalg.norm(matrices)) / len(matrices) ** 0.5
        self.specific = [Thresholder(degree=2) for _ in matrices]
        self.negative = Thresholder(degree=6)
        # The shared part before thresholding, and the multiplier.
        self.target, self.multiplier = np.zeros((2, *self.mean.shape))
        self.binding = False

    def solve(self, penalties: Penalties, tol: float, max_iter: int) -> Parts:
        level, goal = penalties.sparse / len(self.matrices), tol * self.size
        if penalties.sparse >= penalties.rank.sum() and (penalties.caps == len(self.mean)).all():
            # The shared part is then 0, which a warm start would only creep towards.
            self.target, self.multiplier = np.zeros((2, *self.mean.shape))
        state = soft_threshold(self.target + self.multiplier, level) - self.multiplier
        accelerate, history, error, converged = _Anderson(), [], 1e-2 * self.size, False
        for _ in range(max_iter):
            accuracy = 0.3 * max(goal, 0.1 * error)
            negative = self._negative_part(state, accuracy)
            self.multiplier = gram(negative)
            feasible = state + self.multiplier
            rests = self.matrices - feasible
            factors = [
                threshold(rest, penalty, cap, accuracy)
                for threshold, rest, penalty, cap in zip(
                    self.specific, rests, penalties.rank, penalties.caps, strict=True
                )
            ]
            self.target = self.mean - gram(np.hstack(factors) / len(factors) ** 0.5)
            shared = soft_threshold(self.target + self.multiplier, level)
            kept = sum(np.square(np.square(factor).sum(axis=0)).sum() for factor in factors)
            history.append(
                float(np.vdot(rests, rests) - kept) / 2 + penalties.sparse * np.abs(feasible).sum()
            )
            step = shared - feasible
            error = float(np.linalg.norm(step))
            if error <= goal and accuracy <= goal:
                checks = [*zip(self.specific, rests, factors, penalties.rank, strict=True)]
                checks += [(self.negative, -state, negative, 0.0)] * self.binding
                converged = all(one.missed_nothing(m, f, at, goal) for one, m, f, at in checks)
                if converged:
                    break
            state = accelerate(state, step, error)
        return Parts(factors, shared, history, converged)

    def finish(self, parts: Parts, penalties: Penalties) -> Parts:
        """Make the shared part exactly symmetric and semidefinite; it is within `tol` of both."""
        shared = semidefinite((parts.shared + parts.shared.T) / 2)
        last = objective(self.matrices, parts.factors, shared, penalties, "groupwise")
        return parts._replace(shared=shared, objective=[*parts.objective[:-1], last])

    def _negative_part(self, state: Array, accuracy: float) -> Array:
        if not self.binding and is_definite(state, 1e-3 * accuracy):
            return np.empty((len(state), 0))
        factor = self.negative(-state, 0.0, len(state), accuracy)
        self.binding = factor.size > 0
        return factor


class _Anderson:
    """Extrapolates a fixed-point iteration, and falls back on the plain step if that does worse."""

    def __init__(self) -> None:
        self.images: list[Array] = []
        self.steps: list[Array] = []
        self.products = np.empty((0, 0))
        self.error = np.inf

    def __call__(self, state: Array, step: Array, error: float) -> Array:
        if len(self.steps) > 1 and error > self.error:
            plain = self.images[-1]
            self.images, self.steps, self.products = [], [], np.empty((0, 0))
            return plain
        self.images = [*self.images, state + step][-_MEMORY:]
        self.steps = [*self.steps, step][-_MEMORY:]
        count, old, self.error = len(self.steps), self.products, error
        self.products = np.empty((count, count))
        self.products[:-1, :-1] = old[len(old) - count + 1 :, len(old) - count + 1 :]
        self.products[-1] = self.products[:, -1] = [np.vdot(step, other) for other in self.steps]
        damping = 1e-8 * self.products.diagonal() + 1e-300
        weights = np.linalg.solve(self.products + np.diag(damping), np.ones(count))
        weights /= weights.sum()
        mixed = weights[0] * self.images[0]
        for weight, image in zip(weights[1:], self.images[1:], strict=True):
            mixed += weight * image
        return np.asarray(mixed)
