import functools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import special

import sparsecca
from mixedcorr import (
    ConvergenceWarning,
    DegenerateWarning,
    impute,
    latent_correlation,
    likelihood_correlation,
    simulate,
)
from tests import samples

TRUTH = 0.5 + 0.5 * np.eye(6)


def gappy(n, seed=0):
    """Every other column is missing in 85% of the rows where the first is high."""
    rng = np.random.default_rng(seed)
    table = simulate(TRUTH, n, samples.MARGINS, rng=rng)
    hidden = (rng.random((n, 6)) < 0.85) & (table[:, :1] > 0) & (np.arange(6) > 0)
    return np.where(hidden, np.nan, table), table


def test_gaps_that_depend_on_a_column_leave_no_bias():
    table = gappy(20_000)[0]
    found = likelihood_correlation(table, rng=0)
    assert found.converged
    np.testing.assert_allclose(found.pointwise, TRUTH, atol=0.04)
    assert np.abs(latent_correlation(table).pointwise - TRUTH).max() > 0.06


def test_a_complete_continuous_table_gives_the_matrix_of_normal_scores():
    table = pd.DataFrame(samples.normal(200, 3))
    expected = special.ndtri((table.rank() - 0.5) / 200).corr()
    np.testing.assert_allclose(likelihood_correlation(table, rng=0).pointwise, expected)


def test_it_is_an_estimator_like_the_others():
    estimator = functools.partial(likelihood_correlation, rng=0)
    assert sparsecca.cross_validate(gappy(300)[0], estimator, 3, rng=0).held_out[0] > 0.3


def test_a_skipped_question_gets_a_run_long_enough_to_lose_its_bias():
    # The follow-up is asked only after a yes, so only other columns tell its link to that answer.
    table = simulate(TRUTH, 6000, samples.MARGINS, rng=0)
    table[table[:, 1] == table[:, 1].min(), 2:4] = np.nan
    with pytest.warns(DegenerateWarning, match="skipped"):
        found = likelihood_correlation(table, rng=0)
    assert found.converged
    np.testing.assert_allclose(found.pointwise[0], TRUTH[0], atol=0.04)


def test_a_chain_that_stops_short_says_so():
    with pytest.warns(ConvergenceWarning, match="did not settle"):
        assert not likelihood_correlation(gappy(5000)[0], max_iter=4, rng=0).converged
    with pytest.warns(ConvergenceWarning, match="did not settle"):
        impute(gappy(5000)[0], max_iter=4, rng=0)


def test_normal_gaps_get_their_conditional_mean():
    table = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 10_000)
    table[:500, 1] = np.nan
    for known in (None, [[1, 0.8], [0.8, 1]]):
        filled = impute(table, correlation=known, rng=0)
        assert np.abs(filled[:500, 1] - 0.8 * table[:500, 0]).mean() < 0.03
        np.testing.assert_array_equal(filled[500:], table[500:])


def test_draws_have_the_spread_of_what_was_hidden():
    table, whole = gappy(8000)
    draws = impute(table, n_draws=3, rng=0)
    assert not np.array_equal(draws[0], draws[1])
    for draw in draws:
        np.testing.assert_allclose(draw.mean(axis=0), whole.mean(axis=0), atol=0.07)
        np.testing.assert_allclose(latent_correlation(draw).pointwise, TRUTH, atol=0.09)


@pytest.mark.filterwarnings("ignore:Column 'answer' has two labels")
def test_the_table_comes_back_as_it_was_given():
    z = samples.normal(200, 6)
    whole = pd.DataFrame(
        {
            "small": z[:, 0].astype(np.float32),
            "count": pd.array((z[:, 1] * 2).round().astype(int) + 2**60, "Int64"),
            "flag": pd.array(z[:, 2] > 0, "boolean"),
            "grade": pd.cut(z[:, 3], [-9, 0, 1, 9], labels=["low", "mid", "high"]),
            "answer": np.where(z[:, 4] > 0, "yes", "no"),
            "site": np.array(list("pqr"))[np.digitize(z[:, 5], [0, 1])],
        },
        index=np.arange(200)[::-1] // 2,
    )
    hidden = np.random.default_rng(0).random(whole.shape) < 0.1
    table, types = whole.mask(hidden), {"site": "indicator"}
    filled = impute(table, types, rng=0)
    pd.testing.assert_frame_equal(filled.mask(hidden), table)
    assert all(filled[name].isin(table[name].dropna()).all() for name in table)
    arrow = pa.Table.from_pandas(table, preserve_index=False)
    for form in (arrow, pl.from_arrow(arrow.drop_columns("grade"))):
        again = impute(form, types, rng=0)
        assert again.schema == form.schema
        assert again.to_pandas().notna().all(axis=None)


def test_refusals():
    table = gappy(100)[0]
    with pytest.raises(ValueError, match="Column 6 is empty"):
        impute(np.c_[table, np.full(100, np.nan)])
    with pytest.raises(ValueError, match="has 2 columns"):
        impute(table, correlation=np.eye(2))
