"""The permutation test."""

from collections.abc import Callable
from typing import Any

import numpy as np

from _mixedcore.aliases import Columns, ExecutorLike, RandomState, RowValues, Statistic, TableLike
from _mixedcore.arguments import whole_number
from _mixedcore.contracts import best_fit, correlations_of
from _mixedcore.design import Permutations, read_seed, watched
from _mixedcore.frozen import Array
from _mixedcore.reading import RowTaker, own_columns, two_sets

from .replicates import (
    PermutedTables,
    RunOptions,
    Study,
    estimate_of_whole,
    read_study,
    run_replicates,
    stacked,
    warn_of_design_as_variables,
    warn_of_fixed_rows,
)
from .results import Significance
from .uncertainty import in_sequence, monte_carlo_pvalue


def permutation_test(
    statistic: Statistic,
    data: TableLike,
    x: Columns,
    *,
    of: Callable[[Any], Any] | None = None,
    n_resamples: int = 999,
    strata: RowValues | None = None,
    subjects: RowValues | None = None,
    rng: RandomState = None,
    executor: ExecutorLike = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Significance:
    """Test that the `x` columns are independent of the others, by permuting their rows.

    Large values count against independence. Outside the Gaussian copula, uncorrelated columns can
    still be dependent. Rows must be exchangeable, within any strata.

    Parameters
    ----------
    statistic, data, rng, executor, progress, max_failed
        As in `bootstrap`.
    x : int, or names or positions
        A count of leading columns, or the columns themselves.
    of : function, optional
        As in `interval`.
    n_resamples : int
        If no more permutations exist, each is used once and the test is exact.
    strata : name or position of a column, several, or one label per row, optional
        Permute within each stratum (site, batch, matched pair) only.
    subjects : name or position of a column, or one label per row, optional
        Permute whole subjects, among those with as many rows. Give their rows in a like order. A
        warning counts the rows that have no such partner, and so stay in place.

    Returns
    -------
    Significance
        Its arrays have the shape of the numbers.

    Notes
    -----
    If b of m permutations give a value as large as the observed one, p = (b + 1) / (m + 1).

    Canonical pairs are tested in sequence, each against the permuted tables' largest correlation,
    because permuting also removes the earlier, true pairs. That holds too where `of` picks some of
    the correlations, or an increasing function of each.

    References
    ----------
    Phipson, B. and Smyth, G. K. (2010). Permutation p-values should never be zero: calculating
    exact p-values when permutations are randomly drawn. Statistical Applications in Genetics and
    Molecular Biology 9(1).

    Examples
    --------
    >>> table = np.array([[1.0, 1], [2, 3], [3, 4], [4, 9]])
    >>> permutation_test(lambda rows: np.corrcoef(rows.T)[0, 1], table, x=1)  # 1 in 4!
    Significance(exact permutation, p = 0.0417)
    """
    study = read_study(data, subjects=subjects, strata=strata)
    columns = _columns_to_permute(study, x)
    n_wanted = whole_number(n_resamples, "n_resamples", 1)
    permutations = Permutations(study.units, n_wanted, read_seed(rng))
    warn_of_fixed_rows(permutations)

    table = RowTaker(study.source)
    with watched() as reading:
        estimate = estimate_of_whole(statistic, table.whole(), permutations.count)
    warn_of_design_as_variables(study, estimate, reading)
    observed = np.atleast_1d(stacked([estimate], of)[0])
    permuted = run_replicates(
        statistic,
        PermutedTables(table, permutations, columns),
        count=permutations.count,
        label="permutations",
        options=RunOptions(executor, progress, max_failed),
    )

    pvalue, unadjusted = _pvalues([estimate, *permuted], of)
    return Significance(
        statistic=observed,
        pvalue=pvalue.reshape(observed.shape),
        unadjusted=unadjusted.reshape(observed.shape),
        method="exact permutation" if permutations.is_exhaustive else "permutation",
    )


def _columns_to_permute(study: Study, x: Columns) -> Array:
    design_columns = set(study.design.columns)
    if study.subject_column is not None:
        design_columns.add(study.subject_column)
    source = study.source
    x = own_columns(source, x, "x")
    columns, _ = two_sets(
        x, None, names=source.names, size=source.n_columns, taken=sorted(design_columns)
    )
    return columns


def _pvalues(results: list[Any], of: Callable[[Any], Any] | None) -> tuple[Array, Array]:
    """Adjusted and unadjusted, for each number. The first result is the observed one."""
    numbers = stacked(results, of).reshape(len(results), -1)
    unadjusted = monte_carlo_pvalue(numbers[0], numbers[1:])
    correlations = _canonical_correlations(results)
    if correlations is None:
        return unadjusted, unadjusted

    null = correlations[1:].copy()
    null[:, 1:] = null.max(axis=1, keepdims=True)
    of_pairs = monte_carlo_pvalue(correlations[0], null)
    if of is None:
        return in_sequence(of_pairs), of_pairs

    pair_of_number = _pair_of_each(numbers, correlations.reshape(len(results), -1))
    is_pair = pair_of_number >= 0
    return (
        np.where(is_pair, in_sequence(of_pairs).ravel()[pair_of_number], unadjusted),
        np.where(is_pair, of_pairs.ravel()[pair_of_number], unadjusted),
    )


def _canonical_correlations(results: list[Any]) -> Array | None:
    """With the results along the first axis, and the pairs along the second; None for no pairs."""
    correlations = [correlations_of(best_fit(result)) for result in results]
    if len(set(map(np.shape, correlations))) > 1 or np.ndim(correlations[0]) == 0:
        return None
    return np.array(correlations, np.float64)


def _pair_of_each(numbers: Array, correlations: Array) -> Array:
    """For each column of `numbers`, the correlation that it tests, or −1.

    A number that ranks all the tables as a correlation does is the same test statistic.
    """

    def rankings(values: Array) -> list[bytes]:
        return [order.tobytes() for order in np.argsort(values.T, kind="stable")]

    pair_of_ranking: dict[bytes, int] = {}
    for pair, ranking in enumerate(rankings(correlations)):
        pair_of_ranking.setdefault(ranking, pair)
    return np.array([pair_of_ranking.get(ranking, -1) for ranking in rankings(numbers)])
