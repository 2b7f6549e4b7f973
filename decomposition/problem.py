"""The terms of a decomposition problem, which both solvers share."""

from collections.abc import Iterable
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


def off_diagonal(a: Array, b: Array) -> float:
    """The inner product of two matrices, without their diagonals."""
    return float(np.vdot(a, b) - a.diagonal() @ b.diagonal())


def misfits(matrices: Array, factors: list[Array], shared: Array, loss: str) -> tuple[float, float]:
    """The loss without penalties: of all entries, and of those off the diagonal."""
    if loss == "pooled":
        left: Iterable[Array] = [
            matrices.sum(axis=0) - gram(np.hstack(factors)) - len(factors) * shared
        ]
    else:
        left = (x - gram(factor) - shared for x, factor in zip(matrices, factors, strict=True))
    sums = np.sum([(np.vdot(x, x), x.diagonal() @ x.diagonal()) for x in left], axis=0)
    whole, diagonal = sums / (len(factors) if loss == "pooled" else 2)
    return float(whole), float(whole - diagonal)


def objective(
    matrices: Array, factors: list[Array], shared: Array, penalties: Penalties, loss: str
) -> float:
    traces = [np.square(factor).sum() for factor in factors]
    penalty = penalties.rank @ traces + penalties.sparse * np.abs(shared).sum()
    return misfits(matrices, factors, shared, loss)[0] + float(penalty)
