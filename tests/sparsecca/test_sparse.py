import numpy as np
import pytest
import scipy.linalg

import mixedcorr
import sparsecca
from sparsecca import cca, sparse_cca
from tests import samples, shared


def two_pairs():
    matrix = np.eye(12)
    matrix[0, 6] = matrix[6, 0] = 0.8
    matrix[2, 9] = matrix[9, 2] = -0.6
    return matrix


@pytest.mark.parametrize("case", ["bic1", "bic2", "fixed"])
def test_mixedcca_on_a_small_matrix(case):
    reference = shared.reference("mixedcca_small")
    expected = reference[case]
    penalty = tuple(expected["penalties"]) if case == "fixed" else case
    pairs = sparse_cca(reference["matrix"], 25, n_samples=100, penalty=penalty)
    sign = np.sign(pairs.x_weights[:, 0] @ expected["x_weights"])
    np.testing.assert_allclose(sign * pairs.x_weights[:, 0], expected["x_weights"], atol=1e-3)
    np.testing.assert_allclose(sign * pairs.y_weights[:, 0], expected["y_weights"], atol=1e-3)
    np.testing.assert_allclose(pairs.penalties[0], expected["penalties"], rtol=1e-6)


@pytest.mark.parametrize("case", ["bic1", "bic2"])
def test_mixedcca_on_tcga(case):
    expected, estimate = shared.reference("mixedcca_tcga")[case], shared.tcga_estimate()
    pairs = sparse_cca(estimate, 891, penalty=case)
    assert pairs.correlations[0] == pytest.approx(expected["correlation"], abs=0.005)
    for side in "xy":
        index, ours = getattr(pairs, f"{side}_index"), getattr(pairs, f"{side}_weights")[:, 0]
        theirs = np.array([expected[f"{side}_weights"].get(estimate.names[j], 0) for j in index])
        block = estimate.matrix[np.ix_(index, index)]
        assert abs(ours @ block @ theirs) / np.sqrt(theirs @ block @ theirs) > 0.99


def test_deflation_finds_both_planted_pairs():
    pairs = sparse_cca(two_pairs(), 6, n_samples=200, n_components=2)
    np.testing.assert_allclose(pairs.correlations, [0.8, 0.6])
    np.testing.assert_allclose(pairs.x_weights, np.eye(6)[:, [0, 2]])
    np.testing.assert_allclose(pairs.y_weights, np.eye(6)[:, [0, 3]] * [1, -1])


def test_a_start_chooses_the_local_optimum():
    pairs = sparse_cca(two_pairs(), 6, penalty=0.1, start=(np.eye(6)[2], np.eye(6)[3]))
    assert pairs.correlations == pytest.approx([0.6])
    assert sparse_cca(two_pairs(), 6, penalty=0.1, start=pairs).correlations == pytest.approx([0.6])


@pytest.mark.parametrize("p", [1, 4, 7])
def test_no_penalty_gives_classical_cca(p):
    matrix = np.cov((samples.normal(200, 8) * np.arange(1, 9)).T)
    found, expected = sparse_cca(matrix, p, penalty=(0, 0)), cca(matrix, p, n_components=1)
    np.testing.assert_allclose(found.x_weights, expected.x_weights, atol=1e-7)
    np.testing.assert_allclose(found.y_weights, expected.y_weights, atol=1e-7)


@pytest.mark.parametrize("criterion", ["bic1", "bic2"])
def test_the_curve_is_the_papers_criterion(criterion):
    matrix = np.corrcoef(samples.normal(60, 9).T)
    curve = sparse_cca(matrix, 8, n_samples=60, penalty=criterion).x_curves[0]
    path = sparsecca.lasso_path(matrix[:8, :8], matrix[:8, 8], curve.penalties)
    error = np.array([np.r_[w, -1] @ matrix @ np.r_[w, -1] for w in path])
    size = (path != 0).sum(axis=1)
    fit = error if criterion == "bic1" else np.log(60 / (60 - size) * error)
    np.testing.assert_allclose(curve.values, fit + size * np.log(60) / 60, atol=1e-8)


def test_more_columns_than_rows():
    pairs = sparse_cca(np.corrcoef(samples.normal(12, 80).T), 40, n_samples=12)
    assert pairs.converged
    assert 0 < np.count_nonzero(pairs.x_weights) < 12


@pytest.mark.parametrize(
    ("matrix", "penalty"), [(two_pairs(), (2, 0)), (two_pairs(), (0, 2)), (np.eye(12), "bic2")]
)
def test_nothing_selected_gives_zeros_and_a_warning(matrix, penalty):
    with pytest.warns(sparsecca.DegenerateWarning, match="zero weights") as caught:
        pairs = sparse_cca(matrix, 6, n_samples=50, penalty=penalty)
    assert caught[0].filename == __file__
    assert not np.r_[pairs.x_weights.ravel(), pairs.y_weights.ravel(), pairs.correlations].any()


def test_stopping_short_is_reported():
    with pytest.warns(sparsecca.ConvergenceWarning):
        assert not sparse_cca(
            np.corrcoef(samples.normal(50, 8).T), 4, penalty=0.05, max_iter=1
        ).converged


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs n_samples"),
        ({"penalty": "aic"}, "penalty must be"),
        ({"penalty": (-1, 0)}, "not negative"),
        ({"penalty": 0.1, "n_components": 7}, "from 1 to 6"),
        ({"penalty": 0.1, "start": ([1], [1])}, "start must"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        sparse_cca(two_pairs(), 6, **options)


def test_an_indefinite_block_names_the_cure():
    matrix = scipy.linalg.block_diag([[1, 1.1], [1.1, 1]], 1)
    with pytest.raises(ValueError, match=r"x columns is indefinite.*nearest_correlation"):
        sparse_cca(matrix, 2, n_samples=50)


def test_the_second_start_finds_a_pair_among_strong_factors():
    rng = np.random.default_rng(0)
    sets = rng.normal(size=(2, 150, 5)) @ rng.normal(0, 0.5, (2, 5, 500)) + rng.normal(
        size=(2, 150, 500)
    )
    sets[:, :, :5] += 1.5 * rng.normal(size=(150, 1))
    pairs = sparse_cca(np.corrcoef(np.hstack(sets).T), 500, n_samples=150, penalty="bic1")
    for weights in (pairs.x_weights, pairs.y_weights):
        assert np.abs(weights[:5]).sum() > 0.7 * np.abs(weights).sum()


def test_later_variates_are_sums_with_the_earlier_ones_regressed_out():
    table = samples.normal(1000, 40)
    table = (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)
    matrix = np.corrcoef(table.T)
    pairs = sparse_cca(matrix, 20, n_samples=1000, n_components=4)
    assert pairs.correlations[1:].max() < 0.3
    variates = []
    for columns, weights in ((table[:, :20], pairs.x_weights), (table[:, 20:], pairs.y_weights)):
        q, r = np.linalg.qr(columns @ weights)
        variates.append(q * r.diagonal())
    u, v = variates
    np.testing.assert_allclose(sparsecca.scores(pairs, table), variates, atol=1e-8)
    np.testing.assert_allclose(pairs.correlations, (u * v).sum(axis=0) / 999)
    np.testing.assert_allclose(pairs.x_loadings, table[:, :20].T @ u / 999, atol=1e-10)
    np.testing.assert_allclose(sparsecca.held_out_correlation(pairs, matrix), pairs.correlations)


def test_hotellings_deflation_is_that_of_deflate():
    matrix, options = np.corrcoef(samples.normal(200, 10).T), {"penalty": 0.02, "start": "ridge"}
    both = sparse_cca(matrix, 5, n_components=2, deflation="hotelling", **options)
    second = sparse_cca(sparsecca.deflate(matrix, sparse_cca(matrix, 5, **options)), 5, **options)
    np.testing.assert_allclose(both.x_weights[:, 1:], second.x_weights, atol=1e-7)


@pytest.mark.parametrize(("ridge", "count"), [(0, 3), ((0.5, 2), 1)])
def test_unpenalised_pairs_are_those_of_cca(ridge, count):
    matrix = samples.sample_correlation(np.random.default_rng(0), 9, 40)
    options = {"ridge": ridge, "n_components": count}
    found, expected = sparse_cca(matrix, 4, penalty=0, **options), cca(matrix, 4, **options)
    np.testing.assert_allclose(found.y_weights, expected.y_weights, atol=1e-5)


def test_five_pairs_of_the_breast_tables():
    table = shared.table("breast_train.csv.gz").filter(like="rna:")
    pairs = sparse_cca(mixedcorr.latent_correlation(table), 200, n_components=5, ridge=0.1)
    assert (pairs.correlations > 0.5).all()


def test_a_fit_through_null_directions_warns_and_a_ridge_stops_it():
    estimate = mixedcorr.latent_correlation(np.random.default_rng(0).normal(size=(60, 80)))
    with pytest.warns(sparsecca.DegenerateWarning, match="Set a ridge"):
        assert sparse_cca(estimate, 40, penalty=0.01).correlations[0] > 0.95
    assert sparse_cca(estimate, 40, ridge=0.5).correlations[0] < 0.8
