"""Alternating lasso regressions between two sets (Helian et al. 2017, section 3).

Coefficients are those of the design's standardised columns.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from _mixedcore.frozen import Array

from ..classical import singular_vectors
from ..lasso import solve_path
from ..pairs import TuningCurve
from ..search import Share
from .design import Design, Folds

_GRID_SIZE = 100
_GRIDS = np.geomspace(1, 1e-2, _GRID_SIZE), np.geomspace(1, 1e-4, _GRID_SIZE)
_TOLERANCE = 1e-7  # on the change in unit-length coefficients

Rule: TypeAlias = float | Share | None  # None: by cross-validation of each step


class Step(NamedTuple):
    """One set's regression on the other's sum."""

    coefficients: Array
    penalty: float = 0.0
    curve: TuningCurve | None = None
    solved: bool = True
    shrinkage: float = 1.0  # its slope over that of least squares on the same sum


class Fit(NamedTuple):
    x: Step
    y: Step
    rounds: int
    converged: bool
    overfitted: bool = False  # stopped, as the steps' own cross-validation had failed


class Regression:
    """The lasso of a sum of one set's columns on the other set and the covariates."""

    def __init__(
        self, design: Design, gram: Array, folds: Folds | None, side: str, penalty: Rule
    ) -> None:
        own, other = (design.x_part, design.y_part)[:: 1 if side == "x" else -1]
        self.size, self.penalty, self.frozen = len(own), penalty, -1
        self.scales = design.scales[own]
        self.basis = design.x_basis if side == "x" else design.y_basis
        rows = np.concatenate([own, design.z_part])
        self.factors = design.factors[rows]
        stack = (
            gram[None] if folds is None else np.concatenate([gram[None], folds.train, folds.test])
        )
        # Of the whole table, then of each training set, then of each test set.
        self.grams = np.ascontiguousarray(stack[:, rows[:, None], rows])
        self.crosses = stack[:, rows[:, None], other]
        self.response_grams = stack[:, other[:, None], other]
        self.n_subjects = int(design.subjects.max()) + 1
        self.grid = _GRIDS[self.n_subjects > len(rows)]
        self.last: Array | None = None

    def unit(self, coefficients: Array) -> Array:
        """Scaled so that the weights of the original columns have length 1, as in the paper."""
        weights = (coefficients / self.scales).reshape(-1, self.basis.shape[1]) @ self.basis.T
        return coefficients / (np.linalg.norm(weights) or 1)

    def step(self, response: Array) -> Step:
        targets = self.crosses @ response
        if self.penalty is not None:
            share = isinstance(self.penalty, Share)
            level = np.ravel(self.penalty) * (self._largest_penalty(targets[0]) if share else 1)
            path, solved = solve_path(
                self.grams[0], targets[0], level, self.factors, start=self.last
            )
            self.last = path[0] if share else None
            return self._finished(path[0], targets[0], float(level[0]), None, solved)
        grid = self.grid * self._largest_penalty(targets[0])
        count = len(self.grams) // 2
        solved_paths = [
            solve_path(self.grams[f], targets[f], grid, self.factors) for f in range(count + 1)
        ]
        paths = np.array([path for path, _ in solved_paths])
        fitted = paths[1:] @ self.grams[count + 1 :] - 2 * targets[count + 1 :, None]
        errors = np.einsum("fgj,fgj->g", fitted, paths[1:])
        errors += response @ self.response_grams[count + 1 :].sum(axis=0) @ response
        chosen = int(errors.argmin()) if self.frozen < 0 else self.frozen
        sizes = np.count_nonzero(paths[0, :, : self.size], axis=1)
        curve = TuningCurve("cv", grid, errors, sizes, chosen)
        solved = all(done for _, done in solved_paths)
        return self._finished(paths[0, chosen], targets[0], float(grid[chosen]), curve, solved)

    def _finished(
        self,
        solution: Array,
        target: Array,
        penalty: float,
        curve: TuningCurve | None,
        solved: bool,
    ) -> Step:
        own, z = solution[: self.size], slice(self.size, None)
        gram = self.grams[0]
        on_z = np.linalg.lstsq(gram[z, z], gram[z, : self.size] @ own, rcond=1e-12)[0]
        net = np.concatenate([own, -on_z])  # the sum, less what the covariates explain
        shrinkage = float(net @ gram @ net / (net @ target)) if net @ target > 0 else 1.0
        return Step(own, penalty, curve, solved, shrinkage)

    def _largest_penalty(self, target: Array) -> float:
        """The smallest at which every penalised coefficient is zero."""
        free = self.factors == 0
        if free.any():
            block = self.grams[0][:, free]
            target = target - block @ np.linalg.lstsq(block[free], target[free], rcond=1e-12)[0]
        return float(np.max(np.abs(target[~free]) / self.factors[~free], initial=0))


def alternate(
    on_x: Regression,
    on_y: Regression,
    start: tuple[Array, Array],
    simultaneous: bool,
    max_iter: int,
    tol: float = _TOLERANCE,
) -> Fit:
    x, y = Step(start[0]), Step(start[1])
    if on_y.size == 1:  # one step: the other set has nothing to choose
        x = on_x.step(on_y.unit(np.ones(1)))
        return Fit(x, Step(on_y.unit(np.ones(1))), 1, x.solved)
    if on_x.size == 1:
        y = on_y.step(on_x.unit(np.ones(1)))
        return Fit(Step(on_x.unit(np.ones(1))), y, 1, y.solved)
    a, b = on_x.unit(start[0]), on_y.unit(start[1])
    choices: list[tuple[int, ...]] = []
    for rounds in range(1, max_iter + 1):
        last_a, last_b = a, b
        x = on_x.step(b)
        a = on_x.unit(x.coefficients)
        y = on_y.step(last_a if simultaneous else a)
        b = on_y.unit(y.coefficients)
        if _overfitted(x, y, on_x.n_subjects):
            return Fit(x, y, rounds, False, overfitted=True)
        if not (a.any() and b.any()) or _change(a, last_a) + _change(b, last_b) < tol:
            return Fit(x, y, rounds, x.solved and y.solved)
        if x.curve and y.curve and on_x.frozen < 0:
            choices.append((x.curve.chosen, y.curve.chosen))
            if cycle := _cycle(choices):
                on_x.frozen, on_y.frozen = np.min(cycle, axis=0)  # its largest penalties
    return Fit(x, y, max_iter, False)


def _overfitted(x: Step, y: Step, n: int) -> bool:
    """A step's response was fitted on its held-out rows too, which many columns can exploit."""
    if not (x.curve and y.curve) or 2 * (len(x.coefficients) + len(y.coefficients)) < n:
        return False
    selected = np.count_nonzero(x.coefficients) + np.count_nonzero(y.coefficients)
    return bool(2 * selected >= n or min(x.curve.chosen, y.curve.chosen) == _GRID_SIZE - 1)


def given_covariates(gram: Array, z: Array) -> Array:
    return np.asarray(gram - gram[:, z] @ np.linalg.pinv(gram[z[:, None], z], 1e-12) @ gram[z])


def first_guess(design: Design, gram: Array) -> tuple[Array, Array]:
    """Equal weights for a step basis, where classical CCA is too noisy; otherwise ridge CCA."""
    gram = given_covariates(gram, design.z_part)
    a, b = unpenalized(gram, design.x_part, design.y_part, ridge=0.25)
    for start, basis, steps in zip(
        (a, b), (design.x_basis, design.y_basis), design.steps, strict=True
    ):
        if steps:
            start[:] = 0
            start[basis.sum(axis=0).argmax()] = 1
    # Sums that start out opposed would flip sign every round under simultaneous updates.
    return a, b if a @ gram[np.ix_(design.x_part, design.y_part)] @ b >= 0 else -b


def unpenalized(
    gram: Array, x_part: Array, y_part: Array, ridge: float = 0.0
) -> tuple[Array, Array]:
    """The first classical pair of a covariance matrix; the shortest, if it is not unique."""
    x_white, y_white = (_whitener(gram[part[:, None], part], ridge) for part in (x_part, y_part))
    left, right = singular_vectors(x_white.T @ gram[x_part[:, None], y_part] @ y_white, 1)
    return x_white @ left[:, 0], y_white @ right[:, 0]


def _whitener(block: Array, ridge: float) -> Array:
    values, vectors = np.linalg.eigh(block)
    vectors[block.diagonal() == 0] = 0
    return np.asarray(vectors / np.sqrt(np.where(values > 1e-10, values + ridge, np.inf)))


def _change(new: Array, old: Array) -> float:
    return float(np.abs(new - old).max() / np.abs(new).max())


def _cycle(choices: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The last few choices of penalties, if they differ and repeat the few before them."""
    for length in range(2, len(choices) // 2 + 1):
        if choices[-length:] == choices[-2 * length : -length] and len(set(choices[-length:])) > 1:
            return choices[-length:]
    return []
