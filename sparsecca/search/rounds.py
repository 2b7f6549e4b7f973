"""Alternate the sets' steps until one component settles."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..blocks import Blocks, times
from ..pairs import unit_variance
from .steps import Lasso, Rule, Side

_BIC_CHANGE = 0.01  # more rounds under BIC select fewer columns and predict worse


class Problem(NamedTuple):
    blocks: Blocks
    links: Array  # (J, J): the weight of each two sets' correlation
    rules: Sequence[Rule]
    ridges: Sequence[float]
    n_samples: int | None
    max_iter: int = 1000
    tol: float = 1e-8  # on the change in the weights


class Fit(NamedTuple):
    sides: list[Side]
    rounds: int
    converged: bool

    @property
    def weights(self) -> list[Array]:
        return [side.weights for side in self.sides]


def alternate(problem: Problem, start: Sequence[Array]) -> Fit:
    grams, by_bic = problem.blocks.grams, isinstance(problem.rules[0], str)
    sides = [Side(unit_variance(w, gram)) for w, gram in zip(start, grams, strict=True)]
    lassos = [
        Lasso(*own, problem.n_samples or 0, target(problem, [x.weights for x in sides], j))
        for j, own in enumerate(zip(grams, problem.ridges, problem.rules, strict=True))
    ]
    # The start is not penalised, so the first round is never the last.
    strength = np.inf
    for rounds in range(1, problem.max_iter + 1):
        last, last_strength = list(sides), strength
        for j, lasso in enumerate(lassos):
            sides[j] = lasso.step(target(problem, [x.weights for x in sides], j), sides[j])
        weights = [side.weights for side in sides]
        if not (strength := (problem.links * correlations(problem.blocks, weights)).sum()):
            return Fit([side._replace(weights=0 * side.weights) for side in sides], rounds, True)
        if by_bic:
            if rounds > 2 and strength < (1 - _BIC_CHANGE) * last_strength:
                # BIC's choice has begun to wander, and could do so for ever: keep the round before.
                return Fit(last, rounds, True)
            done = abs(strength - last_strength) < _BIC_CHANGE * strength
        else:
            done = sum(map(_change, sides, last, grams)) < problem.tol
        solved = all(side.solved for side in sides)
        if done or not solved:
            return Fit(sides, rounds, solved)
    return Fit(sides, problem.max_iter, False)


def target(problem: Problem, weights: Sequence[Array], j: int) -> Array:
    """The covariances of set j's columns with the sum of its linked variates, of variance 1."""
    links = problem.links[j]
    linked = np.flatnonzero(links).tolist()
    total = sum(links[k] * times(problem.blocks.parts[j][k], weights[k]) for k in linked)
    variance = links @ links
    if len(linked) > 1:
        variance = links @ correlations(problem.blocks, weights) @ links
    return np.asarray(total / np.sqrt(variance if variance > 1e-12 else np.inf))


def correlations(blocks: Blocks, weights: Sequence[Array]) -> Array:
    """Between variates of variance 1, or of all-zero weights."""
    result = np.diag([float(w.any()) for w in weights])
    for j, k in itertools.combinations(range(len(weights)), 2):
        result[j, k] = result[k, j] = weights[j] @ times(blocks.parts[j][k], weights[k])
    return result


def _change(side: Side, last: Side, gram: Array) -> float:
    return float((np.abs(side.weights - last.weights) * np.sqrt(gram.diagonal())).max())
