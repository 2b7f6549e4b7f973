import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from statsmodels.multivariate.cancorr import CanCorr
from statsmodels.multivariate.manova import MANOVA
from statsmodels.stats.multitest import multipletests

import inference
from inference import multiplier_test, permutation_test, wald_test, wilks_test
from mixedcorr import Margin, ellipticity_gap, influence, simulate
from sparsecca import cca
from tests import samples


def pearson_pairs(table, p=2):
    return cca(np.corrcoef(np.asarray(table).T), p, n_samples=len(table))


@pytest.mark.parametrize(("p", "q"), [(4, 3), (1, 3), (2, 5), (5, 2)])
def test_wilks_agrees_with_statsmodels_manova(p, q):
    table = samples.normal(40, p + q)
    model = MANOVA(table[:, p:], np.c_[np.ones(40), table[:, :p]])
    expected = model.mv_test([("x", np.eye(p + 1)[1:])]).results["x"]["stat"].loc["Wilks' lambda"]
    found = wilks_test(pearson_pairs(table, p))
    assert found.statistic[0] == pytest.approx(expected["F Value"])
    assert found.pvalue[0] == pytest.approx(expected["Pr > F"])


@pytest.mark.parametrize("p", [2, 4])
def test_later_pairs_agree_with_statsmodels_cancorr(p):
    # For sets of unequal size CanCorr contradicts MANOVA, and itself when the sets are swapped.
    table = samples.normal(40, 2 * p)
    expected = CanCorr(table[:, :p], table[:, p:]).corr_test().stats
    found = wilks_test(pearson_pairs(table, p))
    np.testing.assert_allclose(found.statistic, expected["F Value"].astype(float))
    np.testing.assert_allclose(found.pvalue, expected["Pr > F"].astype(float))


def test_wilks_refusals():
    with pytest.raises(ValueError, match="needs n_samples"):
        wilks_test(cca(samples.one_factor(4), 2))
    with pytest.raises(ValueError, match="all 2 pairs"):
        wilks_test(cca(samples.one_factor(4), 2, n_components=1, n_samples=50))


def test_more_permutations_than_exist_gives_the_exact_test():
    table = samples.normal(5, 2)
    products = [table[order, 0] @ table[:, 1] for order in itertools.permutations(range(5))]
    found = permutation_test(lambda rows: rows[:, 0] @ rows[:, 1], table, 1, n_resamples=10_000)
    assert found.pvalue[0] == pytest.approx(np.mean(np.array(products) >= products[0] - 1e-12))
    assert found.method == "exact permutation"


def test_permutations_add_one_and_suit_any_table():
    table = pd.DataFrame(samples.normal(200, 4), columns=list("abcd"))
    found = permutation_test(pearson_pairs, table, ["a", "b"], n_resamples=99, rng=0)
    assert found.pvalue[0] == 0.01
    for other in (table.to_numpy(), pl.from_pandas(table)):
        np.testing.assert_array_equal(
            permutation_test(pearson_pairs, other, 2, n_resamples=99, rng=0).pvalue, found.pvalue
        )


def test_the_bootstrap_test_inverts_the_interval_and_stops_early():
    resamples = inference.bootstrap(
        lambda t: pearson_pairs(t, 5), samples.normal(40, 10), n_resamples=200, rng=0
    )
    found = inference.bootstrap_test(resamples)
    for alpha in (0.01, 0.1, 0.3):
        excludes_zero = (
            inference.canonical_intervals(resamples, level=1 - 2 * alpha).correlations.low > 0
        )
        np.testing.assert_array_equal(
            found.pvalue < alpha, np.logical_and.accumulate(excludes_zero)
        )


def test_multiplier_pvalues_are_uniform_for_uncorrelated_cauchy_data():
    tables = (simulate(np.eye(4), 150, Margin("continuous"), df=1, rng=seed) for seed in range(200))
    pvalues = [
        multiplier_test(influence(t, method="kendall"), 2, n_resamples=199, rng=0).pvalue[0]
        for t in tables
    ]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.001


def test_multiplier_statistic_is_the_first_correlation():
    rows = influence(samples.mixed())
    found = multiplier_test(rows, ["binary", "capped"], rng=0)
    assert found.statistic[0] == pytest.approx(cca(rows.estimate, [1, 4]).correlations[0])
    assert found.pvalue[0] == 0.001


@pytest.mark.parametrize("adjust", ["bh", "by"])
def test_wald_adjusts_as_statsmodels_does(adjust):
    rows, upper = influence(samples.mixed(60)), np.triu_indices(6, 1)
    raw = 2 * stats.norm.sf(np.abs(rows.estimate[upper]) / stats.sem(rows.values)[upper])
    found = wald_test(rows, adjust=adjust)
    np.testing.assert_allclose(found.pvalue.T[upper], multipletests(raw, method=f"fdr_{adjust}")[1])
    assert (found.pvalue.diagonal() == 1).all()
    assert found.to_frame().loc[("continuous", "binary"), "unadjusted"] == pytest.approx(raw[0])


def test_the_ellipticity_check_flags_only_the_pair_that_breaks_it():
    table = samples.normal(3000, 3)
    table[:, 2] = np.sign(table[:, 1]) * np.abs(table[:, 2] + 3)  # agrees in sign, but not in order
    table[:, 0] = samples.normal(3000, 1, 1)[:, 0]
    assert np.argwhere(np.triu(wald_test(ellipticity_gap(table)).pvalue < 0.01)).tolist() == [
        [1, 2]
    ]
