import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import stats

from mixedcorr import DegenerateWarning, kendall_tau, latent_correlation
from mixedcorr.kendall import choice, lookup, memory
from tests import naive, samples, shared

from .test_kernels import preferring


@pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning")
@pytest.mark.parametrize("kernel", choice.KERNELS)
@pytest.mark.parametrize("variant", ["a", "b"])
@given(samples.tables(rows=(2, 140)))
def test_each_kernel_equals_its_naive_twin(kernel, variant, table):
    expected, half = naive.kendall(table, table, variant), table.shape[1] // 2
    with preferring(kernel):
        cross, own = (
            kendall_tau(table, table[:, half:], variant=variant),
            kendall_tau(table, variant=variant),
        )
    np.testing.assert_allclose(cross, expected[:, half:], atol=1e-14)
    if variant == "b":
        np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(own, expected, atol=1e-14)


@pytest.mark.parametrize("n", [199, 200, 256])
def test_plain_columns_with_a_few_ties_across_several_slabs(n, monkeypatch):
    monkeypatch.setattr("mixedcorr.kendall.bits._SLAB_BYTES", 1)
    table = np.round(np.random.default_rng(n).normal(size=(n, 27)) * 200)
    table[n // 2, :5] = table[0, :5]  # a tie at the lag that wraps onto itself
    table[:, 3] = table[:, 3].clip(0)
    np.testing.assert_allclose(
        kendall_tau(table, threads=2), naive.kendall(table, table), atol=1e-14
    )


@pytest.mark.filterwarnings("ignore:Infinite values")
def test_values_that_differ_only_in_their_last_bits_keep_their_order():
    rng = np.random.default_rng(0)
    close = (1 + np.finfo(float).eps * rng.integers(50, size=(90, 2))) * [1, -1]
    odd = rng.choice([-np.inf, -5e-324, -0.0, 0.0, 5e-324, np.inf, np.nan, -np.nan], (90, 2))
    table = np.c_[close, odd, rng.normal(size=90)]
    ranked = stats.rankdata(table, axis=0, nan_policy="omit")
    np.testing.assert_allclose(kendall_tau(table), naive.kendall(ranked, ranked), atol=1e-14)


@pytest.mark.parametrize("n", [3000, 70_000])
def test_tall_tables_agree_with_scipy(n):
    table = samples.mixed(n).to_numpy(copy=True)
    table[::7, 0] = table[::5, 3] = np.nan
    tau = kendall_tau(table, variant="b")
    for j, k in zip(*np.triu_indices(6, 1), strict=True):
        x, y = table[~np.isnan(table[:, [j, k]]).any(axis=1)][:, [j, k]].T
        assert tau[j, k] == pytest.approx(stats.kendalltau(x, y).statistic, abs=1e-12)


def test_kernels_are_right_without_wide_vectors(tmp_path):
    code = (
        "import numpy as np; from mixedcorr import kendall_tau; from tests import naive\n"
        "for n, p in ((150, 20), (2500, 2)):\n"
        "    x = np.round(np.random.default_rng(0).normal(size=(n, p)) * np.geomspace(1, 1e6, p))\n"
        "    print(abs(kendall_tau(x) - naive.kendall(x, x)).max())"
    )
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=env, cwd=shared.ROOT, capture_output=True, check=True
    )
    assert [float(error) < 1e-14 for error in done.stdout.split()] == [True, True]


def test_a_vector_can_be_one_side():
    table = samples.mixed()
    np.testing.assert_array_equal(kendall_tau(table, table.binary), kendall_tau(table)[:, [1]])


def test_mismatched_rows_are_refused():
    table = samples.mixed()
    with pytest.raises(ValueError, match="same rows"):
        kendall_tau(table, table[:50])
    with pytest.raises(ValueError, match="row labels"):
        kendall_tau(table, table[::-1])


def test_a_constant_column_of_the_second_table_is_named():
    with pytest.warns(DegenerateWarning, match="'flat' of other"):
        assert not kendall_tau(samples.mixed(9), pd.DataFrame({"flat": [1] * 9}), variant="b").any()


@pytest.mark.parametrize("option", [{"variant": "c"}, {"threads": 0}])
def test_bad_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        kendall_tau(samples.mixed(), **option)


@pytest.mark.skipif(not lookup.is_faster(10**4, 10**4), reason="the processor does not use lookups")
@pytest.mark.parametrize("n", [2, 3, 23, 64, 190])
@pytest.mark.parametrize("kind", ["plain", "mixed", "gaps"])
@pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning")
def test_lookups_agree_with_scipy_and_with_popcounts(n, kind, monkeypatch):
    rng = np.random.default_rng(n)
    table = np.round((rng.normal(size=(n, 270)) + rng.normal(size=(n, 1))) * 300) / 7
    if kind != "plain":
        table[:, ::3] = table[:, ::3].clip(0)
    if kind == "gaps":
        table[:, :50][rng.random((n, 50)) < 0.2] = np.nan
    table[:, -1] = -table[:, -2]  # the most that a count can reach
    monkeypatch.setattr(lookup, "_SLAB", 30 * lookup.RUN)
    found = kendall_tau(table, variant="b"), kendall_tau(table, table[:, 70:])
    if n > 3:
        assert found[0][99, 100] == pytest.approx(stats.kendalltau(*table.T[99:101]).statistic)
    monkeypatch.setattr(lookup, "is_faster", lambda *_: False)
    np.testing.assert_array_equal(found[0], kendall_tau(table, variant="b"))
    np.testing.assert_array_equal(found[1], kendall_tau(table, table[:, 70:]))


@pytest.mark.parametrize("function", [kendall_tau, latent_correlation])
@pytest.mark.parametrize(
    ("shape", "is_advised"),
    [((1, 5), False), ((0, 5), False), ((1, 500), True), ((3, 5000), True), ((50, 5000), False)],
)
def test_only_a_lopsided_table_is_told_to_transpose(function, shape, is_advised, monkeypatch):
    monkeypatch.setattr("_mixedcore.limits._limit", lambda: 1e8)
    with pytest.raises(ValueError, match=r"Too few rows|of memory") as raised:
        function(np.random.default_rng(0).normal(size=shape))
    assert ("transpose" in str(raised.value)) == is_advised


@pytest.mark.filterwarnings("ignore::mixedcorr.DegenerateWarning")
@pytest.mark.parametrize("has_missing", [False, True])
@pytest.mark.parametrize("part", [None, "strata", "weights"])
def test_the_estimate_of_memory_is_near_the_peak(part, has_missing, monkeypatch):
    table = np.random.default_rng(0).normal(size=(24, 2000)).round(1)
    if has_missing:
        np.fill_diagonal(table, np.nan)
    design = {part: 0.5 + np.arange(24) % 3} if part else {}
    kendall_tau(table[:, :500], **design)  # compiles
    tracemalloc.start()
    kendall_tau(table, **design)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    asked = []
    monkeypatch.setattr(memory, "require_memory", lambda n_bytes, *_: asked.append(n_bytes))
    kendall_tau(table, **design)
    assert 0.9 * peak < asked[0] < 1.25 * peak
