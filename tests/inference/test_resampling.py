import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from scipy import stats

import inference
from inference import bootstrap, interval, jackknife, selection_frequency, subsample
from sparsecca import sparse_cca

SKEWED = np.random.default_rng(0).exponential(size=40)
VISITS = pd.DataFrame(
    {
        "who": pd.Categorical(list("aabcccdd")),
        "row": np.arange(8, dtype="int16"),
        "ok": [True, False] * 4,
    }
)


@pytest.mark.parametrize("method", ["percentile", "basic"])
def test_intervals_agree_with_scipy(method):
    resamples = bootstrap(np.std, SKEWED, n_resamples=20_000, rng=0)
    ours = interval(resamples, method=method, level=0.9)
    theirs = stats.bootstrap(
        (SKEWED,), np.std, n_resamples=20_000, method=method, confidence_level=0.9, random_state=1
    )
    np.testing.assert_allclose([ours.low, ours.high], theirs.confidence_interval, atol=0.01)
    # Given the same replicates, they agree to rounding.
    theirs.bootstrap_distribution = resamples.replicates
    same = stats.bootstrap(
        (SKEWED,),
        np.std,
        n_resamples=0,
        method=method,
        confidence_level=0.9,
        bootstrap_result=theirs,
    )
    np.testing.assert_allclose(
        [ours.low, ours.high, ours.standard_error], [*same.confidence_interval, same.standard_error]
    )


def test_normal_intervals_with_and_without_correction():
    resamples = bootstrap(np.var, SKEWED, rng=0)
    spread, centre = (
        resamples.replicates.std(ddof=1),
        2 * SKEWED.var() - resamples.replicates.mean(),
    )
    for found, middle in (
        (interval(resamples), centre),
        (interval(resamples, bias_correction=False), SKEWED.var()),
    ):
        np.testing.assert_allclose(
            [found.low, found.high], stats.norm.interval(0.95, middle, spread)
        )


def test_jackknife_and_subsample_closed_forms():
    assert interval(jackknife(np.var, SKEWED)).corrected == pytest.approx(SKEWED.var(ddof=1))
    assert interval(jackknife(np.mean, SKEWED)).standard_error == pytest.approx(stats.sem(SKEWED))
    found = interval(subsample(np.mean, SKEWED, fraction=0.5, n_resamples=5000, rng=0))
    assert found.standard_error == pytest.approx(stats.sem(SKEWED), rel=0.04)


@pytest.mark.parametrize("convert", [pd.DataFrame.copy, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("subjects", [None, "who"])
def test_the_statistic_gets_the_kind_of_table_that_was_passed(convert, subjects):
    table = convert(VISITS)
    drawn = bootstrap(lambda rows: rows, table, subjects=subjects, n_resamples=5, rng=0).replicates
    expected = bootstrap(
        lambda rows: rows, VISITS, subjects=subjects, n_resamples=5, rng=0
    ).replicates
    for rows, frame in zip(drawn, expected, strict=True):
        assert type(rows) is type(table)
        rows = rows if isinstance(rows, pd.DataFrame) else rows.to_pandas()
        assert list(map(str, rows.dtypes)) == ["category", "int16", "bool"]
        assert rows.to_dict("list") == frame.to_dict("list")


@pytest.mark.parametrize(
    "convert", [np.asarray, np.ma.masked_invalid, scipy.sparse.csc_array, scipy.sparse.coo_matrix]
)
def test_arrays_keep_their_kind(convert):
    table = convert(np.c_[[1, 1, 2, 3], [5, 6, 7, 8]].astype(np.float32))

    def kind(rows):
        return type(rows), rows.dtype

    assert set(bootstrap(kind, table, subjects=0, n_resamples=4, rng=0).replicates) == {kind(table)}


def test_subjects_are_drawn_whole_and_copies_get_their_own_labels():
    originals = {(0, 1), (2,), (3, 4, 5), (6, 7)}

    def subjects_in(rows):
        return [tuple(group) for _, group in rows.groupby("who", observed=True).row]

    draws = bootstrap(subjects_in, VISITS, subjects="who", n_resamples=30, rng=0).replicates
    assert all(len(draw) == 4 and set(draw) <= originals for draw in draws)
    assert any(len(set(draw)) < 4 for draw in draws)
    left_out = [
        originals - set(draw)
        for draw in jackknife(subjects_in, VISITS, subjects=VISITS.who).replicates
    ]
    assert left_out == [{subject} for subject in sorted(originals)]
    halves = subsample(
        subjects_in, VISITS, subjects="who", fraction=0.5, n_resamples=9, rng=0
    ).replicates
    assert all(len(set(half) & originals) == 2 for half in halves)


def test_a_statistic_that_writes_does_not_harm_the_table():
    table = SKEWED.copy()
    bootstrap(lambda rows: rows.sort(), table, n_resamples=3)
    np.testing.assert_array_equal(table, SKEWED)


def failing_without(*kept, error=np.linalg.LinAlgError):
    def statistic(rows):
        if not set(kept) <= set(rows):
            raise error("lost a row")
        return rows.mean()

    return statistic


@pytest.mark.parametrize("threads", [0, 3])
def test_failures_and_warnings_are_summarised_once(threads):
    def statistic(rows):
        if 5 not in rows:
            return np.nan
        if len(rows) < 20:
            warnings.warn("mind this", RuntimeWarning, stacklevel=1)
        return failing_without(2)(rows)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(threads or 1) as pool:
        warnings.simplefilter("default")
        filters = list(warnings.filters)
        resamples = jackknife(statistic, np.arange(20), executor=pool if threads else None)
        assert warnings.filters == filters
    (warning,) = caught
    assert (warning.category, warning.filename) == (inference.ResamplingWarning, __file__)
    assert "2 of 20 replicates failed and were left out. First cause: LinAlgError" in str(
        warning.message
    )
    assert "19 of 20 replicates gave a RuntimeWarning, first: mind this" in str(warning.message)
    assert (resamples.n_failed, len(resamples.replicates)) == (2, 18)


def test_many_failures_raise():
    with pytest.raises(inference.ResamplingError, match=r"10 of 20.*lost a row"):
        jackknife(failing_without(*range(10)), np.arange(20))


def test_a_programming_error_surfaces_at_once():
    calls = []

    def statistic(rows):
        calls.append(rows)
        return failing_without(0, error=KeyError)(rows)

    with pytest.raises(KeyError):
        jackknife(statistic, np.arange(20))
    assert len(calls) == 2


def test_progress_is_shown_only_when_wanted(capsys):
    bootstrap(np.mean, SKEWED, n_resamples=5)
    assert not capsys.readouterr().err
    bootstrap(np.mean, SKEWED, n_resamples=5, progress=True)
    assert "bootstrap" in capsys.readouterr().err


def test_stable_selection_finds_the_planted_columns():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 20)) + 1.5 * rng.normal(size=(200, 1)) * np.isin(
        np.arange(20), [1, 2, 15]
    )
    resamples = subsample(
        lambda rows: sparse_cca(np.corrcoef(rows.T), 10, n_samples=len(rows), penalty="bic1"),
        table, n_resamples=50, rng=0,
    )  # fmt: skip
    assert np.flatnonzero(selection_frequency(resamples) > 0.8).tolist() == [1, 2, 15]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bootstrap(SKEWED, SKEWED), "comes first"),
        (lambda: bootstrap(np.mean, [1.0]), "Too few rows"),
        (lambda: bootstrap(np.mean, [1.0, np.nan]), "whole table holds NaN"),
        (lambda: bootstrap(np.mean, SKEWED, n_resamples=0), "n_resamples"),
        (lambda: bootstrap(np.mean, SKEWED, n_resamples=10**12), "GB of memory"),
        (lambda: bootstrap(len, VISITS, subjects="whom"), "Unknown column 'whom'"),
        (lambda: bootstrap(len, VISITS, subjects=[1, 2]), "each of the 8 rows"),
        (lambda: subsample(np.mean, SKEWED, fraction=0.999), "fraction"),
        (lambda: interval(jackknife(np.mean, SKEWED), method="basic"), "needs a bootstrap"),
        (lambda: interval(jackknife(np.mean, SKEWED), level=95), "level"),
        (lambda: interval(jackknife(np.sort, SKEWED)), "differ in shape"),
        (lambda: interval(jackknife(lambda rows: {"n": len(rows)}, SKEWED)), "Pass `of`"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
