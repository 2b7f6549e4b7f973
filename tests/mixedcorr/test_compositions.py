import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from scipy import stats

from mixedcorr import (
    DegenerateWarning,
    TableWarning,
    elliptical_correlation,
    latent_correlation,
    modified_clr,
    pair_tests,
    size_factors,
)


def counts(spread=0.8, n=150, p=30):
    rng = np.random.default_rng(0)
    amounts = rng.lognormal(np.linspace(0, -5, p), 1, (n, p))
    depths = rng.lognormal(8, spread, n).astype(int)
    values = rng.multinomial(depths, amounts / amounts.sum(axis=1, keepdims=True))
    return pd.DataFrame(values, [f"s{i}" for i in range(n)], [f"t{j}" for j in range(p)])


def test_the_formula_row_by_row():
    table = counts()
    found = modified_clr(table)
    for name, row in table.iterrows():
        expected = np.log(row[row > 0] / stats.gmean(row[row > 0])) + 30
        np.testing.assert_allclose(found.loc[name], expected.reindex(table.columns, fill_value=0))
    np.testing.assert_allclose(modified_clr(table[7:8]), found[7:8])
    np.testing.assert_allclose(modified_clr(table.div(table.sum(axis=1), axis=0)), found)


@pytest.mark.parametrize(
    "kind",
    [
        pd.DataFrame,
        np.array,
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        pl.from_pandas,
        pa.table,
    ],
)
def test_the_kind_of_table_comes_back(kind):
    table = counts().reset_index(drop=True)
    found = modified_clr(kind(table))
    assert type(found) is type(kind(table))
    found = found.toarray() if scipy.sparse.issparse(found) else found
    np.testing.assert_allclose(np.asarray(found), modified_clr(table))


def test_empty_rows_and_gaps_stay():
    with pytest.warns(DegenerateWarning, match="Rows 1 "):
        found = modified_clr([[1, np.nan, 4], [0, 0, 0]])
    np.testing.assert_allclose(found, [[30 - np.log(2), np.nan, 30 + np.log(2)], [0, 0, 0]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(t3=-1), "negative values in column 't3'"),
        (lambda t: t.assign(t3=np.inf), "infinite values in column 't3'"),
        (modified_clr, "already transformed"),
        (lambda t: modified_clr(t)[:1], "already transformed"),
        (lambda t: (modified_clr(t) - 22).clip(lower=0), "already transformed"),  # SPRING's shift
        (lambda t: t.assign(t3=1e-30), "13 orders"),
    ],
)
def test_what_is_no_count_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        modified_clr(change(counts()))


@pytest.mark.parametrize("function", [latent_correlation, elliptical_correlation, pair_tests])
def test_counts_and_shares_are_noticed_among_other_columns(function):
    table, other = counts(), {"gene": np.random.default_rng(0).normal(size=150)}
    with pytest.warns(TableWarning, match="30 columns look like raw counts.*modified_clr"):
        function(table.assign(**other))
    for total in (1, 100):
        with pytest.warns(TableWarning, match=f"shares that add up to {total}"):
            function((total * table.div(table.sum(axis=1), axis=0)).round(4).assign(**other))
    function(modified_clr(table))
    function(counts(spread=0.05))


def test_warnings_count_and_name_only_the_columns_that_vary():
    table = counts().set_axis([f"taxon{j}" for j in range(30)], axis=1)
    shares = 0.5 * table.div(table.sum(axis=1), axis=0)
    constants = pd.DataFrame({"absent": 0, "spike": 0.5, "batch": 7}, index=table.index)
    for part, kind in ((table, "raw counts"), (shares, "shares")):
        with (
            pytest.warns(DegenerateWarning, match="Constant"),
            pytest.warns(TableWarning, match=f"^30 columns look like {kind}[^:]*: 'taxon0', "),
        ):
            latent_correlation(pd.concat([constants, part], axis=1))


def test_surveys_are_not_taken_for_counts():
    rng = np.random.default_rng(0)
    items = np.digitize(rng.normal(size=(300, 40)) + rng.normal(size=(300, 1)), [-1, 0, 1])
    assert latent_correlation(items).converged
    assert latent_correlation(
        np.c_[rng.integers(5, size=(300, 20)), rng.lognormal(10, 1, 300).round()]
    ).converged


@pytest.mark.filterwarnings("ignore::mixedcorr.TableWarning")
def test_depth_no_longer_joins_independent_taxa():
    before, after = (
        np.median(pair_tests(x).correlation) for x in (counts(), modified_clr(counts()))
    )
    assert before > 0.25
    assert abs(after) < 0.06


def test_shares_given_their_size_factors_get_no_warning():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(0, 0.7, (150, 1)) * rng.lognormal(0, 1.5, (150, 60)))
    shares = counts / counts.sum(axis=1, keepdims=True)
    with pytest.warns(TableWarning, match="shares"):
        pair_tests(shares, covariates=rng.normal(size=150))
    tests = pair_tests(shares, covariates=size_factors(shares))
    assert np.mean(tests.unadjusted < 0.05) < 0.075
