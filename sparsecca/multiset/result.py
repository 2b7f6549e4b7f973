"""What `multiset_cca` returns."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.names import Names, listed, short

from ..pairs import TuningCurve, leading_terms


@attrs.frozen(eq=False, repr=False)
class MultisetComponents(Frozen):
    """For each of k components, one variate from each of J sets.

    Variates are as in `CanonicalPairs`. The largest weight of the first set is positive. Every
    tuple has one entry for each set.

    Attributes
    ----------
    weights, loadings : tuple of ndarray, shapes (p_j, k)
    correlations : ndarray, shape (k, J, J)
        Between the sets' variates. In-sample, and so too high.
    sets : tuple
        The keys of a mapping, or positions.
    index : tuple of ndarray
        The positions of the sets in the matrix.
    names : tuple of tuples, or None if the columns have no names
    connections : ndarray, shape (J, J)
    n_samples : int or None
    penalties : ndarray, shape (k, J)
    ridge : tuple of float
    converged : bool
    n_iter : int
    mixing : tuple of ndarray, shapes (k, k)
        Turns a set's sums into its variates.
    curves : tuple of tuples of TuningCurve
        One per component where BIC chose the penalty, and else None.
    """

    weights: tuple[Array, ...]
    loadings: tuple[Array, ...]
    correlations: Array
    sets: tuple[Hashable, ...]
    index: tuple[Array, ...]
    names: tuple[Names, ...] | None
    connections: Array
    n_samples: int | None
    penalties: Array
    ridge: tuple[float, ...]
    converged: bool
    n_iter: int
    mixing: tuple[Array, ...]
    curves: tuple[tuple[TuningCurve | None, ...], ...]

    @property
    def rotations(self) -> tuple[Array, ...]:
        """Set j's variates are `columns @ rotations[j]`."""
        return tuple(map(np.matmul, self.weights, self.mixing))

    def _labels(self) -> list[list[Any]]:
        return [list(x or ()) for x in self.names or [x.tolist() for x in self.index]]

    def to_frame(self) -> Any:
        """One row per component and column: its set, weight and loading."""
        k, labels = len(self.correlations), self._labels()
        keys = [key for key, own in zip(self.sets, labels, strict=True) for _ in own]
        return frame(
            {
                "component": np.repeat(np.arange(k), len(keys)),
                "set": keys * k,
                "column": [name for own in labels for name in own] * k,
                "weight": np.vstack(self.weights).ravel("F"),
                "loading": np.vstack(self.loadings).ravel("F"),
            }
        )

    def __repr__(self) -> str:
        keys = [short(key, self.sets) for key in self.sets]
        sizes = listed([f"{key}: {len(x)}" for key, x in zip(keys, self.index, strict=True)])
        lines = [
            f"MultisetComponents({sizes} columns{'' if self.converged else ', not converged'})"
        ]
        for i, values in enumerate(self.correlations[:2]):
            linked = values[np.triu(self.connections) > 0]
            span = f"{linked.min():.3f}" + f" to {linked.max():.3f}" * (len(linked) > 1)
            lines.append(f"  component {i}: connected sets correlate {span} (in-sample)")
            for key, weights, labels in zip(keys[:6], self.weights, self._labels(), strict=False):
                lines.append(f"    {key}: {leading_terms(weights[:, i], labels, 3)}")
        if (more := len(self.correlations) - 2) > 0:
            lines.append(f"  and {more} more")
        return "\n".join(lines)
