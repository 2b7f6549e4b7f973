import importlib
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.cross_decomposition import CCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from mixedcorr import latent_correlation, latent_scores
from mixedcorr.sklearn import LatentScores
from sparsecca import scores, sparse_cca
from sparsecca.sklearn import SparseCCA
from tests import samples

TABLE = samples.mixed(300)
X, Y = TABLE.iloc[:, :3], TABLE.iloc[:, 3:]
ESTIMATORS = [LatentScores(), SparseCCA(), SparseCCA(estimator=latent_correlation)]


@pytest.mark.filterwarnings("ignore::UserWarning")  # their tables are tiny, or have gaps
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimator_checks(estimator):
    assert len(estimator_checks.check_estimator(estimator)) > 40


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_checks_of_names_and_output(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)


def test_latent_scores_keep_categories_and_name_indicators():
    table = X.assign(
        grade=pd.Categorical.from_codes(Y.ordinal.astype(int), list("dcba"), ordered=True),
        site=np.array(["north", "south", "west"])[np.arange(300) % 3],
    )
    model = LatentScores({"site": "indicator"}).set_output(transform="pandas").fit(table[:200])
    expected = latent_scores(table[200:201], {"site": "indicator"}, reference=table[:200])
    found = model.transform(table[200:201])
    assert (tuple(found.columns), found.index[0]) == (expected.names, 200)
    np.testing.assert_array_equal(found, expected)
    assert (
        make_pipeline(model, LogisticRegression()).fit(table, X.binary).score(table, X.binary) == 1
    )


def test_unpenalised_pairs_are_those_of_scikit_learn():
    ours, theirs = SparseCCA(penalty=0), CCA(1, tol=1e-14, max_iter=5000)
    found = [x.fit(X[:200], Y[:200]).transform(X[200:], Y[200:]) for x in (ours, theirs)]
    for a, b in zip(*found, strict=True):
        assert abs(np.corrcoef(a.T, b.T)[0, 1]) == pytest.approx(1)
    expected = np.corrcoef(*np.hstack(found[1]).T)[0, 1]
    assert ours.score(X[200:], Y.iloc[200:, ::-1]) == pytest.approx(expected)


def test_a_latent_estimator_scores_new_rows_by_their_ranks():
    model = SparseCCA(estimator=latent_correlation).fit(np.exp(3 * X[:200]), Y[:200])
    pairs = sparse_cca(latent_correlation(TABLE[:200]), 3)
    assert model.pairs_ == pairs
    latent = latent_scores(X[200:], reference=X[:200])
    expected = scores(pairs, latent, side="x", standardize=False)
    np.testing.assert_allclose(model.transform(np.exp(3 * X[200:])), expected, atol=0.15)


@pytest.mark.filterwarnings("ignore::sparsecca.DegenerateWarning")
def test_a_grid_search_over_a_pipeline_avoids_the_empty_fit():
    pipeline = make_pipeline(LatentScores(), SparseCCA()).set_output(transform="pandas")
    search = GridSearchCV(pipeline, {"sparsecca__penalty": [5.0, 0.05]}, cv=3).fit(X, Y)
    assert search.cv_results_["mean_test_score"][0] == 0 < search.best_score_
    assert list(search.transform(X)) == ["sparsecca0"]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    monkeypatch.delitem(sys.modules, "sparsecca.sklearn")
    with pytest.raises(ImportError, match="pip install scikit-learn"):
        importlib.import_module("sparsecca.sklearn")
