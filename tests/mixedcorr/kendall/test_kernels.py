"""Every kernel against the naive twin, on every mix of ties, missing values, weights and strata."""

import contextlib
import itertools

import numpy as np
import pytest
import scipy.sparse
from scipy import stats

from _mixedcore.reading import read_table
from mixedcorr import kendall_tau
from mixedcorr.kendall import choice, costs, encoding, rank, sums, tree
from mixedcorr.parallel import Workers
from tests import naive

pytestmark = [
    pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning"),
    pytest.mark.filterwarnings("ignore::mixedcorr.TableWarning"),
]

ALL_STRATA_AT_ONCE = "all strata at once"
N_TABLES = 6


@contextlib.contextmanager
def preferring(name):
    """Send every pair that it can take to this kernel, and cut small tables as large ones are."""

    def cost_of(other, kernel):
        discount = 1e-9 if other == name else 1
        return lambda job: discount * kernel.cost(job)

    kernels = {key: one._replace(cost=cost_of(key, one)) for key, one in choice.KERNELS.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "KERNELS", kernels)
        patch.setattr(costs, "NEGLIGIBLE", 0)
        patch.setattr(costs, "PER_PART", 0)
        patch.setattr(costs, "PER_PAIR_ASSEMBLED", 0)
        patch.setattr(sums, "are_many_strata", lambda *_: name == ALL_STRATA_AT_ONCE)
        patch.setattr(encoding, "_MIN_ROWS_FOR_HASHING", encoding._ROWS_PROBED)
        patch.setattr(tree, "_ROWS_PER_BATCH", 200)
        patch.setattr(tree, "_MIN_FULL_COLUMNS_PER_BATCH", 1)
        yield


def tied_table(rng, n, *, has_missing):
    """Columns of every kind, in a random order."""
    z = rng.normal(size=(12, n)) + rng.choice([0, 1, 4]) * rng.normal(size=n)
    columns = [
        z[0],
        z[1].round(1),
        z[2] > 0,
        z[3] > 2,
        np.digitize(z[4], [0, 1]),
        np.digitize(z[5], [-1, 0, 0.5, 1]) - 2,  # zeros in the middle
        z[6].clip(0),
        (z[7] - 1).clip(0),
        np.floor(np.exp(z[8] / 2 - 1)),
        z[9].clip(None, 0),  # zeros at the top
        (20 * z[10]).round().clip(-5),  # a floor that is not 0
        np.full(n, rng.integers(2)),
    ]
    table = np.array(columns, float).T
    if has_missing:
        shares = rng.choice([0, 0.05, 0.4, 0.95, 1], len(columns), p=[0.3, 0.3, 0.3, 0.05, 0.05])
        table[rng.random(table.shape) < shares] = np.nan
    return rng.permutation(table, axis=1)


def random_design(rng, n, parts):
    design = {}
    if "weights" in parts:
        design["weights"] = rng.lognormal(size=n) * (rng.random(n) > rng.choice([0, 0.1]))
    if "strata" in parts:
        design["strata"] = rng.integers(rng.choice([2, 3, n // 3]), size=n)
    return design


def naive_tau(table, variant, design):
    n = len(table)
    plain = {"weights": np.ones(n), "strata": np.zeros(n)}
    return naive.weighted_kendall(table, variant=variant, **plain | design)


@pytest.mark.parametrize("kernel", [*choice.KERNELS, ALL_STRATA_AT_ONCE])
@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("parts", ["plain", "weights", "strata", "weights and strata"])
def test_each_kernel_equals_the_naive_twin(kernel, has_missing, parts):
    for seed, variant in itertools.product(range(N_TABLES), "ab"):
        rng = np.random.default_rng(seed)
        n = rng.integers(10, 150)
        table = tied_table(rng, n, has_missing=has_missing)
        design = random_design(rng, n, parts)
        between = naive_tau(table, variant, design)
        within = between.copy()
        if variant == "b":
            np.fill_diagonal(within, 1)

        for form in (np.asarray, scipy.sparse.csr_array):
            with preferring(kernel):
                own = kendall_tau(form(table), variant=variant, **design)
                cross = kendall_tau(form(table[:, :8]), table[:, 3:], variant=variant, **design)
            np.testing.assert_allclose(own, within, rtol=0, atol=1e-14)
            np.testing.assert_allclose(cross, between[:8, 3:], rtol=0, atol=1e-14)
            np.testing.assert_array_equal(own, own.T)


@pytest.mark.parametrize("has_missing", [False, True])
def test_kernels_agree_to_the_last_bit_across_blocks_and_threads(has_missing):
    rng = np.random.default_rng(0)
    table = np.hstack([tied_table(rng, 9000, has_missing=has_missing) for _ in range(3)])
    found = [kendall_tau(table, variant="b", threads=1)]
    for kernel in choice.KERNELS:
        with preferring(kernel):
            found.append(kendall_tau(table, variant="b", threads=2))
    for tau in found[1:]:
        np.testing.assert_array_equal(tau, found[0])

    for j, k in itertools.combinations(range(12), 2):
        x, y = table[~np.isnan(table[:, j] + table[:, k])][:, [j, k]].T
        varies = min(len(set(x)), len(set(y))) > 1
        expected = stats.kendalltau(x, y).statistic if varies else 0
        assert found[0][j, k] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n_levels", [15, 16, 17, 63, 64, 65, 255, 256, 257])
@pytest.mark.parametrize("kernel", ["cross tables", "tree"])
def test_levels_that_just_fill_a_node_a_word_or_the_hash_table(n_levels, kernel):
    rng = np.random.default_rng(n_levels)
    values = np.r_[np.arange(n_levels), np.zeros(2 * n_levels), np.nan]
    table = np.column_stack([rng.permutation(values) for _ in range(3)])
    for design in ({}, {"weights": rng.lognormal(size=len(table))}):
        with preferring(kernel):
            tau = kendall_tau(table, **design)
        np.testing.assert_allclose(tau, naive_tau(table, "a", design), rtol=0, atol=1e-14)


@pytest.mark.parametrize("kernel", choice.KERNELS)
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_table_with_no_values(kernel, form):
    empty = form(np.full((20, 3), np.nan))
    for design in ({}, {"weights": np.arange(20) + 0.5}, {"strata": np.arange(20) % 2}):
        with preferring(kernel):
            assert not kendall_tau(empty, **design).any()
            assert not kendall_tau(np.eye(20), empty, variant="b", **design).any()


def test_cross_tables_pass_over_the_empty_words_of_rare_levels_only():
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(size=(30_000, 16)) + rng.normal(size=(30_000, 1)) / 2 - 2)
    table = rng.poisson(means)
    with preferring("cross tables"):
        tau = kendall_tau(table, variant="b")
    for j, k in itertools.combinations(range(0, 16, 3), 2):
        expected = stats.kendalltau(table[:, j], table[:, k]).statistic
        assert tau[j, k] == pytest.approx(expected, abs=1e-12)


def test_hashing_takes_both_zeros_as_one_level_and_every_nan_as_missing():
    odd = [-np.inf, -5e-324, -0.0, 0.0, 5e-324, np.inf, np.nan, -np.nan]
    table = np.random.default_rng(0).choice(odd, (2000, 3))
    expected = stats.rankdata(table, "dense", axis=0, nan_policy="omit") - 1
    codes = rank(read_table(table), Workers()).codes
    np.testing.assert_array_equal(codes.T, np.nan_to_num(expected, nan=-1))


@pytest.mark.parametrize("n_levels", [5, 127, 128])
def test_very_tall_columns_whose_codes_may_fit_a_byte(n_levels):
    rng = np.random.default_rng(0)
    x = rng.normal(size=tree._MOST_CACHED_CODES + 1)
    y = np.floor(n_levels * stats.norm.cdf(x + rng.normal(size=len(x))))
    y[::9] = np.nan
    expected = stats.kendalltau(x, y, nan_policy="omit").statistic
    assert kendall_tau(np.c_[x, y], variant="b")[0, 1] == pytest.approx(expected, abs=1e-12)


def test_counts_of_pairs_past_32_bits():
    n = 400_000
    halves = np.arange(n) >= n // 2
    table = np.column_stack([halves, ~halves, halves * np.arange(n)])
    share_across = (n // 2) ** 2 / (n * (n - 1) // 2)
    for kernel in ("cross tables", "tree"):
        with preferring(kernel):
            assert kendall_tau(table)[0].tolist() == [share_across, -share_across, share_across]


def kernels_chosen(table):
    """The numbers of left and right columns, and the kernel, of each part of the plan."""
    ranks = rank(read_table(table), Workers())
    plan = choice.plan(costs.job_of(ranks, ranks))
    return [(len(part.left), len(part.right), part.kernel) for part in plan]


def test_a_few_continuous_columns_leave_the_items_to_cross_tables():
    rng = np.random.default_rng(0)
    table = np.c_[rng.normal(size=(20_000, 3)), rng.integers(5, size=(20_000, 60))]
    assert kernels_chosen(table) == [(60, 60, "cross tables"), (3, 60, "tree"), (3, 3, "tree")]


def test_a_small_table_needs_one_kernel():
    table = tied_table(np.random.default_rng(0), 200, has_missing=True)
    assert kernels_chosen(table) == [(12, 12, "bits")]


@pytest.mark.parametrize("n_heavy", [1, 2])
def test_rows_that_outweigh_the_rest_cost_no_precision(n_heavy):
    rng = np.random.default_rng(0)
    table = (rng.normal(size=(300, 3)) + rng.normal(size=(300, 1))).clip(0)
    table[:n_heavy] = 1
    weights = rng.lognormal(size=300)
    weights[:n_heavy] = 1e13
    with preferring("tree"):
        found = kendall_tau(table, weights=weights, variant="b")
    np.testing.assert_allclose(found, naive_tau(table, "b", {"weights": weights}), atol=1e-13)


@pytest.mark.parametrize("kernel", choice.KERNELS)
def test_one_incomplete_column_is_counted_apart_from_the_weighted_rest(kernel):
    rng = np.random.default_rng(0)
    table = tied_table(rng, 120, has_missing=False)
    table[::7, 4] = np.nan
    design = {"weights": rng.lognormal(size=120)}
    expected = naive_tau(table, "a", design)
    with preferring(kernel):
        own = kendall_tau(table, **design)
        cross = kendall_tau(table[:, :8], table[:, 3:], **design)
    np.testing.assert_allclose(own, expected, rtol=0, atol=1e-14)
    np.testing.assert_allclose(cross, expected[:8, 3:], rtol=0, atol=1e-14)


def test_one_sparse_column_as_the_other_table():
    table = np.random.default_rng(0).poisson(0.5, (50, 3))
    found = kendall_tau(table, scipy.sparse.coo_array(table[:, 0]))
    np.testing.assert_array_equal(found, kendall_tau(table, table[:, 0]))


def test_a_short_wide_table_is_not_split():
    """Joining its blocks would take longer than counting them."""
    table = np.random.default_rng(0).normal(size=(200, 3000))
    table[:, 2000:] = table[:, 2000:] > 0
    ranks = rank(read_table(table), Workers())
    assert [part.kernel for part in choice.plan(costs.job_of(ranks, ranks))] == ["bits"]
