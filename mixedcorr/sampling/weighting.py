"""What a study design means for the rank methods: which rows are compared, and how they count."""

import functools

import attrs
import numpy as np

from _mixedcore.design import StudyDesign
from _mixedcore.diagnostics import DegenerateWarning, TableWarning, warn
from _mixedcore.frozen import TINY, Array
from _mixedcore.names import quoted
from _mixedcore.reading import MIN_ROWS, Table

# Below this many rows, a stratum's own margins bias the estimate; that matters once such strata
# hold this share of the rows. Chosen by simulation; `benchmarks.design_bias` checks them.
_MIN_STRATUM_ROWS = 40
_MAX_SHARE_IN_SMALL_STRATA = 0.3
# Whole weights this large, on so few rows, may be frequencies. With more rows, both readings give
# nearly one estimate.
_MAX_ROWS_OF_A_CROSS_TABLE = 100
_MIN_MEAN_FREQUENCY = 3


@attrs.frozen(eq=False)
class Weighting:
    """One stratum and equal weights are None, which gives the plain estimate."""

    strata: Array | None = None  # each row's, numbered from 0
    weights: Array | None = None  # at most 1
    is_dropped: Array | None = None  # rows of weight 0, or alone in their stratum

    @property
    def is_plain(self) -> bool:
        return self.strata is None and self.weights is None

    @functools.cached_property
    def n_strata(self) -> int:
        return 1 if self.strata is None else int(self.strata.max()) + 1

    def row_strata(self, n_rows: int) -> Array:
        return np.zeros(n_rows, np.int64) if self.strata is None else self.strata

    def row_weights(self, n_rows: int) -> Array:
        weights = np.ones(n_rows) if self.weights is None else self.weights
        return weights if self.is_dropped is None else weights * ~self.is_dropped

    def pair_weights(self, n_rows: int) -> Array:
        """A pair of rows counts the product of these, so that a stratum counts by its size."""
        strata = self.row_strata(n_rows)
        weights = self.row_weights(n_rows)
        totals = np.bincount(strata, weights)
        # The weight with which a row is compared, on average: its stratum's, less its own.
        partners = totals - np.bincount(strata, weights**2) / np.maximum(totals, TINY)
        return np.asarray(weights / np.sqrt(np.where(partners > 0, partners, np.inf))[strata])

    def effective_size(self, is_used: Array) -> int:
        """Kish's effective sample size of these rows, less one for each further stratum."""
        strata = self.row_strata(len(is_used))[is_used]
        weights = self.row_weights(len(is_used))[is_used]
        if not len(weights):
            return 0
        kish_size = weights.sum() ** 2 / (weights @ weights)
        share_spent_on_strata = (len(np.unique(strata)) - 1) / len(weights)
        return max(2, round(kish_size * (1 - share_spent_on_strata)))

    def emptied(self, table: Table) -> Table:
        """Rows that do not count become empty, and every step passes over empty rows."""
        if self.is_dropped is None:
            return table
        return table.without_values_in(self.is_dropped)

    @property
    def has_small_strata(self) -> bool:
        if self.strata is None:
            return False
        sizes = np.bincount(self.strata, self.row_weights(len(self.strata)) > 0)
        n_in_small = sizes[sizes < _MIN_STRATUM_ROWS].sum()
        return bool(n_in_small > _MAX_SHARE_IN_SMALL_STRATA * sizes.sum())

    def warn_of_small_strata(self) -> None:
        if self.has_small_strata:
            warn(
                f"Many strata have under {_MIN_STRATUM_ROWS} rows, too few to estimate their own "
                "margins, so correlations are biased. Merge strata, or use pair_tests, whose "
                "p-values hold.",
                DegenerateWarning,
            )


UNWEIGHTED = Weighting()


def weighting_of(design: StudyDesign) -> Weighting:
    if design.strata is None and design.weights is None and not design.covariates:
        return UNWEIGHTED
    _check_covariates(design)
    _warn_of_frequencies(design)
    strata = design.stratum_of_row
    weights = design.weight_of_row
    is_used = weights > 0
    if design.strata is not None:
        is_alone = is_used & (np.bincount(strata, is_used)[strata] == 1)
        is_used &= ~is_alone
        if not is_used.any():
            raise ValueError("Every stratum has one row, so no rows can be compared. Merge strata.")
        if is_alone.any():
            first = quoted(design.strata.labels[is_alone.argmax()])
            warn(
                f"{is_alone.sum():,} of {len(is_alone):,} rows are alone in their stratum, and "
                f"tell nothing of correlation within it; the first is in {first}.",
                DegenerateWarning,
            )
    return Weighting(
        strata=strata if np.ptp(strata[is_used]) else None,
        weights=weights / weights.max() if np.ptp(weights[is_used]) else None,
        is_dropped=None if is_used.all() else ~is_used,
    )


def _check_covariates(design: StudyDesign) -> None:
    has_all = design.has_covariates
    if not has_all.all():
        lacking = [one.name for one in design.covariates if None in one.values]
        names = ", ".join(map(quoted, lacking))
        if np.count_nonzero(design.weight_of_row) < MIN_ROWS:
            raise ValueError(f"Next to no row has a value of every covariate; see {names}.")
        warn(
            f"{np.count_nonzero(~has_all):,} of {design.n_rows:,} rows lack a covariate ({names}), "
            "and were left out. To keep them, fill it first, as with mixedcorr.impute.",
            DegenerateWarning,
        )
    for covariate in design.covariates:
        if not np.ptp(covariate.numbers[has_all]):
            warn(
                f"Covariate {quoted(covariate.name)} is constant, and adjusts nothing.",
                DegenerateWarning,
            )


def _warn_of_frequencies(design: StudyDesign) -> None:
    """A table of distinct rows and their counts passes for a few rows with sampling weights."""
    weights = design.weights
    if weights is None or design.n_rows > _MAX_ROWS_OF_A_CROSS_TABLE:
        return
    are_counts = (weights == np.round(weights)).all() and np.ptp(weights) > 0
    if are_counts and weights.mean() >= _MIN_MEAN_FREQUENCY:
        warn(
            f"The weights are read as sampling weights of {design.n_rows} rows. If they are "
            "frequencies, repeat each row that often instead, as with table.loc[table.index."
            "repeat(counts)].",
            TableWarning,
        )
