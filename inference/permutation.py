"""The permutation test."""

from collections.abc import Callable
from typing import Any

import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.reading import field, two_sets

from .replicates import first_estimate, replicate
from .schemes import Permutations, entropy, read_rows, read_units
from .significance import Significance, monte_carlo
from .stacking import stacked


def permutation_test(
    statistic: Callable[[Any], Any],
    data: Any,
    x: Any,
    *,
    of: Callable[[Any], Any] | None = None,
    n_resamples: int = 999,
    strata: Any = None,
    subjects: Any = None,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Significance:
    """Test that the `x` columns are independent of the others, by shuffling their rows.

    Large values count against independence. Outside the Gaussian copula, uncorrelated columns can
    still be dependent. Rows must be exchangeable, within any strata.

    Parameters
    ----------
    statistic, data, rng, executor, progress, max_failed
        As in `bootstrap`.
    x : int, or names or positions
        A count of leading columns, or the columns themselves.
    of : function, optional
        As in `interval`. Canonical pairs are tested in sequence, each against the shuffled tables'
        largest correlation: shuffling also removes the earlier, true pairs.
    n_resamples : int
        If no more permutations exist, each is used once and the test is exact.
    strata : name or position of a column, several, or one label per row, optional
        Shuffle within each stratum (site, batch, matched pair) only.
    subjects : name or position of a column, or one label per row, optional
        Shuffle whole subjects, among those with as many rows. Give their rows in a like order.

    Examples
    --------
    >>> table = np.array([[1.0, 1], [2, 3], [3, 4], [4, 9]])
    >>> permutation_test(lambda rows: np.corrcoef(rows.T)[0, 1], table, x=1)  # 1 in 4!
    Significance(exact permutation, p = 0.0417)
    """
    table = read_rows(data, subjects, strata)
    units = read_units(table, subjects, strata)
    columns = two_sets(x, None, table.names, table.n_columns, sorted(set(units.columns)))[0]
    draw = Permutations(
        table, columns, units, whole_number(n_resamples, "n_resamples", 1), entropy(rng)
    )
    estimate = first_estimate(statistic, table.take(np.arange(table.n_rows)), draw.count)
    observed = np.atleast_1d(stacked([estimate], of)[0])
    results = replicate(statistic, draw, draw.count, "permutations", executor, progress, max_failed)
    shuffled = stacked([estimate, *results], of)[1:].reshape(-1, *observed.shape)
    correlations = field(estimate, "correlations")
    sequential = correlations is not None and np.array_equal(correlations, observed)
    if sequential:
        shuffled[:, 1:] = shuffled.max(axis=1, keepdims=True)
    pvalue = monte_carlo(observed, shuffled)
    method = "exact permutation" if draw.exhaustive else "permutation"
    return Significance(
        observed, np.maximum.accumulate(pvalue) if sequential else pvalue, pvalue, method
    )
