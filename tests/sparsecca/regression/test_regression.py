import functools

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import PredefinedSplit

import inference
import sparsecca
from sparsecca import DegenerateWarning, cca, regression_cca
from sparsecca.regression import alternation
from tests import naive, samples

DAYS = [f"day {day}" for day in range(1, 9)]
STEPS = np.triu(np.ones((8, 8)))
fit_trial = functools.partial(
    regression_cca, x=DAYS, y="marker", x_basis="steps", subjects="id", rng=0
)


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(60), rng.integers(1, 5, 60))
    table = pd.DataFrame(rng.gamma(2, size=(len(subject), 8)) * np.linspace(1, 2, 8), columns=DAYS)
    table["mass"] = rng.normal(2, 1, 60)[subject] + 0.2 * table[DAYS[0]]
    table["marker"] = table[DAYS[:3]].sum(axis=1) + 2 * table.mass + 2 * rng.normal(size=len(table))
    return table.assign(id=[f"s{i}" for i in subject])


def row_weights(table):
    return 1 / table.groupby("id").id.transform("size").to_numpy()


def standardized(columns, weights):
    centred = columns - np.average(columns, axis=0, weights=weights)
    scales = np.sqrt(np.average(centred**2, axis=0, weights=weights))
    return centred / scales, scales


@pytest.mark.parametrize("penalty", [0.02, 0.5])
@pytest.mark.parametrize("factors", [np.ones(8), np.linspace(0.5, 2, 8)])
def test_agrees_with_weighted_lasso(trial, penalty, factors):
    weights = row_weights(trial)
    design, scales = standardized(trial[DAYS].to_numpy() @ STEPS, weights)
    model = Lasso(penalty, tol=1e-14, max_iter=10**6).fit(design / factors, trial.marker, weights)
    expected = model.coef_ / factors / scales
    fit = fit_trial(trial, penalty=penalty, penalty_factors=factors)
    np.testing.assert_allclose(
        fit.slope * fit.x_coefficients[:, 0] / fit.y_weights[0], expected, atol=1e-6
    )
    np.testing.assert_allclose(fit.x_weights, STEPS @ fit.x_coefficients)
    assert fit.x_steps.tolist() == (np.flatnonzero(expected) + 1).tolist()
    covariance = np.cov(model.predict(design / factors), trial.marker, aweights=weights)
    assert fit.correlations[0] == pytest.approx(
        covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    )


def test_the_curve_agrees_with_lassocv(trial):
    fit, weights = fit_trial(trial), row_weights(trial)
    curve, design = fit.x_curves[0], standardized(trial[DAYS].to_numpy() @ STEPS, weights)[0]
    model = LassoCV(
        alphas=curve.penalties, cv=PredefinedSplit(fit.folds), tol=1e-12, max_iter=10**5
    )
    model.fit(design, trial.marker, sample_weight=weights)
    np.testing.assert_allclose(curve.values, model.mse_path_.mean(axis=1), rtol=1e-7)
    assert fit.penalties[0, 0] == pytest.approx(model.alpha_)
    assert (pd.Series(fit.folds).groupby(trial.id).nunique() == 1).all()
    assert fit_trial(trial, folds=fit.folds) == fit


@pytest.mark.parametrize("p", [1, 4, 7])
@pytest.mark.parametrize("penalty", [0, 1e-10])
def test_no_penalty_gives_classical_cca(p, penalty):
    table = samples.normal(150, 8) * np.arange(1, 9)
    fit = regression_cca(table, p, x_basis="steps", penalty=penalty)
    expected = cca(np.cov(table.T, bias=True), p, n_components=1)
    for field in ("correlations", "x_weights", "y_weights", "x_loadings", "y_redundancy"):
        for found in (fit, fit.unpenalized):
            np.testing.assert_allclose(getattr(found, field), getattr(expected, field), atol=1e-6)


def test_textbook_partial_correlation(trial):
    xy, xz, yz = trial[[DAYS[0], "marker", "mass"]].corr().to_numpy()[np.triu_indices(3, 1)]
    fit = regression_cca(trial, DAYS[0], "marker", covariates="mass", penalty=0)
    assert fit.correlations[0] == pytest.approx((xy - xz * yz) / np.sqrt((1 - xz**2) * (1 - yz**2)))
    assert regression_cca(trial, DAYS[0], "marker", covariates=trial[["mass"]], penalty=0) == fit


def test_interactions_agree_with_a_lasso_on_residuals(trial):
    x, z, y = trial[DAYS].to_numpy(), trial.mass.to_numpy(), trial.marker.to_numpy()
    y = y + x[:, 0] * z
    raw = np.c_[x, x * z[:, None]]
    scales = raw.std(axis=0) * np.repeat([1, 2], 8)
    model = Lasso(0.1, tol=1e-14, max_iter=10**6).fit(
        naive.residuals(raw / scales, z), naive.residuals(y, z)
    )
    effect = raw @ (model.coef_ / scales)
    eta = np.polyfit(z, y - effect, 1)[0]
    fit = regression_cca(
        np.c_[x, y, z],
        8,
        covariates=9,
        interactions=True,
        penalty=0.1,
        penalty_factors={"interactions": 2},
    )
    found = fit.slope * np.r_[fit.x_weights[:, 0], fit.interaction_weights[:, 0]] / fit.y_weights[0]
    np.testing.assert_allclose(found, model.coef_ / scales, atol=1e-6)
    assert fit.interaction_weights.any()
    assert fit.covariate_weights / fit.y_weights[0] == pytest.approx([eta])
    assert fit.correlations[0] == pytest.approx(np.corrcoef(y - eta * z, effect)[0, 1])
    assert fit.partial_correlation == pytest.approx(
        np.corrcoef(naive.residuals(np.c_[y, effect], z).T)[0, 1]
    )


def test_repeating_a_subjects_rows_or_shuffling_changes_nothing(trial):
    fit = fit_trial(trial, covariates="mass")
    again = fit_trial(
        pd.concat([trial, trial[trial.id == "s7"]]).sample(frac=1, random_state=0),
        covariates="mass",
    )
    np.testing.assert_allclose(again.x_weights, fit.x_weights, atol=1e-9)
    np.testing.assert_allclose(again.x_curves[0].values, fit.x_curves[0].values)
    np.testing.assert_allclose(again.correlations, fit.correlations)


def two_sets(n=1000):
    rng = np.random.default_rng(0)
    table, factor = rng.normal(size=(n, 16)), rng.normal(size=(n, 1))
    return table + 0.6 * factor * np.r_[np.arange(8) < 3, np.arange(8) < 5]


def test_both_update_orders_reach_a_fixed_point_of_the_lasso():
    table = two_sets()
    options = {"x_basis": "steps", "y_basis": STEPS, "penalty": 0.05}
    fit, other = (
        regression_cca(table, 8, update=u, **options) for u in ("sequential", "simultaneous")
    )
    design, scales = standardized(table[:, :8] @ STEPS, None)
    response = table[:, 8:] @ fit.y_weights[:, 0] / np.linalg.norm(fit.y_weights)
    expected = Lasso(0.05, tol=1e-14, max_iter=10**6).fit(design, response).coef_ / scales
    np.testing.assert_allclose(
        fit.x_coefficients[:, 0], expected / (design * scales @ expected).std(), atol=1e-6
    )
    np.testing.assert_allclose(other.x_weights, fit.x_weights, atol=1e-6)
    assert other.n_iter > fit.n_iter


def test_cross_validation_finds_both_reaches():
    fit = regression_cca(two_sets(), 8, x_basis="steps", y_basis="steps", rng=0)
    assert (np.abs(fit.x_coefficients).argmax(), np.abs(fit.y_coefficients).argmax()) == (2, 4)


def test_cycles_between_penalties_are_detected():
    assert alternation._cycle([(9, 9), (1, 2), (3, 2), (1, 2), (3, 2)]) == [(1, 2), (3, 2)]
    assert not alternation._cycle([(1, 2)] * 6)


def test_intervals_by_subject(trial):
    errors = []
    for resample in (
        functools.partial(inference.bootstrap, n_resamples=200, rng=0),
        inference.jackknife,
    ):
        found = resample(functools.partial(fit_trial, penalty=0.2), trial, subjects="id")
        bounds = inference.canonical_intervals(found).correlations
        assert bounds.low < found.estimate.correlations < bounds.high
        assert {fit.n_subjects for fit in found.replicates} == {found.n_drawn}
        errors.append(inference.interval(found).standard_error)
    assert errors[0] == pytest.approx(errors[1], rel=0.25)


def test_no_predictor_gives_zeros_and_a_warning():
    x = np.random.default_rng(0).normal(size=(100, 3))
    y = naive.residuals(np.random.default_rng(1).normal(size=100), x) + 1e-3 * x[:, 0]
    with pytest.warns(sparsecca.DegenerateWarning, match="prefers no predictor"):
        fit = regression_cca(np.c_[x, y], 3, rng=0)
    assert not np.r_[fit.x_weights.ravel(), fit.correlations].any()


@pytest.mark.parametrize("basis", [None, "steps"])
def test_constant_columns_get_weight_zero(trial, basis):
    fit = fit_trial(trial.assign(**{DAYS[1]: 0.1}), x_basis=basis)
    without = fit_trial(trial, x=DAYS[:1] + DAYS[2:], x_basis=basis)
    assert fit.x_weights[1] == fit.unpenalized.x_weights[1] == 0
    np.testing.assert_allclose(np.delete(fit.x_weights, 1, axis=0), without.x_weights, atol=1e-9)


def test_scores_use_the_fitted_means(trial):
    fit = fit_trial(trial, subjects=None)
    u, v = sparsecca.scores(fit, trial)
    assert np.mean(u * v) == pytest.approx(fit.correlations[0])
    np.testing.assert_allclose(sparsecca.scores(fit, trial[:1])[0], u[:1])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"x_basis": np.eye(5)}, "x_basis must be a finite matrix with 8 rows"),
        ({"folds": 61}, r"fewer subjects \(60\) than folds"),
        ({"covariates": ["mass", "pounds"]}, "'pounds' is constant, or collinear"),
        ({"covariates": "gappy"}, "'gappy' has missing"),
        ({"interactions": True}, "needs covariates"),
        ({"penalty_factors": [1, 2]}, "one number or 8"),
        ({"penalty_factors": {"z": 1}}, "the key 'z'"),
        ({"subjects": "gappy"}, "none missing"),
        ({"update": "jacobi"}, "update must be"),
    ],
)
def test_bad_input(trial, options, cause):
    table = trial.assign(pounds=2.2 * trial.mass + 1, gappy=trial.mass.shift())
    with pytest.raises(ValueError, match=cause):
        fit_trial(table, **options)


def test_the_held_out_correlation_of_least_squares_matches_refits():
    rng = np.random.default_rng(0)
    table, folds = samples.normal(100, 5), np.arange(100) % 5
    table[:, 4] = rng.normal(size=100) + table[:, 3]
    fit = regression_cca(table, 3, [3], covariates=[4], penalty_factors=0, folds=folds)
    found = []
    for test in (folds == fold for fold in range(5)):
        z = np.c_[np.ones(100), table[:, 4]]
        left = table[:, :4] - z @ np.linalg.lstsq(z[~test], table[~test, :4], rcond=None)[0]
        slopes = np.linalg.lstsq(left[~test, :3], left[~test, 3], rcond=None)[0]
        found.append(np.corrcoef(left[test, :3] @ slopes, left[test, 3])[0, 1])
    assert fit.held_out[0] == pytest.approx(np.mean(found))
    assert "held-out correlation" in repr(fit)


def test_a_wide_table_converges_to_its_pair():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(80, 120))
    table[:, [0, 1, 2, 60, 61, 62]] += 2 * rng.normal(size=(80, 1))
    fit = regression_cca(table, 60, rng=0)
    assert fit.converged
    assert abs(fit.held_out[0] - 12 / 13) < 3 * fit.standard_error[0]
    assert np.abs(fit.x_weights).argmax() < 3


def test_a_chance_fit_of_rare_columns_is_called_so():
    rng = np.random.default_rng(0)
    table = rng.exponential(size=(100, 200)) * (rng.random((100, 200)) < 0.01)
    with pytest.warns(DegenerateWarning, match="may be chance"):
        fit = regression_cca(table, 100, rng=0)
    assert fit.converged
    assert abs(fit.held_out[0]) < 0.3
