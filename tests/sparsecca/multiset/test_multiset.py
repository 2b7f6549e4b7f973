import functools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import inference
from mixedcorr import latent_correlation, latent_scores
from sparsecca import (
    DegenerateWarning,
    cross_validate,
    held_out_correlation,
    multiset_cca,
    regression_cca,
    scores,
    sparse_cca,
)
from tests import samples, shared

SETS = {key: [f"{key}{j}" for j in range(8)] for key in "abc"}


def study(n=300, seed=0, strength=1.0):
    """One factor on the first two columns of each set, and a weaker one on the next two."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, 3, 8))
    values[..., :2] += 1.5 * strength * rng.normal(size=(n, 1, 1))
    values[..., 2:4] += 0.8 * strength * rng.normal(size=(n, 1, 1))
    return pd.DataFrame(values.reshape(n, -1), columns=np.concatenate(list(SETS.values())))


@pytest.mark.parametrize("case", ["all", "politics_hub"])
def test_rgcca_reference(case):
    reference = shared.reference("rgcca_russett")
    expected, matrix = reference[case], shared.table("russett.csv").corr()
    fit = multiset_cca(matrix, reference["sets"], connections=expected["connections"], penalty=0)
    np.testing.assert_allclose(fit.correlations[0], expected["correlations"], atol=1e-4)
    ours, theirs = np.vstack(fit.weights)[:, 0], np.concatenate(list(expected["weights"].values()))
    np.testing.assert_allclose(ours * np.sign(ours @ theirs), theirs, atol=1e-3)


def test_no_general_optimiser_finds_a_larger_sum():
    rng = np.random.default_rng(0)
    matrix, links = (
        samples.sample_correlation(rng, 9, 60),
        np.array([[0, 1, 2], [1, 0, 0], [2, 0, 0]]),
    )
    member = np.kron(np.eye(3), np.ones((3, 1)))

    def loss(w):
        covariance = (member * w[:, None]).T @ matrix @ (member * w[:, None])
        return -(links * covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))).sum()

    best = min(optimize.minimize(loss, rng.normal(size=9)).fun for _ in range(5))
    fit = multiset_cca(matrix, np.arange(9).reshape(3, 3), connections=links, penalty=0)
    assert (links * fit.correlations[0]).sum() == pytest.approx(-best, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"penalty": 0.1, "ridge": 0.5}, {"penalty": "bic1"}])
def test_two_sets_are_sparse_cca(options):
    estimate = latent_correlation(study())
    fit = multiset_cca(estimate, [SETS["a"], SETS["b"]], n_components=2, **options)
    pairs = sparse_cca(estimate, SETS["a"], SETS["b"], n_components=2, **options)
    np.testing.assert_allclose(fit.correlations[:, 0, 1], pairs.correlations)
    np.testing.assert_allclose(fit.rotations, [pairs.x_rotations, pairs.y_rotations], atol=1e-12)


@pytest.mark.parametrize("penalty", ["bic2", 0, (0.03, 0.02, 0.05, 0)])
def test_every_figure_is_that_of_the_scores(penalty):
    table = study().assign(outcome=lambda t: t.a0 + t.b2)
    sets = SETS | {"outcome": "outcome"}
    fit = multiset_cca(table.corr(), sets, n_components=3, n_samples=300, penalty=penalty)
    variates = np.array(scores(fit, table))
    np.testing.assert_allclose(
        [np.corrcoef(x) for x in variates.transpose(2, 0, 1)], fit.correlations
    )
    np.testing.assert_allclose(
        held_out_correlation(fit, table.iloc[:, ::-1].corr()), fit.correlations
    )
    for own, loadings, key in zip(variates, fit.loadings, SETS, strict=False):
        both = np.corrcoef(own.T, table[sets[key]].T)
        np.testing.assert_allclose(both[:3, :3], np.eye(3), atol=1e-9)
        np.testing.assert_allclose(both[3:, :3], loadings, atol=1e-9)
    np.testing.assert_allclose(np.abs(fit.weights[3]), 1)


def test_the_planted_columns_are_found_and_stay():
    def fit(rows):
        return multiset_cca(latent_correlation(rows.clip(-0.5)), SETS, n_components=2)

    shares = inference.selection_frequency(inference.subsample(fit, study(), n_resamples=10, rng=0))
    for i, planted in enumerate((("0", "1"), ("2", "3"))):
        true = np.array([name.endswith(planted) for name in shares.names])
        assert shares[true, i].min() == 1
        assert shares[~true, i].mean() < 0.2


def test_cross_validation_tells_signal_from_noise():
    tuned = cross_validate(study(), latent_correlation, SETS, n_components=2, rng=0)
    # Two columns a set: 2 s² / (2 s² + 1).
    assert (np.abs(tuned.held_out - [4.5 / 5.5, 1.28 / 2.28]) < 2 * tuned.standard_error).all()
    assert tuned.best.sets == tuple(SETS)
    noise = cross_validate(study(strength=0), latent_correlation, list(SETS.values()), rng=0)
    assert "cannot be told from 0" in repr(noise)


def test_labelled_options_are_matched_by_set():
    matrix, hub = study().corr(), np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    labelled = pd.DataFrame(hub, list(SETS), list(SETS)).iloc[::-1, ::-1]
    assert multiset_cca(
        matrix, SETS, connections=labelled, penalty={"c": 0.3, "b": 0.2, "a": 0.1}
    ) == multiset_cca(matrix, SETS, connections=hub, penalty=[0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("sets", "connections", "message"),
    [
        ({"a": [0, 1], "b": [1, 2]}, None, "1 is selected twice, in set 'a' and in set 'b'"),
        ({"a": [0], "b": [], "c": [2]}, None, "Set 'b' is empty"),
        ([[0, 1]], None, "at least two"),
        ([1, 2, 3], None, "sizes of the sets"),
        ([[0], [1], [2]], [[1, 1, 0], [1, 1, 0], [0, 0, 1]], "leave set 2 alone"),
        ([[0], [1], [2], [3]], np.kron(np.eye(2), np.ones((2, 2))), "no path from set 0 to set 2"),
        ([[0], [1], [2]], np.tri(3), "symmetric"),
        ([[0], [1], [2]], -np.ones((3, 3)), "not negative"),
    ],
)
def test_bad_sets_are_named(sets, connections, message):
    with pytest.raises(ValueError, match=message):
        multiset_cca(samples.one_factor(6), sets, connections=connections, penalty=0)


def test_an_emptied_set_is_named():
    with pytest.warns(DegenerateWarning, match="in set 'b'"):
        fit = multiset_cca(study().corr(), SETS, penalty=[0.1, 5, 0.1])
    assert fit.correlations[0, 0, 1] == 0 < fit.correlations[0, 0, 2]


@pytest.mark.parametrize("kind", ["sets", "pairs", "regression"])
@pytest.mark.parametrize("named", [True, False])
def test_one_row_of_one_side_is_enough(kind, named):
    table = study() if named else study().to_numpy()
    fit, side = {
        "sets": lambda: (multiset_cca(latent_correlation(table), np.arange(24).reshape(3, 8)), 1),
        "pairs": lambda: (sparse_cca(latent_correlation(table), 8, range(8, 16)), "y"),
        "regression": lambda: (regression_cca(table, 8, range(8, 16), rng=0), "y"),
    }[kind]()
    row = table[SETS["b"][::-1]][5:6] if named else table[5:6, 8:16]
    expected = scores(fit, table, standardize=False)[1][5:6]
    np.testing.assert_allclose(scores(fit, row, side=side, standardize=False), expected)
    with pytest.raises(ValueError, match="pass side="):
        scores(fit, row, standardize=False)
    with pytest.raises(ValueError, match="side must be one of"):
        scores(fit, row, side="z")


def test_the_test_tumours_are_classified_without_their_proteins():
    train, test = shared.table("breast_train.csv.gz"), shared.table("breast_test.csv.gz")
    sets = {x: list(train.filter(regex=f"^{x}")) for x in ("mrna", "mirna", "protein", "subtype")}
    estimator = functools.partial(latent_correlation, types={"subtype": "indicator"})
    fit = multiset_cca(estimator(train), sets, n_components=2)

    def placed(rows):
        latent = {
            x: latent_scores(rows[sets[x]], reference=train[sets[x]]) for x in ("mrna", "mirna")
        }
        return np.hstack([scores(fit, x, side=key, standardize=False) for key, x in latent.items()])

    model = LinearDiscriminantAnalysis().fit(placed(train), train.subtype)
    assert model.score(placed(test), test.subtype) >= 0.9
