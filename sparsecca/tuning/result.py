"""What cross-validation returns."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.frozen import Array, Frozen, frame

_CLEAR = 2.5  # standard errors


@attrs.frozen(eq=False, repr=False)
class Tuning(Frozen):
    """Cross-validation of k pairs over a grid of m points.

    Attributes
    ----------
    best : CanonicalPairs, or MultisetComponents for several sets
        Of all rows, at the best point.
    held_out : ndarray, shape (k,)
        The correlation to expect between the variates' rank scores on new rows. Ties make it lower
        than the latent correlation, and a negative value is no evidence of a link.
    standard_error : ndarray, shape (k,)
    best_index : int
    penalties, ridges : ndarray, shape (m,)
        A penalty is a share of the smallest that selects nothing.
    scores : ndarray, shape (m, k)
        The mean correlation on held-out rows. The best of them is too high: report `held_out`.
    fold_scores : ndarray, shape (folds, m, k)
    folds : ndarray of int, shape (n,)
        Each row's fold.
    """

    best: Any
    held_out: Array
    standard_error: Array
    best_index: int
    penalties: Array
    ridges: Array
    scores: Array
    fold_scores: Array
    folds: Array

    def to_frame(self) -> Any:
        """One row per point of the grid and pair."""
        m, k = self.scores.shape
        grid = {"penalty": self.penalties.repeat(k), "ridge": self.ridges.repeat(k)}
        return frame(grid | {"pair": np.tile(np.arange(k), m), "score": self.scores.ravel()})

    def __repr__(self) -> str:
        figures = list(map(stated, self.held_out, self.standard_error))
        lines = [f"Tuning({figures[0]})"]
        lines += [f"  pair {i}: {text}" for i, text in enumerate(figures) if i]
        point = (
            f"penalty {self.penalties[self.best_index]:.2g}, ridge {self.ridges[self.best_index]:g}"
        )
        lines.append(f"  {point}: best of {len(self.scores)} in {len(self.fold_scores)} folds")
        return "\n".join([*lines, repr(self.best)])


def is_clear(value: float, error: float) -> bool:
    return bool(value > _CLEAR * error)


def stated(value: float, error: float) -> str:
    doubt = "" if is_clear(value, error) else ", which cannot be told from 0"
    return f"held-out correlation {value:.2f} ± {error:.2f}{doubt}"
