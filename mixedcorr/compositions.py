"""Counts that share a total: take the total out, and notice tables that still have it."""

from typing import Any

import numpy as np

from _mixedcore.diagnostics import DegenerateWarning, TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed, listed_columns
from _mixedcore.reading import Source, Table, checked, read_columns

_SHIFT = 30.0  # fixed, so that a row's values do not depend on the other rows; e³⁰ is 10¹³
_LEAST_COUNTS = 10  # columns
_CURE = "Pass those columns through mixedcorr.modified_clr first."


def modified_clr(counts: Any) -> Any:
    """Take sequencing depth out of counts, and keep their zeros (Yoon, Gaynanova and Müller 2019).

    A count above 0 becomes its logarithm, less the row's mean of those, plus 30. Zeros stay 0, and
    so stay lowest. Each row is transformed on its own, so new rows need no reference. The result
    is meant for rank methods. Depth still sets the chance of a zero, so rare taxa still correlate:
    with many zeros, also pass five or so groups of like depth as `strata`.

    Parameters
    ----------
    counts : array or data frame, shape (n, p)
        Counts or shares of one whole, and no other columns. Missing values stay missing.

    Returns
    -------
    The kind of table given, with its labels.

    Examples
    --------
    >>> modified_clr(np.array([[1, 0, 4], [10, 0, 40]])).round(2)
    array([[29.31,  0.  , 30.69],
           [29.31,  0.  , 30.69]])
    """
    source = Source(counts)
    table = read_columns(source)
    _require_counts(table)
    values = checked(source, table, 1).values.T
    present = values > 0
    sizes = present.sum(axis=1)
    _require_untransformed(values, present, sizes)
    logs = np.log(values, out=np.zeros_like(values), where=present)
    result = np.where(present, logs - (logs.sum(axis=1) / sizes.clip(1))[:, None] + _SHIFT, values)
    for row in np.flatnonzero((present & (result <= 0)).any(axis=1)):
        raise ValueError(
            f"Row {row} (counted from 0) spans over 13 orders of magnitude, which counts do not. "
            "If its smallest values stand for zeros, make them 0."
        )
    if len(empty := np.flatnonzero(sizes == 0)):
        warn(
            f"Rows {listed(list(map(str, empty[:10])), len(empty))} (counted from 0) have no count "
            "above zero, and stay as they are. Drop them: they make all columns correlate.",
            DegenerateWarning,
        )
    return source.holding(result)


def _require_counts(table: Table) -> None:
    if len(table.values) < 2:
        raise ValueError("modified_clr compares the columns of a row, and needs at least two.")
    labelled = [j for j, column in table.special.items() if column.levels is not None]
    for cause, found in (
        ("labels", labelled),
        ("negative values", np.flatnonzero((table.values < 0).any(axis=1))),
        ("infinite values", np.flatnonzero(np.isinf(table.values).any(axis=1))),
    ):
        if len(found):
            raise ValueError(
                f"modified_clr takes counts or shares, but found {cause} in column "
                f"{listed_columns(table.names, found)}. Pass the raw counts alone, not yet logged, "
                "centred or joined to other columns."
            )


def _require_untransformed(values: Array, present: Array, sizes: Array) -> None:
    """After the transform, all rows have one mean of their values above 0."""
    means = np.nansum(values, axis=1)[sizes > 1] / sizes[sizes > 1]
    above = values[present]
    if not len(means) or (above == above.round()).all():
        return
    # Shares have one mean too, if all rows have as many zeros.
    level = np.ptp(means) < 1e-3 * means[0] and len(means) > 2 and np.ptp(sizes[sizes > 1]) > 0
    if level or np.allclose(means, _SHIFT, rtol=1e-4):
        raise ValueError("The table is already transformed by modified_clr. Pass the raw counts.")
    if len(above) >= 20 and np.abs(above - _SHIFT).max() < _SHIFT / 2:
        warn("The table looks already transformed by modified_clr, not like counts.", TableWarning)


def warn_of_totals(table: Table) -> None:
    """Warn of columns that correlate through their rows' totals, whatever else the table holds."""
    if min(table.values.shape) < 3:
        return
    values = table.values[:, :: table.values.shape[1] // 1000 + 1]
    if len(own := np.flatnonzero(np.fmin.reduce(values, axis=1) >= 0)) < 3:
        return
    values = np.nan_to_num(values[own], posinf=0)
    whole, tops = (values == np.floor(values)).all(axis=1), values.max(axis=1)
    whole[np.isin(own, list(table.special))] = False
    for total in (1, 100):
        shares = ~whole & (tops <= total)
        if shares.sum() >= 3 and np.mean(np.abs(shares @ values / total - 1) < 0.01) > 0.9:
            warn(
                f"{shares.sum():,} columns look like shares that add up to {total}: a rise in one "
                f"lowers the others, which makes false correlations. {_CURE}",
                TableWarning,
            )
            return
    if whole.sum() >= _LEAST_COUNTS and (fold := _depth_range(values[whole])) > 2:
        warn(
            f"{whole.sum():,} columns look like raw counts whose totals vary {fold:.0f}-fold "
            f"between rows. If that is sequencing depth, it makes them all correlate. {_CURE}",
            TableWarning,
        )


def _depth_range(counts: Array) -> float:
    """How far the totals vary, if these look like reads and rise together; else 1."""
    totals = counts.sum(axis=0)
    low, middle, high = np.quantile(totals, [0.05, 0.5, 0.95])
    if middle < 100 or counts.max() < 30 or len(totals) < 10 or high <= 2 * low:
        return 1.0
    # One large column, such as an income, moves the totals too, but not the other columns.
    logs = np.log1p(counts[np.argsort(-counts.sum(axis=1), kind="stable")])
    halves = np.array([logs[0::2].mean(axis=0), logs[1::2].mean(axis=0)])
    together = np.ptp(halves, axis=1).all() and np.corrcoef(halves)[0, 1] > 0.6
    return float(high / max(low, 1)) if together else 1.0
