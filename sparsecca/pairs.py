"""Canonical pairs: the result that every fit returns."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.names import Names, listed, names_at, short

from .blocks import REPAIR, Blocks, times


@attrs.frozen(eq=False, repr=False)
class TuningCurve(Frozen):
    """The criterion along one set's penalties, in the last round of a fit.

    Attributes
    ----------
    criterion : str
        "bic1", "bic2" or "cv".
    penalties, values, n_selected : ndarray, shape (m,)
    chosen : int
        The position of the penalty that was used.
    """

    criterion: str
    penalties: Array
    values: Array
    n_selected: Array
    chosen: int

    def to_frame(self) -> Any:
        """One row per penalty."""
        return frame(
            {"penalty": self.penalties, self.criterion: self.values, "n_selected": self.n_selected}
        )

    def __repr__(self) -> str:
        chosen = f"{self.penalties[self.chosen]:.3g}"
        return f"TuningCurve({self.criterion}, {len(self.penalties)} penalties, chosen {chosen})"


@attrs.frozen(eq=False, repr=False)
class CanonicalPairs(Frozen):
    """Pairs of weighted sums, one from each set of columns, and their correlations.

    Each variate has variance 1. It is the weighted sum; for a later sparse pair, that sum with the
    earlier variates of its set regressed out. Correlations, loadings and scores are the variates'.
    The largest x weight of a pair is positive, and so is its correlation.

    Attributes
    ----------
    correlations : ndarray, shape (k,)
        In-sample, and so too high.
    x_weights, y_weights : ndarray, shapes (p, k) and (q, k)
    x_loadings, y_loadings : ndarray, shapes (p, k) and (q, k)
        Each column's correlation with the sum of its own set.
    x_index, y_index : ndarray
        The positions of the sets in the matrix or table.
    x_names, y_names : tuple, or None if the columns have no names
    n_samples : int or None
    penalties : ndarray, shape (k, 2)
        The lasso penalties of x and y; 0 for `cca`.
    converged : bool
    n_iter : int
        Rounds of alternation, over all pairs.
    x_redundancy, y_redundancy : ndarray, shape (k,)
        The share of a set's variance that the other set's sum explains.
    ridge : tuple of two floats
    x_curves, y_curves : tuple of TuningCurve
        One per pair where the penalty was chosen from the data; otherwise empty.
    x_mixing, y_mixing : ndarray, shape (k, k), or None if the variates are the sums
        Turns a set's sums into its variates.
    n_constant : tuple of two ints
        The constant columns of each set in a classical fit, which add no degree of freedom.
    """

    correlations: Array
    x_weights: Array
    y_weights: Array
    x_loadings: Array
    y_loadings: Array
    x_index: Array
    y_index: Array
    x_names: Names
    y_names: Names
    n_samples: int | None
    penalties: Array
    converged: bool
    n_iter: int
    x_redundancy: Array
    y_redundancy: Array
    ridge: tuple[float, float]
    x_curves: tuple[TuningCurve, ...]
    y_curves: tuple[TuningCurve, ...]
    x_mixing: Array | None = None
    y_mixing: Array | None = None
    n_constant: tuple[int, int] = (0, 0)

    @property
    def x_rotations(self) -> Array:
        """The x variates are `columns @ x_rotations`; shape (p, k)."""
        return self.x_weights if self.x_mixing is None else self.x_weights @ self.x_mixing

    @property
    def y_rotations(self) -> Array:
        """The y variates are `columns @ y_rotations`; shape (q, k)."""
        return self.y_weights if self.y_mixing is None else self.y_weights @ self.y_mixing

    @property
    def x_explained_variance(self) -> Array:
        """The share of the standardised x columns' variance that each x sum explains."""
        return np.asarray((self.x_loadings**2).mean(axis=0))

    @property
    def y_explained_variance(self) -> Array:
        """The share of the standardised y columns' variance that each y sum explains."""
        return np.asarray((self.y_loadings**2).mean(axis=0))

    def to_frame(self) -> Any:
        """One row per pair and column: its set, weight and loading."""
        k, labels = len(self.correlations), labels_of(self, "x") + labels_of(self, "y")
        return frame(
            {
                "pair": np.repeat(np.arange(k), len(labels)),
                "set": (["x"] * len(self.x_index) + ["y"] * len(self.y_index)) * k,
                "column": labels * k,
                "weight": np.vstack([self.x_weights, self.y_weights]).ravel("F"),
                "loading": np.vstack([self.x_loadings, self.y_loadings]).ravel("F"),
            }
        )

    def __repr__(self) -> str:
        sizes = f"{len(self.x_index)} x columns, {len(self.y_index)} y columns"
        lines = [f"{type(self).__name__}({sizes}{'' if self.converged else ', not converged'})"]
        for pair, correlation in enumerate(self.correlations[:3]):
            lines.append(f"  pair {pair}: correlation {correlation:.3f} (in-sample)")
            for side, weights in (("x", self.x_weights[:, pair]), ("y", self.y_weights[:, pair])):
                lines.append(f"    {side}: {leading_terms(weights, labels_of(self, side))}")
        if len(self.correlations) > 3:
            lines.append("  then " + listed([f"{value:.3f}" for value in self.correlations[3:]]))
        return "\n".join(lines)


def leading_terms(weights: Array, labels: Sequence[Any], most: int = 6) -> str:
    count = int(np.count_nonzero(weights))
    order = np.argsort(-np.abs(weights), kind="stable")[: min(count, most)]
    terms = [f"{short(labels[j], labels)} {weights[j]:+.2f}" for j in order]
    return listed(terms, count) or "nothing selected"


def labels_of(pairs: Any, side: str) -> list[Any]:
    """The names of a set's columns, or else their positions."""
    return list(getattr(pairs, f"{side}_names") or getattr(pairs, f"{side}_index").tolist())


def assemble(
    blocks: Blocks, a: Array, b: Array, mixing: Sequence[Array] = (), **fields: Any
) -> CanonicalPairs:
    """Scale and orient raw weights, and derive all that follows from them.

    With `mixing`, the variates have variance 1 already.
    """
    weights = (a, b) if mixing else (unit_variance(a, blocks.xx), unit_variance(b, blocks.yy))
    a, b = (a @ mixing[0], b @ mixing[1]) if mixing else weights
    x_signs = orientation(weights[0])
    a = a * x_signs
    cross = times(blocks.xy, b)
    correlations = (a * cross).sum(axis=0)
    y_signs = np.where(correlations < 0, -1, 1)
    b = b * y_signs
    correlations = np.abs(correlations)
    if correlations.max() > 1 + 1e-6:
        raise ValueError(f"The matrix is indefinite: it gives a correlation above 1. {REPAIR}")
    x_scale, y_scale = (inverse_root(block.diagonal())[:, None] for block in (blocks.xx, blocks.yy))
    defaults = {"converged": True, "n_iter": 0, "ridge": (0.0, 0.0), "x_curves": (), "y_curves": ()}
    return CanonicalPairs(
        correlations=np.minimum(correlations, 1),
        x_weights=weights[0] * x_signs + 0.0,  # turns −0 into 0
        y_weights=weights[1] * y_signs + 0.0,
        x_mixing=mixing[0] * np.outer(x_signs, x_signs) if mixing else None,
        y_mixing=mixing[1] * np.outer(y_signs, y_signs) if mixing else None,
        x_loadings=times(blocks.xx, a) * x_scale,
        y_loadings=times(blocks.yy, b) * y_scale,
        x_index=blocks.positions[0],
        y_index=blocks.positions[1],
        x_names=names_at(blocks.names, blocks.positions[0]),
        y_names=names_at(blocks.names, blocks.positions[1]),
        x_redundancy=np.square(cross * x_scale).sum(axis=0) / len(a),
        y_redundancy=np.square(times(blocks.xy.T, a) * y_scale).sum(axis=0) / len(b),
        **{**defaults, "penalties": np.zeros((a.shape[1], 2)), **fields},
    )


def unit_variance(weights: Array, block: Array) -> Array:
    """A vector, or each column of a matrix, scaled to wᵀ R w = 1; zeros stay zeros."""
    return np.asarray(weights * inverse_root((weights * times(block, weights)).sum(axis=0)))


def orientation(weights: Array) -> Array:
    """The sign of each column's largest entry."""
    largest = weights[np.abs(weights).argmax(axis=0), np.arange(weights.shape[1])]
    return np.where(largest < 0, -1.0, 1.0)


def inverse_root(variances: Array) -> Array:
    return np.asarray(1 / np.sqrt(np.where(variances > 0, variances, np.inf)))
