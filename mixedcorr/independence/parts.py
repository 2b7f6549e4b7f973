"""The comparisons that a study design allows, each a sum of products of scores.

Without subjects there is one, among the rows of each stratum. With subjects there are two, which
are uncorrelated under the null hypothesis: between their means, and within each of them.
"""

from typing import NamedTuple

import attrs
import numpy as np

from _mixedcore.adjustment import centred_within, projected_out, rank_within
from _mixedcore.frozen import TINY, Array
from _mixedcore.reading import require_dense

from ..covariates import Adjustment, residual_moments
from ..kendall import Ranks
from .moments import Cumulants, RankScores, groups_by_size, mid_ranks, permutation_cumulants

# A function of the covariates is fitted again between subjects if so much of its variance lies
# there. The others were fitted mostly within them, and cost that comparison no degree of freedom.
_MIN_SHARE_BETWEEN = 0.4
_MIN_DEGREES_OF_FREEDOM = 1
_ROUNDING = 1e-9  # a score that is smaller is none
# Measured peaks of memory, for each value of the table. Tiles add more where columns are few.
_BYTES_PER_VALUE_OF_RANKS = 40
_BYTES_PER_VALUE_OF_ROW_SCORES = 56


@attrs.frozen(eq=False)
class Part:
    """Units (rows or subjects) that are compared within groups."""

    scores: RankScores
    groups: list[Array]  # as `groups_by_size` gives them
    n_free: int  # the units, less the groups
    n_terms: int = 0  # the degrees of freedom that covariates took
    moments: Array | None = None  # (3, p, units): the scores' second to fourth, given covariates

    @property
    def steps(self) -> Array:
        return self.scores.steps

    def cumulants(self, left: Array, right: Array) -> Cumulants:
        shuffled = permutation_cumulants(
            self.scores.take(left), self.scores.take(right), self.groups
        )
        if self.moments is None:
            return shuffled
        if self.n_free - self.n_terms < _MIN_DEGREES_OF_FREEDOM:
            return shuffled.times(0.0)
        return self._given_covariates(shuffled, self.moments, left=left, right=right)

    def _given_covariates(
        self, shuffled: Cumulants, moments: Array, *, left: Array, right: Array
    ) -> Cumulants:
        """Two rare columns may both vary most in the same rows, which a shuffle would hide.

        The fitted model tells by how much that changes the variance, skewness and kurtosis.
        """
        terms = np.array([*moments, moments[0] ** 2])
        in_place = _shape_of(terms[:, left] @ terms[:, right].transpose(0, 2, 1))
        at_random = _shape_of(self._mean_over_shuffles(terms, left, right))

        spent = self.n_free / (self.n_free - self.n_terms)
        variance = shuffled.variance * spent * in_place.variance / at_random.variance
        spread = np.sqrt(np.maximum(shuffled.variance, _ROUNDING**2))
        skewness = shuffled.third / spread**3 + in_place.skewness - at_random.skewness
        kurtosis = shuffled.fourth / spread**4 + in_place.kurtosis - at_random.kurtosis
        return Cumulants(
            centred=shuffled.centred,
            variance=variance,
            third=skewness * variance * np.sqrt(variance),
            fourth=kurtosis * variance**2,
        )

    def _mean_over_shuffles(self, terms: Array, left: Array, right: Array) -> Array:
        """Of the sum of products of two columns' terms; shape (kinds of term, left, right)."""
        is_observed = self.scores.is_observed
        total = np.zeros((len(terms), len(left), len(right)))
        for group in self.groups:
            if is_observed is None:
                sums = terms[:, :, group].sum(axis=3)
                total += sums[:, left] @ sums[:, right].transpose(0, 2, 1) / group.shape[1]
                continue
            for rows in group:
                has_left = is_observed[np.ix_(left, rows)]
                has_right = is_observed[np.ix_(right, rows)].T
                of_left = terms[:, left[:, None], rows] @ has_right
                of_right = has_left @ terms[:, right[:, None], rows].transpose(0, 2, 1)
                total += of_left * of_right / np.maximum(has_left @ has_right, 1)
        return total

    def correlation(self, left: Array, right: Array) -> Array:
        """Pearson's, of the scores."""
        values = self.scores.values
        is_observed = self.scores.is_observed
        if is_observed is None:
            is_observed = np.ones(values.shape)
        of_left = values[left] ** 2 @ is_observed[right].T
        of_right = is_observed[left] @ values[right].T ** 2
        spreads = np.maximum(np.sqrt(of_left * of_right), TINY)
        return np.asarray(values[left] @ values[right].T / spreads)


class _Shape(NamedTuple):
    variance: Array
    skewness: Array
    kurtosis: Array  # the excess


def _shape_of(sums: Array) -> _Shape:
    """Of a sum of independent products, from the sums of the products of their moments."""
    second, third, fourth, squared_second = sums
    variance = np.maximum(second, _ROUNDING**2)
    return _Shape(
        variance=variance,
        skewness=third / (variance * np.sqrt(variance)),
        kurtosis=(fourth - 3 * squared_second) / variance**2,
    )


class RowScores(NamedTuple):
    """What every part is made from."""

    scores: RankScores
    is_observed: Array  # (p, n), as floats
    is_used: Array  # (n,)
    functions: Array  # (n, d): of the covariates
    moments: Array | None
    codes: Array  # (p, n): of the values as they were given


def row_scores(ranks: Ranks, adjustment: Adjustment | None) -> RowScores:
    """Mid-ranks; or, given covariates, probability residuals on the same scale."""
    require_dense(ranks.n_columns, ranks.n_rows, _BYTES_PER_VALUE_OF_ROW_SCORES)
    scores = mid_ranks(ranks)
    is_observed = (ranks.codes >= 0) * 1.0
    if adjustment is None:
        return RowScores(
            scores=scores,
            is_observed=is_observed,
            is_used=ranks.is_used_row,
            functions=np.empty((ranks.n_rows, 0)),
            moments=None,
            codes=ranks.pooled.codes,
        )
    counts = adjustment.weights > 0
    return RowScores(
        scores=scores._replace(values=adjustment.fit.probability_residuals / 2 * counts),
        is_observed=is_observed,
        is_used=ranks.is_used_row,
        functions=adjustment.basis.functions,
        moments=residual_moments(adjustment.fit, adjustment.ties) * counts,
        codes=ranks.pooled.codes,
    )


def part_of_ranks(ranks: Ranks) -> Part:
    """Rows are compared within strata, by their mid-ranks, which are centred there already."""
    require_dense(ranks.n_columns, ranks.n_rows, _BYTES_PER_VALUE_OF_RANKS)
    groups = groups_by_size(ranks.weighting.row_strata(ranks.n_rows), ranks.is_used_row)
    return Part(mid_ranks(ranks), groups, n_free=sum(group.size - len(group) for group in groups))


def part_within(rows: RowScores, group_of_row: Array) -> Part:
    """Rows are compared within these groups: strata, or subjects."""
    groups = groups_by_size(group_of_row, rows.is_used)
    counts = rows.is_observed
    moments = rows.moments
    if moments is not None:
        # Where a column does not vary, its residuals vary only by the fit, which tells nothing.
        counts = counts * _varies_in_group(rows.codes, group_of_row)
        moments = moments * counts
    values = projected_out(rows.scores.values, rows.functions, groups=group_of_row, weights=counts)
    return Part(
        scores=rows.scores._replace(values=_without_rounding(values)),
        groups=groups,
        n_free=sum(group.size - len(group) for group in groups),
        n_terms=rank_within(rows.functions, group_of_row, rows.is_used * 1.0),
        moments=moments,
    )


def _varies_in_group(codes: Array, group_of_row: Array) -> Array:
    """Shape (p, n): whether a column has two values in that row's group."""
    order = np.argsort(group_of_row, kind="stable")
    groups, starts = np.unique(group_of_row[order], return_index=True)
    values = np.where(codes < 0, np.nan, codes)[:, order]
    varies = np.fmin.reduceat(values, starts, axis=1) < np.fmax.reduceat(values, starts, axis=1)
    return np.asarray(varies[:, np.searchsorted(groups, group_of_row)])


def part_between(rows: RowScores, subject_of_row: Array, stratum_of_row: Array) -> Part:
    """Subjects' means are compared, among the subjects that begin in the same stratum."""
    n_visits = _sums(rows.is_observed, subject_of_row)
    means = _sums(rows.scores.values, subject_of_row) / np.maximum(n_visits, 1)
    # The mean of few visits varies more, in both columns alike, so each gets the same variance.
    alike = _intraclass_correlation(rows, means, n_visits)[:, None]
    precisions = n_visits / np.maximum(1 + (n_visits - 1) * alike, TINY)

    stratum_of_subject = np.full(n_visits.shape[1], stratum_of_row.max())
    np.minimum.at(stratum_of_subject, subject_of_row, stratum_of_row)
    functions = _functions_between(rows, subject_of_row)
    residuals = projected_out(means, functions, groups=stratum_of_subject, weights=precisions)

    is_used = np.asarray(n_visits.any(axis=0))
    groups = groups_by_size(stratum_of_subject, is_used)
    is_complete = (n_visits[:, is_used] > 0).all()
    # One visit moves its subject's score by this much of its own step, on average.
    reach = (np.sqrt(precisions) / np.maximum(n_visits, 1)).sum(axis=1) / max(is_used.sum(), 1)
    moments = rows.moments
    if moments is not None:
        moments = np.array([_sums(one, subject_of_row) for one in moments])
        moments /= np.maximum(n_visits, 1)
    return Part(
        scores=RankScores(
            values=_without_rounding(residuals * np.sqrt(precisions)),
            is_observed=None if is_complete else (n_visits > 0) * 1.0,
            steps=rows.scores.steps * reach,
        ),
        groups=groups,
        n_free=sum(group.size - len(group) for group in groups),
        n_terms=rank_within(functions, stratum_of_subject, is_used * 1.0),
        moments=moments,
    )


def share_between(rows: RowScores, subject_of_row: Array) -> Array:
    """Each column's share of its scores' variance that lies between subjects."""
    values = rows.scores.values
    within = centred_within(values, subject_of_row, rows.is_observed) * rows.is_observed
    share_within = (within**2).sum(axis=1) / np.maximum((values**2).sum(axis=1), TINY)
    return np.asarray(np.clip(1 - share_within, 0, 1))


def _intraclass_correlation(rows: RowScores, means: Array, n_visits: Array) -> Array:
    """By the analysis of variance: 1 less the variance within subjects over the whole variance."""
    total = (rows.scores.values**2).sum(axis=1)
    within = total - (n_visits * means**2).sum(axis=1)
    n_rows = n_visits.sum(axis=1)
    n_free_within = np.maximum(n_rows - np.count_nonzero(n_visits, axis=1), 1)
    ratio = within / n_free_within / np.maximum(total / np.maximum(n_rows - 1, 1), TINY)
    return np.asarray(np.clip(1 - ratio, 0, 1))


def _functions_between(rows: RowScores, subject_of_row: Array) -> Array:
    """The subjects' means of those functions of the covariates that differ between subjects."""
    n_visits = _sums(rows.is_used[None] * 1.0, subject_of_row)[0]
    means = (_sums(rows.functions.T * rows.is_used, subject_of_row) / np.maximum(n_visits, 1)).T
    shares, directions = np.linalg.eigh(means.T * n_visits @ means / n_visits.sum())
    return np.asarray(means @ directions[:, shares > _MIN_SHARE_BETWEEN])


def _sums(columns: Array, subject_of_row: Array) -> Array:
    """Shape (p, subjects)."""
    order = np.argsort(subject_of_row, kind="stable")
    starts = np.unique(subject_of_row[order], return_index=True)[1]
    return np.asarray(np.add.reduceat(columns[:, order], starts, axis=1))


def _without_rounding(values: Array) -> Array:
    return np.where(np.abs(values) > _ROUNDING, values, 0)
