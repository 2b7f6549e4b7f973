"""Test every pair of columns, within a table or between two sets."""

from typing import Literal

import numpy as np

from _mixedcore.aliases import Columns, RowValues, TableLike
from _mixedcore.arguments import one_of
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import Names, listed_pairs

from ..column_types import rank_and_type
from ..covariates import Adjustment, adjust_for_design
from ..kendall import Ranks, warn_of_degenerate
from ..parallel import Workers
from ..sampling import (
    Sample,
    Types,
    read_design_of,
    read_variables_of,
    warn_of_log_ratios,
    warn_of_totals,
)
from .labels import ReportedPairs, reported_pairs
from .pairs import PairBlock, pair_block, read_sets
from .pvalues import Link, pvalues_of
from .result import PairLinks, PairTests
from .sizes import effect_sizes


def pair_tests(
    data: TableLike,
    x: Columns | None = None,
    y: Columns | None = None,
    *,
    types: Types = None,
    strata: RowValues | None = None,
    covariates: RowValues | TableLike | None = None,
    subjects: RowValues | None = None,
    adjust: Literal["bh", "by"] | None = "bh",
    threads: int | None = None,
    progress: bool | None = None,
) -> PairTests:
    """Test each pair of columns for independence, and control the false discovery rate (FDR).

    The test holds on rare columns, few rows and missing values.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    x, y : optional
        Two sets, as in `sparsecca.cca`: each column of one is tested with each of the other. By
        default every pair of the table.
    types, strata, covariates, threads, progress
        As in `latent_correlation`. With strata, rows are compared within each only. With
        covariates, independence given them is tested. A column of three or more labels that is
        declared "indicator" is tested as one variable; declare "site=B" to test one label.
    subjects : name or position of a column, or one label per row, optional
        Rows of one subject are not independent. Each pair is then tested between subjects, within
        them, and overall. Visits count as exchangeable, so pass time as a covariate if it matters.
    adjust : {"bh", "by", None}
        Benjamini and Hochberg's adjustment, or Benjamini and Yekutieli's, which holds under any
        dependence.

    Returns
    -------
    PairTests

    Notes
    -----
    The statistic is the sum of products of mid-ranks, as in Spearman's test. Its first four
    cumulants under permutation are exact, and a curve of Pearson's system gives the tail. That
    combination is this library's own. Two binary columns get Fisher's exact test.

    Given covariates, probability-scale residuals (Liu et al. 2018) take the place of mid-ranks, and
    the cumulants are approximate. Each label of a column is tested against the rest, and Simes's
    rule joins those p-values.

    References
    ----------
    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.

    Liu, Q., Li, C., Wanga, V. and Shepherd, B. E. (2018). Covariate-adjusted Spearman's rank
    correlation with probability-scale residuals. Biometrics 74, 595-605.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(100, 4))
    >>> table[:, 3] = table[:, 0] + table[:, 3] > 1
    >>> pair_tests(table)
    PairTests(6 pairs, 1 found at a false discovery rate of 5%)
      0 and 3: +0.60, p = 0.00011
    """
    one_of(adjust, "adjust", "bh", "by", None)
    workers = Workers(threads, progress)
    source, design = read_design_of(data, strata=strata, covariates=covariates, subjects=subjects)
    sets = read_sets(source, design, x=x, y=y)
    chosen = sets[0] + sets[1] if sets else None
    sample = read_variables_of(source, design, types, chosen=chosen, every_label=True)
    pairs = pair_block(sample, sets)
    _warn_of_design(sample, pairs)

    ranks, kinds = rank_and_type(sample, workers)
    warn_of_degenerate(sample.table.names, ranks, None)
    adjustment = adjust_for_design(sample, ranks)
    pvalues = pvalues_of(ranks, design, adjustment, pairs=pairs, workers=workers)
    is_tested = ~np.isnan(pvalues.overall)
    _warn_of_untested(sample.table.names, pairs, _varying(ranks, adjustment), is_tested=is_tested)
    sizes = effect_sizes(ranks, kinds, adjustment, pairs=pairs, workers=workers)

    reported = reported_pairs(sample, pairs)
    strongest = reported.strongest(pvalues.overall)
    overall = _links(Link(sizes.correlation, pvalues.overall), reported, adjust)
    return PairTests(
        first=reported.first[strongest],
        second=reported.second[strongest],
        correlation=overall.correlation,
        tau=sizes.tau[strongest],
        n_shared=sizes.n_shared[strongest],
        unadjusted=overall.unadjusted,
        pvalue=overall.pvalue,
        names=reported.names,
        adjust=adjust,
        between=pvalues.between and _links(pvalues.between, reported, adjust),
        within=pvalues.within and _links(pvalues.within, reported, adjust),
        contrast=None if reported.contrasts is None else reported.contrasts[strongest],
        covariates=sample.design_fields()["covariates"],
    )


def _links(link: Link, reported: ReportedPairs, adjust: str | None) -> PairLinks:
    """A pair that could not be tested gets 1, and does not count as a test."""
    from scipy.stats import false_discovery_control  # slow to import

    combined = reported.combined(link.pvalues)
    is_tested = ~np.isnan(combined)
    unadjusted = np.where(is_tested, combined, 1.0)
    pvalues = unadjusted.copy()
    if adjust:
        pvalues[is_tested] = false_discovery_control(unadjusted[is_tested], method=adjust)
    return PairLinks(link.correlation[reported.strongest(link.pvalues)], unadjusted, pvalues)


def _varying(ranks: Ranks, adjustment: Adjustment | None) -> Array:
    return ranks.varies if adjustment is None else np.asarray(adjustment.weights.any(axis=1))


def _warn_of_design(sample: Sample, pairs: PairBlock) -> None:
    design = sample.design
    warn_of_totals(sample.table, design.covariates)
    if not design.covariates:
        warn_of_log_ratios(sample.table, pairs.left, pairs.right)
    if design.subjects is not None and design.subjects.n_groups == 1:
        warn(
            "All rows are of one subject, so the tests are within it, and say nothing of others.",
            DegenerateWarning,
        )


def _warn_of_untested(names: Names, pairs: PairBlock, varies: Array, *, is_tested: Array) -> None:
    # Columns with nothing to show have had a warning of their own.
    is_news = ~is_tested & varies[pairs.first] & varies[pairs.second]
    if is_news.any():
        listed = listed_pairs(names, pairs.first[is_news], pairs.second[is_news])
        warn(f"Pairs with no shared rows that vary were not tested: {listed}.", DegenerateWarning)
