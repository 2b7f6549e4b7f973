"""Notice columns that correlate through their rows' totals: shares, and counts of unequal depth.

The constants decide only when to warn. They were set by hand, so that sequencing tables warn and
clinical tables and surveys do not.
"""

from collections.abc import Sequence

import numpy as np

from _mixedcore.design import Covariate
from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed_columns
from _mixedcore.reading import Table, as_dense

_CURE = (
    "For links among them, pass their mixedcorr.size_factors as a covariate. For links "
    "to another kind of table, pass them through mixedcorr.modified_clr."
)

# Size factors from all the taxa cannot always be recognised from a few of them.
_UNLESS_ADJUSTED = " Ignore this if a covariate is the size factor of a larger table of these taxa."

_ROWS_INSPECTED = 1000

_MIN_SHARE_COLUMNS = 3
_TOTAL_TOLERANCE = 0.01  # rounded shares add up this closely
_MIN_ROWS_ADDING_UP = 0.9

_MIN_COUNT_COLUMNS = 10
_MIN_COUNT_ROWS = 10
_MIN_MEDIAN_TOTAL = 100  # questionnaire items add up to less
_MIN_LARGEST_COUNT = 30
_MIN_DEPTH_RANGE = 2  # between the 5% and 95% quantiles of the totals
_MIN_SPLIT_HALF_CORRELATION = 0.6
_MIN_CORRELATION_OF_A_SIZE_FACTOR = 0.85  # with the rows' mean logarithms

# `modified_clr` puts every count above 0 within this range.
_LOG_RATIO_RANGE = (15, 45)
_MANY_ZEROS = 0.2


def warn_of_totals(table: Table, covariates: Sequence[Covariate] = ()) -> None:
    """Warn of such columns, whatever else the table holds."""
    if min(table.shape) < _MIN_SHARE_COLUMNS:
        return
    step = _step_of_inspection(table)
    values = table.every_nth_row(step)
    columns = np.flatnonzero(np.fmin.reduce(values, axis=1) >= 0)
    if len(columns) < _MIN_SHARE_COLUMNS:
        return

    varies = _varies(table, columns, inspected=values[columns])
    values = np.nan_to_num(values[columns], posinf=0)
    is_count = (values == np.floor(values)).all(axis=1)
    is_count[np.isin(columns, list(table.special))] = False
    maxima = values.max(axis=1)
    numbers = [one.numbers[::step] for one in covariates if not one.is_label]
    cure = _CURE + (_UNLESS_ADJUSTED if numbers else "")

    for total in (1, 100):
        is_share = ~is_count & (maxima <= total)
        shares = columns[is_share & varies].tolist()
        if len(shares) >= _MIN_SHARE_COLUMNS and _add_up(values, is_share, total):
            smallest = values[is_share][values[is_share] > 0].min()  # stands for a count of 1
            if _has_size_factor(values[is_share] / smallest, numbers):
                return
            warn(
                f"{len(shares):,} columns look like shares that add up to {total}: "
                f"{listed_columns(table.names, shares)}. A rise in one lowers the others, which "
                f"makes false correlations. {cure}",
                TableWarning,
            )
            return

    counts = values[is_count & varies]
    depth_range = _depth_range(counts)
    if depth_range > _MIN_DEPTH_RANGE and not _has_size_factor(counts, numbers):
        listed = listed_columns(table.names, columns[is_count & varies].tolist())
        warn(
            f"{len(counts):,} columns look like raw counts whose totals vary "
            f"{depth_range:.0f}-fold between rows: {listed}. If that is sequencing depth, it makes "
            f"them all correlate. {cure}",
            TableWarning,
        )


def _step_of_inspection(table: Table) -> int:
    return table.shape[1] // _ROWS_INSPECTED + 1


def _varies(table: Table, columns: Array, *, inspected: Array) -> Array:
    """Which of these columns have two values. The rows that were inspected settle most of them."""
    varies = _has_two_values(inspected)
    if inspected.shape[1] < table.shape[1]:
        for i in np.flatnonzero(~varies):
            varies[i] = _has_two_values(as_dense(table.stored[columns[i : i + 1]]))[0]
    return varies


def _has_two_values(values: Array) -> Array:
    return np.asarray(np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1))


def warn_of_log_ratios(table: Table, left: Array, right: Array) -> None:
    """Warn if both sides of a block of tests hold sparse output of `modified_clr`."""
    values = table.every_nth_row(_step_of_inspection(table))
    if _are_sparse_log_ratios(values[left]) and _are_sparse_log_ratios(values[right]):
        warn(
            "These columns look like the output of modified_clr, with many zeros. Depth still sets "
            "the chance of a zero, so independent taxa test as linked. Test the raw counts, with "
            "mixedcorr.size_factors as a covariate.",
            TableWarning,
        )


def _are_sparse_log_ratios(values: Array) -> bool:
    lowest, highest = _LOG_RATIO_RANGE
    is_zero = values == 0
    is_in_range = (values > lowest) & (values < highest) & (values != np.floor(values))
    is_whole_shift = values == (lowest + highest) / 2  # a row with one count
    fits = (is_zero | is_in_range | is_whole_shift | np.isnan(values)).all(axis=1)
    fits &= is_in_range.any(axis=1)
    return bool(fits.sum() >= _MIN_SHARE_COLUMNS and is_zero[fits].mean() > _MANY_ZEROS)


def _has_size_factor(counts: Array, covariates: list[Array]) -> bool:
    sizes = np.log1p(counts).mean(axis=0)
    for numbers in covariates:
        is_known = ~np.isnan(numbers)
        ranks = [np.unique(one[is_known], return_inverse=True)[1] for one in (sizes, numbers)]
        if not min(map(np.ptp, ranks)):
            continue
        if np.asarray(np.corrcoef(ranks))[0, 1] > _MIN_CORRELATION_OF_A_SIZE_FACTOR:
            return True
    return False


def _add_up(values: Array, is_share: Array, total: float) -> bool:
    row_adds_up = np.abs(is_share @ values / total - 1) < _TOTAL_TOLERANCE
    return bool(row_adds_up.mean() > _MIN_ROWS_ADDING_UP)


def _depth_range(counts: Array) -> float:
    """How far the totals vary, if these look like reads and rise together; else 1."""
    n_columns, n_rows = counts.shape
    if n_columns < _MIN_COUNT_COLUMNS or n_rows < _MIN_COUNT_ROWS:
        return 1.0
    low, median, high = np.quantile(counts.sum(axis=0), [0.05, 0.5, 0.95])
    look_like_reads = median >= _MIN_MEDIAN_TOTAL and counts.max() >= _MIN_LARGEST_COUNT
    if not look_like_reads or high <= _MIN_DEPTH_RANGE * low or not _rise_together(counts):
        return 1.0
    return float(high / max(low, 1))


def _rise_together(counts: Array) -> bool:
    """One large column, such as an income, moves the totals too, but not the other columns."""
    largest_first = np.argsort(-counts.sum(axis=1), kind="stable")
    logs = np.log1p(counts[largest_first])
    halves = np.array([logs[0::2].mean(axis=0), logs[1::2].mean(axis=0)])
    if not np.ptp(halves, axis=1).all():
        return False
    return bool(np.corrcoef(halves)[0, 1] > _MIN_SPLIT_HALF_CORRELATION)
