"""The grid of penalties that cross-validation searches."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array

from .fit import read_caps, read_sparse_penalty
from .folds import Folds
from .groups import per_group
from .problem import Penalties

# In units of the sampling noise: its largest eigenvalue for ranks, and one entry's for sparsity.
_RANK_STEPS = {"groupwise": np.geomspace(4, 0.35, 7), "pooled": np.geomspace(2.7, 0.033, 5)}
_SPARSE_STEPS = {"groupwise": np.geomspace(4, 0.35, 7), "pooled": np.geomspace(4, 0.25, 5)}
_EXTRA_RANKS = (0, 1, 2, 4)  # a cap that is too low cannot be undone


@attrs.frozen(eq=False)
class Axis:
    """Penalties from the largest down, one row each."""

    name: str
    values: Array
    default: bool

    def edge(self, value: Array | float) -> str | None:
        """Which end `value` is at, if the axis could go further there."""
        if len(self.values) > 1 and np.all(value == self.values[0]):
            return "largest"
        at_bottom = len(self.values) > 1 and np.all(value == self.values[-1])
        return "smallest" if at_bottom and self.values[-1].any() else None

    def widened(self, value: Array | float) -> "Axis":
        """A default axis, one step longer if `value` is at an end."""
        v, edge = self.values, self.edge(value) if self.default else None
        if edge is None:
            return self
        longer = [v[0] ** 2 / v[1], *v] if edge == "largest" else [*v, v[-1] ** 2 / v[-2]]
        return attrs.evolve(self, values=np.array(longer))


@attrs.frozen(eq=False)
class Grid:
    rank: Axis
    sparse: Axis
    caps: list[Array]

    def points(self) -> list[Penalties]:
        """Every combination, in an order in which each point is next to the one before."""
        return [
            Penalties(rank, float(sparse), caps)
            for caps in self.caps
            for row, rank in enumerate(self.rank.values)
            for sparse in self.sparse.values[:: -1 if row % 2 else 1]
        ]

    def edges(self, point: Penalties) -> list[str]:
        found = ((self.rank, point.rank), (self.sparse, point.sparse))
        return [f"the {axis.edge(x)} of {axis.name}" for axis, x in found if axis.edge(x)]

    def widened(self, point: Penalties) -> "Grid":
        return Grid(self.rank.widened(point.rank), self.sparse.widened(point.sparse), self.caps)


def make_grid(data: Folds, loss: str, by_rank: Any, by_sparse: Any, ranks: Any) -> Grid:
    count, p = data.whole.matrices.shape[:2]
    noise, pooled = _noise(data), loss == "pooled"
    # The pooled loss thresholds the sum's eigenvalues at G / 2 times the penalty, and weighs each
    # shared entry twice as much.
    rank_unit = 2 * noise * np.sqrt(p) * (2 / np.sqrt(count) if pooled else 1)
    sparse_unit = np.sqrt(2 * count * np.mean(noise**2)) * (2 if pooled else 1)
    caps = read_caps(ranks, data.whole, loss)
    return Grid(
        _axis(
            "rank_penalties",
            by_rank,
            np.outer(_RANK_STEPS[loss], rank_unit),
            lambda value: per_group(value, data.whole.labels, "rank_penalties"),
        ),
        _axis(
            "sparse_penalties", by_sparse, _SPARSE_STEPS[loss] * sparse_unit, read_sparse_penalty
        ),
        [(caps + x).clip(max=p) for x in (_EXTRA_RANKS if pooled and ranks is None else (0,))],
    )


def _axis(name: str, given: Any, default: Array, read: Any) -> Axis:
    if given is None:
        return Axis(name, default, default=True)
    values = [read(value) for value in (given if np.iterable(given) else [given])]
    if not values:
        raise ValueError(f"{name} is empty.")
    return Axis(name, np.array(sorted(values, key=lambda x: -np.sum(x))), default=False)


def _noise(data: Folds) -> Array:
    """For each group, the standard error of an entry of its training matrices."""
    folds, _, p, _ = data.train.shape
    gaps = (a - b for a, b in zip(data.train, data.test, strict=True))
    squares = np.sum([np.square(gap).sum(axis=(1, 2)) for gap in gaps], axis=0)
    # The difference has `folds` times the variance of the training estimate.
    noise = np.sqrt(squares / (folds * folds * max(p * (p - 1), 1)))
    return np.asarray(np.maximum(noise, 1e-3 * noise.max() or 1e-3))
