"""Give a column the same distribution in every group, so that its rows can be permuted.

Only increasing functions are applied within a group. They leave the latent correlations as they
are, and may merge values but never split a tie. So a column of few levels may stay unequal.
"""

import numpy as np
import scipy.special

from _mixedcore.frozen import TINY, Array

# Groups are called unequal in a column if chance explains it in under 5% of tables, and a share
# differs by a fifth of its standard deviation. `benchmarks.group_differences` checks that the level
# of the test holds in the tables that pass.
_UNEQUAL_LEVEL = 0.05
_MIN_STANDARDIZED_DIFFERENCE = 0.2
# Among many levels, as in counts, one uneven tie matters less.
_MANY_LEVELS = 8
_MIN_DIFFERENCE_AMONG_MANY_LEVELS = 0.4
# With fewer rows on one side, a share is too far from normal to be judged.
_MIN_ROWS_FOR_A_SHARE = 10
# The shares that are compared: of the rows up to each of these quantiles, and below each.
_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)


def aligning_donors(column: Array, group_of_row: Array) -> Array:
    """For each row, the row whose value it takes: that at its own quantile, among all groups."""
    donors = np.arange(len(column))
    is_observed = ~np.isnan(column)
    members = [np.flatnonzero(is_observed & (group_of_row == g)) for g in np.unique(group_of_row)]
    members = [rows for rows in members if len(rows)]
    if len(members) < 2:
        return donors

    by_value = np.argsort(column, kind="stable")[: is_observed.sum()]
    floor_share = max(_tied_share(column[rows], column[rows].min()) for rows in members)
    cap_share = max(_tied_share(column[rows], column[rows].max()) for rows in members)
    for rows in members:
        quantiles = _mid_quantiles(column[rows])
        places = (quantiles * len(by_value)).astype(int)
        places[quantiles > 1 - cap_share] = len(by_value) - 1
        places[quantiles < floor_share] = 0
        donors[rows] = by_value[places]

    before = [column[rows] for rows in members]
    after = [column[donors[rows]] for rows in members]
    # A column that is constant in one group has no correlation there to compare.
    loses_variation = all(map(np.ptp, before)) and not all(map(np.ptp, after))
    if loses_variation or _largest_gap(after) > _largest_gap(before):
        return np.arange(len(column))
    return donors


def _tied_share(values: Array, end: float) -> float:
    count = np.count_nonzero(values == end)
    return count / len(values) if count > 1 else 0.0


def _mid_quantiles(values: Array) -> Array:
    ordered = np.sort(values)
    n_below = np.searchsorted(ordered, values, side="left")
    n_up_to = np.searchsorted(ordered, values, side="right")
    return np.asarray((n_below + n_up_to) / (2 * len(values)))


def _largest_gap(samples: list[Array]) -> float:
    """Between the samples' distribution functions: the Kolmogorov–Smirnov distance."""
    points = np.unique(np.concatenate(samples))
    shares = [np.searchsorted(np.sort(x), points, side="right") / len(x) for x in samples]
    return float(np.ptp(shares, axis=0).max())


def unequal_columns(
    given: Array, aligned: Array, *, group_of_row: Array, subject_of_row: Array
) -> Array:
    """The columns whose margins differ beyond chance, and still differ much once aligned."""
    is_in_group = group_of_row == np.unique(group_of_row)[:, None]
    differences = np.array([_largest_difference(column, is_in_group) for column in aligned])
    suspects = np.flatnonzero(
        differences > np.array([_harmless_difference(column) for column in given])
    )
    pvalues = np.array([_margin_pvalue(given[j], is_in_group, subject_of_row) for j in suspects])
    return np.asarray(suspects[pvalues * len(given) < _UNEQUAL_LEVEL])


def _harmless_difference(column: Array) -> float:
    has_many_levels = len(np.unique(column)) >= _MANY_LEVELS
    if has_many_levels and not np.isnan(column).any():
        return _MIN_DIFFERENCE_AMONG_MANY_LEVELS
    return _MIN_STANDARDIZED_DIFFERENCE


def _largest_difference(column: Array, is_in_group: Array) -> float:
    """Of any share, between a group and the rest, in standard deviations."""
    n_rows = is_in_group.sum(axis=1, keepdims=True)
    from_all = is_in_group @ _standardized_events(column) / n_rows
    from_the_rest = from_all / (1 - n_rows / len(column))
    return float(np.abs(from_the_rest).max(initial=0))


def _margin_pvalue(column: Array, is_in_group: Array, subject_of_row: Array) -> float:
    """For equal shares in all groups, by the normal approximation and Bonferroni's bound."""
    events = _standardized_events(column)
    by_subject = np.zeros((subject_of_row.max() + 1, events.shape[1]))
    np.add.at(by_subject, subject_of_row, events)
    # The variance of a group's sum, when subjects are dealt to the groups at random.
    shares = is_in_group.mean(axis=1, keepdims=True)
    variances = shares * (1 - shares) * np.square(by_subject).sum(axis=0)
    z_scores = np.abs(is_in_group @ events) / np.sqrt(variances + TINY)
    n_tests = max(events.shape[1], 1) * (len(is_in_group) - 1)
    return float(n_tests * 2 * scipy.special.ndtr(-z_scores.max(initial=0)))


def _standardized_events(column: Array) -> Array:
    """Indicators of being missing, and of lying under some quantiles; shape (n, events)."""
    is_missing = np.isnan(column)
    events = [is_missing]
    if not is_missing.all():
        for value in np.quantile(column[~is_missing], _QUANTILES, method="lower"):
            events += [column < value, column <= value]
    # The events of the quantiles are nested, so their counts tell them apart.
    distinct = [is_missing, *{int(event.sum()): event for event in events[1:]}.values()]
    table = np.column_stack(distinct)
    counts = table.sum(axis=0)
    table = table[:, np.minimum(counts, len(column) - counts) >= _MIN_ROWS_FOR_A_SHARE]
    shares = table.sum(axis=0) / len(column)
    return np.asarray((table - shares) / np.sqrt(shares * (1 - shares)))
