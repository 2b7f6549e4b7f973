import importlib
import sys
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from sklearn.cross_decomposition import CCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from mixedcorr import elliptical_correlation, latent_correlation, latent_scores
from mixedcorr.sklearn import LatentScores
from sparsecca import DegenerateWarning, scores, sparse_cca
from sparsecca.sklearn import SparseCCA
from tests import samples

TABLE = samples.mixed(300)
X, Y = TABLE.iloc[:, :3], TABLE.iloc[:, 3:]
ESTIMATORS = [LatentScores(), SparseCCA(), SparseCCA(estimator=latent_correlation)]


@pytest.mark.filterwarnings("ignore::UserWarning")  # their tables are tiny, or have missing values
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
        "check_set_output_transform",
        "check_transformer_get_feature_names_out",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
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


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_rows_of_y_in_another_order_are_refused_even_after_a_step(output):
    shuffled = Y.sample(frac=1, random_state=0)
    pipeline = make_pipeline(LatentScores(), SparseCCA()).set_output(transform=output)
    for model in (SparseCCA(), pipeline):
        with pytest.raises(ValueError, match="row labels of Y"):
            model.fit(X, shuffled)
        with pytest.raises(ValueError, match="row labels of Y"):
            model.fit(X, Y).score(X, shuffled)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_numbered_columns_are_matched_by_their_numbers(estimator):
    genes = X.set_axis([1017, 7157, 4609], axis=1)
    model = sklearn.clone(estimator).fit(genes, Y)
    np.testing.assert_allclose(model.transform(genes[[4609, 1017, 7157]]), model.transform(genes))


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_the_global_output_changes_no_score(estimator, output):
    expected = sklearn.clone(estimator).fit(X, Y).score(X, Y)
    with sklearn.config_context(transform_output=output):
        assert sklearn.clone(estimator).fit(X, Y).score(X, Y) == expected


@pytest.mark.parametrize("convert", [pa.Table.from_pandas, pl.from_pandas])
def test_other_libraries_give_the_fit_of_pandas(convert):
    labelled = X.set_axis(np.arange(300) ** 2)  # Arrow stores this index as a column
    found = SparseCCA().fit(convert(labelled), Y.to_numpy())
    np.testing.assert_array_equal(found.x_weights_, SparseCCA().fit(X, Y).x_weights_)


@pytest.mark.filterwarnings("ignore::mixedcorr.TableWarning")
def test_two_classes_as_text_keep_their_codes_in_new_rows():
    classes = np.where(Y.ordinal > 1, "severe", "mild")
    as_text = SparseCCA(estimator=latent_correlation).fit(X, classes)
    as_numbers = SparseCCA(estimator=latent_correlation).fit(X, classes == "severe")
    severe = classes == "severe"
    np.testing.assert_allclose(
        as_text.transform(X[severe], classes[severe]),
        as_numbers.transform(X[severe], severe[severe]),
    )


@pytest.mark.parametrize("n_rows", [1, 2])
def test_too_few_rows_have_no_score(n_rows):
    with pytest.warns(DegenerateWarning, match="LeaveOneOut"):
        assert np.isnan(SparseCCA().fit(X, Y).score(X[:n_rows], Y[:n_rows]))


def test_pearsons_weights_are_scored_on_the_values():
    x, y = np.split(np.exp(2 * samples.normal(200, 6)), 2, axis=1)
    model = SparseCCA(estimator=partial(elliptical_correlation, method="pearson")).fit(x, y)
    u = (x / x.std(axis=0)) @ model.x_weights_[:, 0]
    v = (y / y.std(axis=0)) @ model.y_weights_[:, 0]
    assert model.score(x, y) == pytest.approx(np.corrcoef(u, v)[0, 1])


def test_indicators_take_the_names_of_the_input_features():
    model = LatentScores({1: "indicator"}).fit(np.c_[X.continuous, np.arange(300) % 3])
    assert list(model.get_feature_names_out(["age", "site"])) == ["age", "site=1", "site=2"]


@pytest.mark.parametrize("ids", [[f"s{i}" for i in range(300)], range(1000, 1300)])
def test_folds_are_matched_by_position_where_only_one_table_has_ids(ids):
    found = cross_val_score(SparseCCA(), X.set_axis(ids), Y, cv=3, error_score="raise")
    np.testing.assert_array_equal(found, cross_val_score(SparseCCA(), X, Y, cv=3))


def test_scores_carry_the_row_labels():
    variate = SparseCCA().fit(X, Y).transform(X[::-1])
    assert list(variate.row_labels) == list(X.index[::-1])
