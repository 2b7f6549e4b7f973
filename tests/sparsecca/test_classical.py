import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from sparsecca import cca, deflate, held_out_correlation, scores
from tests import naive, samples


@given(samples.generators, st.integers(1, 6), st.integers(1, 6))
def test_pairs_are_canonical(rng, p, q):
    matrix = samples.sample_correlation(rng, p + q, 60)
    pairs, k = cca(matrix, p), min(p, q)
    a, b = pairs.x_weights, pairs.y_weights
    np.testing.assert_allclose(
        pairs.correlations, naive.canonical_correlations(matrix, p), atol=1e-6
    )
    np.testing.assert_allclose(a.T @ matrix[:p, :p] @ a, np.eye(k), atol=1e-7)
    np.testing.assert_allclose(a.T @ matrix[:p, p:] @ b, np.diag(pairs.correlations), atol=1e-7)
    assert (a.max(axis=0) == np.abs(a).max(axis=0)).all()


@pytest.mark.parametrize("p", [3, 60])
def test_ridge_solves_its_eigenproblem(p):
    matrix = np.corrcoef(samples.normal(50, 2 * p + 1).T)
    xx, xy, yy = (
        matrix[:p, :p] + 0.2 * np.eye(p),
        matrix[:p, p:],
        matrix[p:, p:] + 0.5 * np.eye(p + 1),
    )
    expected = scipy.linalg.eigh(xy @ np.linalg.solve(yy, xy.T), xx)[1][:, -1]
    expected /= np.sqrt(expected @ matrix[:p, :p] @ expected)
    found = cca(matrix, p, ridge=(0.2, 0.5), n_components=1).x_weights[:, 0]
    np.testing.assert_allclose(found, expected * np.sign(expected @ found), atol=1e-9)


def test_a_failed_svd_falls_back(monkeypatch):
    matrix = np.corrcoef(samples.normal(50, 6).T)
    monkeypatch.setattr(scipy.linalg.lapack, "dgesdd", lambda *_, **__: (None, None, None, 1))
    np.testing.assert_allclose(cca(matrix, 3).correlations, naive.canonical_correlations(matrix, 3))


def test_scores_loadings_and_redundancy_match_the_rows():
    table = samples.normal(100, 7) * np.arange(1, 8)
    pairs = cca(np.corrcoef(table.T), 4)
    u, v = scores(pairs, table)
    observed = np.corrcoef(np.c_[table, u, v].T)
    np.testing.assert_allclose(observed[7:10, 10:].diagonal(), pairs.correlations)
    np.testing.assert_allclose(pairs.x_loadings, observed[:4, 7:10])
    np.testing.assert_allclose(pairs.y_redundancy, (observed[4:7, 7:10] ** 2).mean(axis=0))
    assert pairs.y_explained_variance.sum() == pytest.approx(1)
    np.testing.assert_allclose(abs(cca(np.cov(table.T), 4).x_loadings), abs(pairs.x_loadings))
    with pytest.raises(ValueError, match="standardize=False"):
        scores(pairs, table[:1])


def test_ways_to_select_columns():
    matrix = pd.DataFrame(samples.normal(50, 5), columns=list("abcde")).corr()
    for x in (["a", "b"], [0, 1], slice(2), matrix.columns < "c", matrix.columns[:2]):
        assert cca(matrix, x) == cca(matrix, 2)
    pairs = cca(matrix, "e", ["c", "a"])
    assert (pairs.x_names, pairs.y_names, pairs.y_index.tolist()) == (("e",), ("c", "a"), [2, 0])


@pytest.mark.parametrize(
    ("x", "y", "cause"),
    [(0, None, "leading"), (["z"], None, "Unknown column 'z'"), (2, "b", "'b' is selected twice"),
     (list("abc"), None, "y holds no column"), ([7], None, "Unknown column 7")],
)  # fmt: skip
def test_bad_selections(x, y, cause):
    with pytest.raises(ValueError, match=cause):
        cca(pd.DataFrame(np.eye(3), columns=list("abc")), x, y)


def test_singular_and_indefinite_blocks_name_the_cure():
    table = pd.DataFrame(samples.normal(50, 3), columns=list("abc")).assign(d=lambda t: t.b + t.c)
    with pytest.raises(ValueError, match=r"singular: column 'd'.*ridge"):
        cca(table.corr(), 1)
    matrix = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    for bad, x in ((scipy.linalg.block_diag(matrix, 1), 3), (matrix, 2)):
        with pytest.raises(ValueError, match=r"indefinite.*nearest_correlation"):
            cca(bad, x)


def test_deflation_leaves_the_later_pairs():
    matrix = np.corrcoef(samples.normal(50, 7).T)
    left = deflate(matrix, cca(matrix, 4, n_components=1))
    np.testing.assert_allclose(
        cca(left, 4).correlations[:2], naive.canonical_correlations(matrix, 4)[1:]
    )


def test_held_out_correlation_matches_columns_by_name():
    train, test = (
        pd.DataFrame(samples.normal(80, 5, seed), columns=list("abcde")) for seed in (0, 1)
    )
    pairs = cca(train.corr(), 2)
    expected = np.corrcoef(*(side.T for side in scores(pairs, test)))[:2, 2:].diagonal()
    np.testing.assert_allclose(held_out_correlation(pairs, test.iloc[:, ::-1].corr()), expected)
    with pytest.raises(ValueError, match="'a', which the pairs use"):
        held_out_correlation(pairs, test.iloc[:, 1:].corr())
