"""The terms of a decomposition problem, which both solvers share."""

from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import Array

LOSSES = ("groupwise", "pooled")


class Penalties(NamedTuple):
    rank: Array  # one per group
    sparse: float
    caps: Array  # the largest rank of each group


class Parts(NamedTuple):
    factors: list[Array]  # group g's specific part is factors[g] @ factors[g].T
    shared: Array
    objective: list[float]
    converged: bool


def check_loss(loss: str) -> None:
    if loss not in LOSSES:
        raise ValueError(f"loss must be 'groupwise' or 'pooled', not {loss!r}.")


def soft_threshold(matrix: Array, level: float) -> Array:
    return np.asarray(matrix - matrix.clip(-level, level))


def gram(factor: Array) -> Array:
    return np.asarray(factor @ np.ascontiguousarray(factor.T))


def misfit(matrices: Array, factors: list[Array], shared: Array, loss: str) -> float:
    """The loss, without penalties."""
    if loss == "pooled":
        total = matrices.sum(axis=0) - gram(np.hstack(factors)) - len(factors) * shared
        return float(np.vdot(total, total)) / len(factors)
    left = (
        matrix - gram(factor) - shared for matrix, factor in zip(matrices, factors, strict=True)
    )
    return sum(float(np.vdot(one, one)) for one in left) / 2


def objective(
    matrices: Array, factors: list[Array], shared: Array, penalties: Penalties, loss: str
) -> float:
    traces = [np.square(factor).sum() for factor in factors]
    penalty = penalties.rank @ traces + penalties.sparse * np.abs(shared).sum()
    return misfit(matrices, factors, shared, loss) + float(penalty)
