"""Arrow and polars tables are read as pandas reads them, and come back valid."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import inference
import mixedcorr
from mixedcorr import latent_correlation

COUNTS = {"a": [3, 9, 4, 7], "b": [5, None, 2, 8], "c": [1, 6, 6, 2]}
RESPONSE = np.random.default_rng(0).normal(size=90)


@pytest.mark.parametrize("library", [pl.DataFrame, pa.table])
def test_a_missing_value_comes_back_as_a_null(library):
    found = pa.table(mixedcorr.modified_clr(library(COUNTS)))
    assert found["b"].is_null().to_pylist() == [False, True, False, False]


@pytest.mark.parametrize("index", [None, list("wxyz"), [5, 3, 9, 4]])
def test_a_returned_arrow_table_goes_back_to_pandas(index):
    counts = pd.DataFrame(COUNTS, index, dtype="Int64")
    found = mixedcorr.modified_clr(pa.Table.from_pandas(counts)).to_pandas()
    pd.testing.assert_frame_equal(found.astype(float), mixedcorr.modified_clr(counts))


@pytest.mark.parametrize("ordered", [True, False])
def test_categories_keep_the_order_that_pandas_gave_them(ordered):
    dose = pd.Categorical.from_codes(np.arange(90) % 3, ["placebo", "low", "high"], ordered)
    table = pd.DataFrame({"response": RESPONSE, "dose": dose})
    found = latent_correlation(pa.Table.from_pandas(table), {"dose": "indicator"})
    assert found == latent_correlation(table, {"dose": "indicator"})


@pytest.mark.filterwarnings("ignore:.*has two labels")
def test_string_views_with_a_null():
    table = pl.DataFrame({"response": RESPONSE, "sex": ["f", "m"] * 44 + [None, "m"]})
    views = pa.table(table)
    assert latent_correlation(views) == latent_correlation(table)
    assert mixedcorr.impute(views, rng=0).to_pydict() == mixedcorr.impute(table, rng=0).to_dict(
        as_series=False
    )
    intervals = [
        inference.bootstrap(latent_correlation, rows, n_resamples=20, rng=0)
        for rows in (views, table)
    ]
    assert intervals[0] == intervals[1]


def test_an_arrow_table_without_its_index_column_goes_back_to_pandas():
    counts = pd.DataFrame(COUNTS, list("wxyz"))
    found = mixedcorr.modified_clr(pa.Table.from_pandas(counts).select(list(COUNTS)))
    np.testing.assert_array_equal(found.to_pandas(), mixedcorr.modified_clr(counts))
