"""How the rows were sampled: their strata and their weights."""

import functools
from typing import Any

import attrs
import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import quoted
from _mixedcore.reading import Source, numbered, per_row, read_strata

_SMALL_STRATA = 40  # rows, below which a stratum's own margins bias the estimate


@attrs.frozen(eq=False)
class Design:
    """One stratum and equal weights are None, which gives the plain estimate."""

    strata: Array | None = None  # each row's, numbered from 0
    weights: Array | None = None
    dropped: Array | None = None  # rows of weight 0, or alone in their stratum
    strata_columns: tuple[int, ...] = ()
    weights_column: tuple[int, ...] = ()

    @property
    def plain(self) -> bool:
        return self.strata is None and self.weights is None

    @functools.cached_property
    def n_strata(self) -> int:
        return 1 if self.strata is None else int(self.strata.max()) + 1

    def of_rows(self, n: int) -> tuple[Array, Array]:
        """Each row's stratum and weight."""
        strata = np.zeros(n, np.int64) if self.strata is None else self.strata
        weights = np.ones(n) if self.weights is None else self.weights
        return strata, weights if self.dropped is None else weights * ~self.dropped

    def pair_weights(self, n: int) -> Array:
        """A pair of rows counts the product of these, so that a stratum counts by its size."""
        strata, weights = self.of_rows(n)
        mass = np.bincount(strata, weights)
        partners = mass - np.bincount(strata, weights**2) / np.maximum(mass, 1e-300)
        return np.asarray(weights / np.sqrt(np.where(partners > 0, partners, np.inf))[strata])

    def effective(self, used: Array) -> int:
        """What the `used` rows are worth: Kish's size, less one for each further stratum."""
        strata, weights = (x[used] for x in self.of_rows(len(used)))
        if not len(weights):
            return 0
        size = weights.sum() ** 2 / (weights @ weights)
        return max(2, round(size * (1 - (len(np.unique(strata)) - 1) / len(weights))))

    def warn_if_small(self) -> None:
        if self.strata is not None:
            sizes = np.bincount(self.strata, self.of_rows(len(self.strata))[1] > 0)
            if sizes[sizes < _SMALL_STRATA].sum() > 0.3 * sizes.sum():
                warn(
                    f"Many strata have under {_SMALL_STRATA} rows, too few to estimate their own "
                    "margins, so correlations are biased. Merge strata, or use pair_tests, whose "
                    "p-values hold.",
                    DegenerateWarning,
                )


PLAIN = Design()


def read_design(source: Source, strata: Any, weights: Any) -> Design:
    if strata is None and weights is None:
        return PLAIN
    masses, weights_column = _read_weights(source, weights)
    codes, columns, used = np.zeros(source.n_rows, np.int64), list[int](), masses > 0
    if strata is not None:
        labels, columns = read_strata(source, strata)
        codes = numbered(labels, source.n_rows, "strata")
        alone = used & (np.bincount(codes, used)[codes] == 1)
        if not (used := used & ~alone).any():
            raise ValueError("Every stratum has one row, so no rows can be compared. Merge strata.")
        if alone.any():
            warn(
                f"{alone.sum():,} of {len(alone):,} rows are alone in their stratum, and tell "
                f"nothing of correlation within it; the first is in "
                f"{quoted(labels[alone.argmax()])}.",
                DegenerateWarning,
            )
    return Design(
        codes if np.ptp(codes[used]) else None,
        masses / masses.max() if np.ptp(masses[used]) else None,
        None if used.all() else ~used,
        tuple(columns),
        tuple(weights_column),
    )


def _read_weights(source: Source, weights: Any) -> tuple[Array, list[int]]:
    if weights is None:
        return np.ones(source.n_rows), []
    values, column = per_row(source, weights, "weights")
    masses = floats([np.nan if x is None else x for x in values], "weights")
    if masses.shape != (source.n_rows,):
        raise ValueError(f"weights must give each of the {source.n_rows} rows one number.")
    for row in np.flatnonzero(~(np.isfinite(masses) & (masses >= 0))):
        raise ValueError(
            f"weights must not be missing, infinite or negative, but row {row} (counted from 0) "
            f"has {masses[row]:g}. A weight of 0 drops a row."
        )
    if np.count_nonzero(masses) < min(3, source.n_rows):
        raise ValueError("All weights are zero, or all but two. At least three rows must count.")
    return masses, column
