"""A table that is given to choose columns must be a part of the first."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import decomposition
import inference
import mixedcorr
import sparsecca
from mixedcorr import latent_correlation
from tests import samples

RNA = pd.DataFrame(samples.normal(60, 6), columns=list("abcdef"))
PROTEIN = pd.DataFrame(samples.normal(60, 3, rng=1), columns=list("abc"))
LIBRARIES = [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]


def mean_correlation(table):
    return np.corrcoef(np.asarray(table).T).mean()


CALLS = {
    "pair_tests": mixedcorr.pair_tests,
    "cross_validate": lambda table, x: sparsecca.cross_validate(
        table, latent_correlation, x, rng=0
    ),
    "regression_cca": partial(sparsecca.regression_cca, rng=0),
    "permutation_test": partial(
        inference.permutation_test, mean_correlation, n_resamples=19, rng=0
    ),
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_part_of_the_table_chooses_its_columns(call, library):
    table = library(RNA)
    assert call(table, library(RNA[["b", "e"]])) == call(table, ["b", "e"])


@pytest.mark.parametrize(
    "second",
    [
        PROTEIN,
        PROTEIN.add_prefix("protein_"),
        PROTEIN.to_numpy(),
        PROTEIN["a"],
        pl.from_pandas(PROTEIN),
        pa.Table.from_pandas(PROTEIN),
        2 * RNA[["a", "b"]],
        PROTEIN.to_dict("list"),
        [PROTEIN["a"], PROTEIN["b"]],
        (PROTEIN["a"] > 0).astype(int).sample(frac=1, random_state=0),
    ],
)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_second_table_is_refused_with_the_line_that_joins_them(call, second):
    with pytest.raises((TypeError, ValueError), match="concat"):
        call(RNA, second)


def test_a_second_table_among_several_sets_or_as_the_types():
    with pytest.raises((TypeError, ValueError), match="concat"):
        sparsecca.cross_validate(RNA, latent_correlation, {"u": PROTEIN, "v": ["d"], "w": ["e"]})
    for second in (PROTEIN, PROTEIN[:50], PROTEIN["a"]):
        with pytest.raises((TypeError, ValueError), match="concat"):
            latent_correlation(RNA, second)


def test_a_stray_label_is_named_before_the_common_ones():
    table = RNA.assign(sex=["female", "male"] * 29 + ["female.", "male"])
    with pytest.raises(TypeError, match=r"rarest: 'female\.' in 1 of 60 rows\."):
        latent_correlation(table)


@pytest.mark.parametrize("triangle", [np.tri(6, dtype=bool), np.tri(6, dtype=bool).T])
def test_one_triangle_of_a_matrix(triangle):
    with pytest.raises(ValueError, match="triangle"):
        sparsecca.cca(RNA.corr().where(triangle), 3)


@pytest.mark.parametrize("total", [1, 100])
def test_shares_with_the_taxa_in_rows(total):
    shares = total * np.random.default_rng(0).dirichlet(np.ones(12), 40)
    mixedcorr.modified_clr(shares)  # the suite would turn a warning into an error
    with pytest.warns(mixedcorr.TableWarning, match="transpose"):
        mixedcorr.modified_clr(shares.T)


def test_groups_with_their_samples_in_columns():
    table = RNA.add_prefix("sample", axis=0)
    with pytest.raises(ValueError, match="transpose each table"):
        decomposition.compare_groups([table[:25].T, table[25:].T], latent_correlation)


def test_an_ordinary_wide_table_is_not_told_to_transpose():
    with pytest.raises(ValueError, match="rows") as raised:
        latent_correlation(RNA[:2])
    assert "transpose" not in str(raised.value)


def test_a_changed_part_is_told_to_pass_its_names():
    with pytest.raises(ValueError, match=r"other values\. To choose those columns, pass its"):
        mixedcorr.pair_tests(np.exp(RNA), RNA[["a", "b"]])


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_statistic_may_choose_its_columns_by_a_part_of_the_table(library):
    def pvalue(x):
        return inference.permutation_test(
            lambda rows: sparsecca.regression_cca(rows, x, penalty=0.01, rng=0).correlations,
            library(RNA),
            x,
            n_resamples=9,
            rng=0,
        ).pvalue

    assert pvalue(library(RNA[["a", "b"]])) == pvalue(["a", "b"])


def test_parts_of_the_table_beside_a_single_indicator():
    table = RNA.assign(kind=list("ABC") * 20)[["kind", *RNA]]
    estimator = partial(latent_correlation, types={"kind": "indicator"})
    found, expected = (
        sparsecca.cross_validate(table, estimator, {"u": u, "v": v, "w": ["kind=B"]}, rng=0)
        for u, v in [(RNA[["a", "b"]], RNA["d"]), (["a", "b"], ["d"])]
    )
    assert found == expected


def test_columns_with_a_mean_of_one_are_not_shares():
    table = np.exp(samples.normal(100, 6))
    assert latent_correlation(table / table.mean(axis=0)) == latent_correlation(table)
