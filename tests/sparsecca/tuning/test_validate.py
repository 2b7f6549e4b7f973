import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot

import sparsecca
from mixedcorr import latent_correlation, latent_scores
from sparsecca import cca, cross_validate, scores, sparse_cca
from tests import samples, shared

TABLE = pd.DataFrame(samples.normal(120, 8), columns=list("abcdefgh"))


def pearson(table):
    return np.corrcoef(np.asarray(table).T)


def test_scores_equal_ridge_cca_judged_on_each_fold():
    tuning = cross_validate(TABLE, pearson, 4, penalties=0, ridges=[0.2, 3], rng=0)
    ranks = latent_scores(TABLE, "ordinal")
    for (fold, point, _), found in np.ndenumerate(tuning.fold_scores):
        held = tuning.folds == fold
        pairs = cca(pearson(TABLE[~held]), 4, n_components=1, ridge=tuning.ridges[point])
        u, v = scores(pairs, ranks[held], standardize=False)
        assert found == pytest.approx(np.corrcoef(u.T, v.T)[0, 1], abs=1e-3)
    each = tuning.fold_scores[..., 0]
    chosen = [np.delete(each, fold, axis=0).mean(axis=0).argmax() for fold in range(5)]
    assert tuning.held_out[0] == pytest.approx(each[range(5), chosen].mean())


def test_the_best_fit_is_that_of_its_penalties():
    best = cross_validate(TABLE, latent_correlation, 4, rng=0).best
    options = {"penalty": best.penalties[0], "ridge": best.ridge}
    np.testing.assert_allclose(
        sparse_cca(latent_correlation(TABLE), 4, **options).x_weights, best.x_weights, atol=1e-6
    )
    assert best.x_names == tuple("abcd")


def test_noise_gives_nothing_on_average():
    tables = np.random.default_rng(0).normal(size=(30, 80, 30))
    found = [cross_validate(table, pearson, 15, ridges=1, rng=0) for table in tables]
    assert abs(np.mean([x.held_out for x in found])) < 0.08
    assert np.mean([x.best.correlations for x in found]) > 0.3
    assert np.mean(["cannot be told from 0" in repr(x).splitlines()[0] for x in found]) >= 0.9


def test_only_the_true_pair_is_told_from_0():
    tuning = cross_validate(samples.normal(400, 12), pearson, 6, n_components=2, rng=0)
    assert ["cannot" in line for line in repr(tuning).splitlines()[:2]] == [False, True]
    ax = sparsecca.plot.tuning(tuning, pair=1)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), tuning.scores[:6, 1])
    pyplot.close(ax.figure)


def test_subjects_stay_whole_and_are_no_variable():
    labels = np.arange(120) // 3
    expected = cross_validate(TABLE, pearson, 4, subjects=labels, rng=0)
    assert (expected.folds.reshape(-1, 3) == expected.folds[::3, None]).all()
    table = TABLE.assign(id=labels)[["id", *TABLE]]
    for data, subjects in (
        (table, "id"),
        (table, table.id),
        (pl.from_pandas(table), "id"),
        (table.values, 0),
    ):
        found = cross_validate(data, pearson, [1, 2, 3, 4], subjects=subjects, rng=0)
        np.testing.assert_allclose(found.scores, expected.scores)


def test_an_estimator_may_reorder_and_drop_columns():
    found = cross_validate(TABLE, lambda t: t[list("gfedcba")].corr(), list("abcd"), rng=0)
    expected = cross_validate(TABLE[list("abcdefg")], pd.DataFrame.corr, 4, rng=0)
    np.testing.assert_allclose(found.scores, expected.scores)


def test_the_breast_tables_on_the_test_tumours():
    train, test = (
        shared.table(f"breast_{x}.csv.gz").filter(like="rna:") for x in ("train", "test")
    )
    best = cross_validate(train, latent_correlation, 200, rng=0).best
    u, v = scores(best, latent_scores(test, reference=train), standardize=False)
    assert np.corrcoef(u.T, v.T)[0, 1] > 0.945


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"folds": 60}, "Lower folds"),
        ({"penalties": [1.5]}, "shares"),
        ({"ridges": [-1]}, "not negative"),
        ({"subjects": np.arange(120) // 2, "folds": np.arange(120) % 2}, "never split"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        cross_validate(TABLE, pearson, 4, **options)
