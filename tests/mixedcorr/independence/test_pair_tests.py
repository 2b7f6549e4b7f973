import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixedcorr
from mixedcorr import DegenerateWarning, latent_correlation, pair_tests
from mixedcorr.independence import complete, moments, pairs, pvalues
from mixedcorr.kendall import rank
from mixedcorr.parallel import Workers
from mixedcorr.sampling import read_sample
from tests import samples, shared


def test_the_cumulants_are_those_of_all_permutations():
    table = np.c_[[0, 0, 0, 0, 1, 2, 2, np.nan], [0, 0, 5, 0, 0, 1, 3, 2]]
    scores = moments.mid_ranks(rank(read_sample(table).table, Workers()))
    first, second = scores.take([0]), scores.take([1])
    found = np.ravel(moments.permutation_cumulants(first, second, [np.arange(8)[None]]))
    x, y = scores.values[:, :7]
    every = np.array(list(itertools.permutations(y))) @ x
    second, third, fourth = stats.moment(every, [2, 3, 4])
    np.testing.assert_allclose(found, [x @ y - every.mean(), second, third, fourth - 3 * second**2])


def test_the_cumulants_of_a_complete_table_are_those_of_all_permutations_within_strata():
    table = np.c_[[0, 0, 1, 0, 2, 0, 3, 3, 3], [0, 5, 0, 0, 3, 1, 2, 1, 7]]
    sample = read_sample(table, strata=[0] * 5 + [1] * 4)
    ranks = rank(sample.table, Workers(), sample.weighting)
    sums = complete.complete_sums(ranks, pairs.pair_block(sample, [[0], [1]]), Workers())
    found = np.ravel(sums.cumulants(np.array([0]), np.array([1])))

    seen = 0
    every = np.zeros(1)
    for rows in (table[:5], table[5:]):
        x, y = (stats.rankdata(rows, axis=0).T - 0.5) / len(rows) - 0.5
        seen += x @ y
        every = np.add.outer(every, np.array(list(itertools.permutations(y))) @ x).ravel()
    second, third, fourth = stats.moment(every, [2, 3, 4])
    np.testing.assert_allclose(found, [seen - every.mean(), second, third, fourth - 3 * second**2])


@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("x", [None, 2, 5])
def test_tiles_change_no_pvalue(x, has_missing, monkeypatch):
    table = np.hstack([samples.mixed(rng=seed) for seed in range(2)])
    if has_missing:
        np.fill_diagonal(table, np.nan)
    whole = pair_tests(table, x).unadjusted
    monkeypatch.setattr(pvalues, "_TILE_SIDE", 3)
    np.testing.assert_allclose(pair_tests(table, x).unadjusted, whole, rtol=1e-10)


def test_fishers_test_of_many_rows_far_into_the_tail():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(50_000, 4)) + np.linspace(0, 0.5, 4) * rng.normal(size=(50_000, 1)) > 1
    found = pair_tests(table)
    crosses = [
        stats.contingency.crosstab(*pair).count for pair in itertools.combinations(table.T, 2)
    ]
    expected = [stats.fisher_exact(cross).pvalue for cross in crosses]
    np.testing.assert_allclose(found.unadjusted, expected, rtol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_pvalues_are_near_the_exact_ones(seed):
    rng = np.random.default_rng(seed)
    group = np.arange(30) < 8
    values = rng.normal(size=30) + group
    exact = stats.mannwhitneyu(values[group], values[~group], method="exact").pvalue
    found = pair_tests(np.c_[group, values]).unadjusted[0]
    assert found == pytest.approx(exact, abs=0.004, rel=0.03)


def test_strata_are_shuffled_apart():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 4, 12)) + 0.5 * rng.normal(size=(4, 12)) + np.arange(4)[:, None]
    a, b = (stats.rankdata(z, axis=1) - 6.5 for z in (x, y))
    null = (rng.permuted(np.tile(a, (50_000, 1, 1)), axis=2) * b).sum(axis=(1, 2))
    found = pair_tests(np.c_[x.ravel(), y.ravel()], strata=np.arange(48) // 12).unadjusted[0]
    assert found == pytest.approx(np.mean(np.abs(null) >= abs((a * b).sum())), abs=0.007)


def test_binary_pairs_get_fishers_test_on_their_shared_rows():
    rng = np.random.default_rng(0)
    table = pd.DataFrame((samples.normal(150, 6) > np.linspace(-1, 1.6, 6)) * 1.0)
    table = table.mask(rng.random(table.shape) < 0.1)
    found = pair_tests(table)
    crosses = [
        pd.crosstab(table[j], table[k]) for j, k in zip(found.first, found.second, strict=True)
    ]
    np.testing.assert_allclose(found.unadjusted, [stats.fisher_exact(x).pvalue for x in crosses])
    assert found.n_shared.tolist() == [x.sum(axis=None) for x in map(np.array, crosses)]
    np.testing.assert_allclose(found.pvalue, stats.false_discovery_control(found.unadjusted))


@pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning")
@pytest.mark.parametrize("n", [30, 200])
def test_noise_keeps_the_level_on_rare_columns(n):
    rng = np.random.default_rng(n)
    table = (rng.normal(size=(n, 600)) - np.tile(np.linspace(-1, 2.3, 300), 2)).clip(0)
    table[:, :300] = table[:, :300] > 0
    table[rng.random(table.shape) < 0.1] = np.nan
    found = pair_tests(table)
    assert np.mean(found.unadjusted <= 0.05) < 0.055
    assert np.mean(found.unadjusted <= 0.001) < 0.0015


def test_two_sets_are_a_part_of_the_whole():
    table = samples.mixed().assign(site=np.arange(200) % 2)
    whole = pair_tests(table, strata="site", adjust=None).to_frame().set_index(["second", "first"])
    found = pair_tests(table.assign(note="a"), ["capped"], ["binary", "ordinal"], strata="site")
    frame = found.to_frame().set_index(["first", "second"]).drop(columns="pvalue")
    np.testing.assert_allclose(frame, whole.loc[frame.index.tolist(), frame.columns])
    assert frame.unadjusted.is_monotonic_increasing
    estimate = latent_correlation(table, strata="site")
    np.testing.assert_allclose(found.correlation, estimate.pointwise[4, [1, 3]])
    np.testing.assert_allclose(found.tau, estimate.tau[4, [1, 3]])


def test_what_cannot_be_tested_is_no_discovery():
    table = np.c_[samples.normal(60, 2), np.ones(60)]
    table[:30, 0] = table[30:, 1] = np.nan
    with pytest.warns(DegenerateWarning):
        assert pair_tests(table).pvalue.tolist() == [1, 1, 1]


def test_the_heatmap_marks_what_is_found():
    table = samples.mixed().assign(noise=np.random.default_rng(1).normal(size=200))
    tests = pair_tests(table.iloc[:, ::-1])
    ax = mixedcorr.plot.heatmap(latent_correlation(table), tests=tests)
    names = [label.get_text() for label in ax.get_xticklabels()]
    marked = {frozenset(names[int(i)] for i in at) for at in ax.collections[0].get_offsets()}
    found = tests.to_frame().query("pvalue <= 0.05")[["first", "second"]]
    assert marked == set(map(frozenset, found.values)) != set()


@pytest.mark.filterwarnings("ignore:.*raw counts")
def test_the_gut_tables_have_links_and_their_shuffled_copy_has_none():
    genera, metabolites = (
        shared.table(f"gut_{x}.csv.gz").values for x in ("genera", "metabolites")
    )
    assert (pair_tests(np.c_[genera, metabolites], 499).pvalue <= 0.05).sum() > 1000
    shuffled = np.random.default_rng(0).permutation(metabolites)
    assert (pair_tests(np.c_[genera, shuffled], 499).pvalue <= 0.05).sum() == 0
