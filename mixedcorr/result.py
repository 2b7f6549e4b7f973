"""What the correlation functions return."""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

import attrs
import numpy as np

from _mixedcore.aliases import DataFrame
from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.names import Names, label, quoted

# The summary tells of entries that lost more than this, and lie so many standard errors from 0.
_LARGE_DROP = 0.1
_WELL_SUPPORTED_Z = 4.0


@attrs.frozen(eq=False, repr=False)
class LatentCorrelation(Frozen):
    """An estimated correlation matrix. NumPy functions read it as `matrix`.

    Attributes
    ----------
    matrix : ndarray, shape (p, p)
        The estimate, after repair and shrinkage.
    pointwise : ndarray, shape (p, p)
        The estimate pair by pair, which may be indefinite.
    tau : ndarray, shape (p, p), or None
        Kendall's tau (a for latent, b for elliptical estimates); None if it was not used.
    types : tuple of str
        The type that each column was given.
    names : tuple, or None for an array
    n_samples : int or None
        Rows that are not wholly empty, less the columns that a partial correlation is given. With
        weights, Kish's effective size; with strata, one less for each but the first; with
        covariates, one less for each of their terms.
    saturated : ndarray of bool, shape (p, p)
        Pairs whose tau no correlation within ±0.999 reaches.
    constant : ndarray of bool, shape (p,)
        Columns that are constant, empty, or fully explained by a covariate. Their correlations are
        0.
    converged : bool
        False if the repair stopped short.
    reliability : ndarray, shape (p,)
        The share of its latent variable's variance that a column shows: 1 if it is continuous,
        0.64 for an even binary, 0.23 with 95% zeros, and 0 if it is constant.
    n_shared : ndarray of int, shape (p, p), or None if no value is missing
        The rows that both columns have.
    repair : str or None
        What was done to `pointwise`: "nearest", "clip", "steadied" (shrinkage of rare columns, and
        then as "nearest"), or "low_rank" (after the same shrinkage).
    weak : ndarray of bool, shape (p,)
        Columns too rare for a table of this shape; shrinkage lowers their correlations much.
    strata, covariates : tuple
    weights : name, position or None
        The columns that held these parts of the study design, if any did.
    method : str or None
        The `method` of `elliptical_correlation`; None for a latent correlation.
    """

    matrix: Array
    pointwise: Array
    tau: Array | None
    types: tuple[str, ...]
    names: Names
    n_samples: int | None
    saturated: Array
    constant: Array
    converged: bool = True
    reliability: Array | None = None
    n_shared: Array | None = None
    repair: str | None = None
    weak: Array | None = None
    strata: tuple[Hashable, ...] = ()
    weights: Hashable | None = None
    covariates: tuple[Hashable, ...] = ()
    method: str | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype) if copy else np.asarray(self.matrix, dtype)

    def to_frame(self) -> DataFrame:
        """`matrix` as a labelled pandas frame."""
        return frame(self.matrix, self.names, self.names)

    def __repr__(self) -> str:
        return "\n  ".join([f"LatentCorrelation({', '.join(self._facts())})", *self._caveats()])

    def _facts(self) -> Iterator[str]:
        counts = {
            "columns": len(self.matrix),
            "rows": self.n_samples,
            **dict(Counter(self.types).most_common()),
            "constant": self.constant.sum(),
            "saturated pairs": self.saturated.sum() // 2,
        }
        yield from (f"{count} {name}" for name, count in counts.items() if count)
        if self.covariates:
            yield f"given {', '.join(map(quoted, self.covariates))}"
        if self.repair == "steadied":
            yield "regularised"
        if self.repair == "low_rank":
            yield "low_rank"
        if not self.converged:
            yield "not converged"

    def _caveats(self) -> Iterator[str]:
        if self.repair == "low_rank":
            yield 'Repaired within the span of the rows; repair="nearest" is exact, and slower.'
        if self.weak is not None and self.weak.any():
            effect = "shrunk" if self.repair in ("steadied", "low_rank") else "mostly noise"
            yield (
                f"{self.weak.sum():,} weak columns (`.weak`): their correlations are {effect}. "
                "Drop or merge them, or add rows."
            )
        yield from self._lowered_entries()

    def _lowered_entries(self) -> Iterator[str]:
        """Shrinkage may still take much from a pair whose own rows support it well."""
        if self.repair not in ("steadied", "low_rank") or self.reliability is None:
            return
        is_sound = np.ones(len(self.matrix), bool) if self.weak is None else ~self.weak
        counts = 0
        worst = (0.0, 0, 0)
        for j in np.flatnonzero(is_sound).tolist():
            row = self.pointwise[j]
            drops = (row[:j] - self.matrix[j, :j]) * np.sign(row[:j])
            others = np.flatnonzero((drops > _LARGE_DROP) & is_sound[:j] & ~self.saturated[j, :j])
            n_rows = self.n_samples if self.n_shared is None else self.n_shared[j, others]
            information = n_rows * self.reliability[j] * self.reliability[others]
            others = others[row[others] ** 2 * information > _WELL_SUPPORTED_Z**2]
            counts += len(others)
            if len(others):
                k = int(others[drops[others].argmax()])
                worst = max(worst, (float(drops[k]), k, j))
        if counts:
            _, k, j = worst
            yield (
                f"Shrinkage lowered {counts:,} well-supported "
                f"{'entry' if counts == 1 else 'entries'} by over {_LARGE_DROP}, most of all that "
                f"of {label(self.names, k)} and {label(self.names, j)}, from "
                f"{self.pointwise[j, k]:.2f} to {self.matrix[j, k]:.2f}. For single pairs, read "
                "`.pointwise`."
            )


@attrs.frozen(eq=False, repr=False)
class Influence(Frozen):
    """A matrix estimate whose error is, to first order, the mean of `values` over rows.

    Attributes
    ----------
    estimate : ndarray, shape (p, p)
        Before any repair or shrinkage.
    values : ndarray, shape (n, p, p)
    names : tuple, or None for an array
    types : tuple of str, or None
    too_rare : ndarray of bool, shape (p, p), or None
        Pairs with too few rows off their commonest values for their standard error to hold.
    """

    estimate: Array
    values: Array
    names: Names = None
    types: tuple[str, ...] | None = None
    too_rare: Array | None = None

    @property
    def standard_error(self) -> Array:
        """The standard error of each entry, shape (p, p)."""
        n = len(self.values)
        sum_of_squares = np.einsum("ijk,ijk->jk", self.values, self.values)
        return np.asarray(np.sqrt(sum_of_squares / (n * (n - 1))))

    def to_frame(self) -> DataFrame:
        """One row per pair of columns, with its estimate and standard error."""
        rows, cols = np.triu_indices(len(self.estimate), 1)
        names = self.names or range(len(self.estimate))
        return frame(
            {
                "first": [names[j] for j in rows],
                "second": [names[k] for k in cols],
                "estimate": self.estimate[rows, cols],
                "standard_error": self.standard_error[rows, cols],
            }
        )

    def __repr__(self) -> str:
        return f"Influence({len(self.estimate)} columns, {len(self.values)} rows)"
