"""Counts that share a total: take the total out."""

from typing import Any

import numpy as np

from _mixedcore.aliases import SameKindOfTable, TableLike
from _mixedcore.diagnostics import DegenerateWarning, TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import listed_columns
from _mixedcore.reading import Source, Table, check_table, labels_of_rows, read_columns, with_values

from .kendall import rank
from .parallel import Workers, slices

# Keeps every count above the zeros. It is fixed, so that a row's values do not depend on the other
# rows; e³⁰ is 10¹³.
_SHIFT = 30.0
# How closely the rows' means agree in a transformed table that was saved with few digits.
_SAME_MEAN = 1e-3
_AT_SHIFT = 1e-4
# Fewer values could all lie near the shift by chance.
_MIN_VALUES_NEAR_SHIFT = 20
# With fewer, each column is a large part of the size factor.
_MIN_TAXA = 20


def modified_clr(counts: TableLike) -> SameKindOfTable:
    """Take sequencing depth out of counts, and keep their zeros.

    The result is meant for rank methods. Depth still sets the chance of a zero, so rare taxa still
    correlate. Use it for links to another kind of table, and `size_factors` for those among the
    taxa.

    Parameters
    ----------
    counts : array or data frame, shape (n, p)
        Counts or shares of one whole, and no other columns. Missing values stay missing.

    Returns
    -------
    The kind of table given, with its labels.

    Notes
    -----
    This is the modified centred log-ratio of Yoon, Gaynanova and Müller (2019). A count above 0
    becomes its logarithm, less the row's mean of those, plus a shift. Zeros stay 0, and so stay
    lowest. Here the shift is always 30, so new rows need no reference.

    References
    ----------
    Yoon, G., Gaynanova, I. and Müller, C. L. (2019). Microbial networks in SPRING: semi-parametric
    rank-based correlation and partial correlation estimation for quantitative microbiome data.
    Frontiers in Genetics 10, 516.

    Examples
    --------
    >>> modified_clr(np.array([[1, 0, 4], [10, 0, 40]])).round(2)
    array([[29.31,  0.  , 30.69],
           [29.31,  0.  , 30.69]])
    """
    source = Source(counts)
    table = read_columns(source)
    _require_counts(table, "modified_clr")
    check_table(source, table, min_rows=1)
    values = table.values.T
    _require_untransformed(values)

    is_positive = values > 0
    n_positive = is_positive.sum(axis=1, keepdims=True)
    logs = np.log(values, out=np.zeros_like(values), where=is_positive)
    mean_log = logs.sum(axis=1, keepdims=True) / n_positive.clip(1)
    result = np.where(is_positive, logs - mean_log + _SHIFT, values)

    falls_below_zeros = (is_positive & (result <= 0)).any(axis=1)
    if falls_below_zeros.any():
        raise ValueError(
            f"Row {falls_below_zeros.argmax()} (counted from 0) spans over 13 orders of magnitude, "
            "which counts do not. If its smallest values stand for zeros, make them 0."
        )
    empty_rows = np.flatnonzero(n_positive == 0)
    if len(empty_rows):
        warn(
            f"Rows {listed_columns(None, empty_rows)} (counted from 0) have no count above zero, "
            "and stay as they are. Drop them: they make all columns correlate.",
            DegenerateWarning,
        )
    return with_values(source, result)


def size_factors(counts: TableLike) -> Any:
    """A measure of each row's sequencing depth, to pass as a covariate with the raw counts.

    Parameters
    ----------
    counts : array or data frame, shape (n, p)
        Raw counts or relative abundances of one assay, and no other columns. Give it all the taxa,
        even if you analyse only some.

    Returns
    -------
    ndarray, shape (n,), or a Series for a pandas frame
        Positive numbers; NaN for a row with no values. Only their order matters to a rank method.

    Notes
    -----
    A row's size factor is the exponential of its mean latent score over the columns. Unlike the
    total count, it is not driven by a few large taxa. The definition is this library's own.

    Adjusting for it also removes any true gradient that raises all taxa at once, such as richness.
    With p taxa, it lowers every correlation by about 1 / p.

    Examples
    --------
    >>> depths = np.array([[1], [10], [3]])
    >>> counts = np.random.default_rng(0).poisson(depths, (3, 50))
    >>> size_factors(counts).argsort()
    array([0, 2, 1])
    """
    source = Source(counts)
    table = read_columns(source)
    _require_counts(table, "size_factors")
    check_table(source, table)
    _require_untransformed(table.values.T)
    if len(table.values) < _MIN_TAXA:
        warn(
            f"With {len(table.values)} columns, adjusting for these size factors lowers every "
            f"correlation by about {1 / len(table.values):.2f}, and tests find false negative "
            "links. Compute them from all the taxa.",
            DegenerateWarning,
        )

    ranks = rank(table, Workers())
    totals = np.zeros(ranks.n_rows)
    for part in slices(ranks.n_columns, 2**16 / ranks.n_rows):
        levels, places = ranks.levels_together(np.arange(part.start, part.stop))
        totals += np.append(levels.scores("ordinal"), 0)[places].sum(axis=0)
    n_observed = (ranks.codes[ranks.varies] >= 0).sum(axis=0)
    factors = np.exp(totals / np.maximum(n_observed, 1))
    factors[~ranks.is_used_row] = np.nan

    if source.kind == "pandas":
        import pandas

        return pandas.Series(factors, index=source.data.index, name="size_factor")
    return named(factors, None, row_labels=labels_of_rows(source))


def _require_counts(table: Table, function: str) -> None:
    if len(table.values) < 2:
        raise ValueError(f"{function} compares the columns of a row, and needs at least two.")
    columns_with = {
        "labels": [j for j, column in table.special.items() if column.levels is not None],
        "negative values": np.flatnonzero((table.values < 0).any(axis=1)).tolist(),
        "infinite values": np.flatnonzero(np.isinf(table.values).any(axis=1)).tolist(),
    }
    fault = next((fault for fault, columns in columns_with.items() if columns), None)
    if fault:
        raise ValueError(
            f"{function} takes counts or shares, but found {fault} in column "
            f"{listed_columns(table.names, columns_with[fault])}. Pass the raw counts alone, not "
            "yet logged, centred or joined to other columns."
        )


def _require_untransformed(values: Array) -> None:
    """After the transform, all rows have one mean of their values above 0."""
    is_positive = values > 0
    positive = values[is_positive]
    n_positive = is_positive.sum(axis=1)
    rows = np.flatnonzero(n_positive > 1)
    if not len(rows) or (positive == positive.round()).all():
        return

    means = np.nansum(values, axis=1)[rows] / n_positive[rows]
    have_one_mean = len(rows) > 2 and np.ptp(means) < _SAME_MEAN * means[0]
    # Shares have one mean too, if all rows have as many zeros.
    could_be_shares = np.ptp(n_positive[rows]) == 0
    if (have_one_mean and not could_be_shares) or np.allclose(means, _SHIFT, rtol=_AT_SHIFT):
        raise ValueError("The table is already transformed by modified_clr. Pass the raw counts.")
    if len(positive) >= _MIN_VALUES_NEAR_SHIFT and np.abs(positive - _SHIFT).max() < _SHIFT / 2:
        warn("The table looks already transformed by modified_clr, not like counts.", TableWarning)
