"""From the coefficients of a fit to its result."""

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.names import names_at

from ..pairs import orientation
from ..regression_pairs import RegressionPairs
from .alternation import Fit
from .design import Design


def summarize(
    design: Design, gram: Array, fit: Fit, folds: Array | None, unpenalized: RegressionPairs | None
) -> RegressionPairs:
    """Map a fit back to the original columns, and measure it."""
    p, size = design.x_basis.shape
    # One column for each sum, over all the columns of the design.
    sums = np.zeros((len(gram), 2))
    sums[design.x_part, 0], sums[design.y_part, 1] = fit.x.coefficients, fit.y.coefficients
    variances = np.diag(sums.T @ gram @ sums)
    sums = sums / np.sqrt(variances) if variances.min() > 0 else 0 * sums
    z = design.z_part
    on_z = np.linalg.solve(gram[z[:, None], z], gram[z] @ sums)
    left = sums.T @ gram @ sums - on_z.T @ gram[z] @ sums  # covariance given the covariates

    x_terms = (sums[design.x_part, 0] / design.scales[design.x_part]).reshape(-1, size).T
    x_sign = orientation((design.x_basis @ x_terms)[:, np.argmax(x_terms.any(axis=0)), None])[0]
    signs = np.array([x_sign, -x_sign if left[0, 1] < 0 else x_sign])
    sums, on_z, shared, x_terms = (
        sums * signs,
        on_z * signs,
        abs(left[0, 1]),
        x_terms * x_sign + 0.0,
    )
    y_terms = (sums[design.y_part, 1] / design.scales[design.y_part])[:, None] + 0.0

    slope = float(fit.x.shrinkage * shared / left[0, 0]) if left[0, 0] > 1e-12 else 0.0
    effect = on_z[:, 1] - slope * on_z[:, 0]
    adjusted = sums[:, 1].copy()
    adjusted[z] -= effect
    partial = _ratio(shared, left[0, 0] * left[1, 1])
    fitted = _ratio(sums[:, 0] @ gram @ adjusted, adjusted @ gram @ adjusted)

    means = design.weights @ design.raw
    loadings = _loadings(design.raw - means, design.columns @ sums, design.weights)
    x_weights, y_weights = design.x_basis @ x_terms, design.y_basis @ y_terms
    interacting = x_terms.shape[1] > 1
    return RegressionPairs(
        correlations=np.array([fitted if interacting else partial]),
        x_weights=x_weights[:, :1],
        y_weights=y_weights,
        x_loadings=loadings[:p, :1],
        y_loadings=loadings[p:, 1:],
        x_index=design.x_index,
        y_index=design.y_index,
        x_names=names_at(design.names, design.x_index),
        y_names=names_at(design.names, design.y_index),
        n_samples=len(design.weights),
        penalties=np.array([[fit.x.penalty, fit.y.penalty]]),
        converged=fit.converged,
        n_iter=fit.rounds,
        x_redundancy=(loadings[:p, 1:] ** 2).mean(axis=0),
        y_redundancy=(loadings[p:, :1] ** 2).mean(axis=0),
        ridge=(0.0, 0.0),
        x_curves=(fit.x.curve,) if fit.x.curve else (),
        y_curves=(fit.y.curve,) if fit.y.curve else (),
        x_coefficients=x_terms[:, :1],
        y_coefficients=y_terms,
        x_steps=_steps(x_weights[:, 0], design.x_basis),
        y_steps=_steps(y_weights[:, 0], design.y_basis),
        interaction_weights=x_weights[:, 1:] if interacting else np.zeros((p, len(z))),
        covariate_weights=effect / design.scales[z],
        slope=slope,
        partial_correlation=partial,
        adjusted_correlation=fitted,
        covariate_names=design.covariate_names,
        x_means=means[:p],
        y_means=means[p:],
        n_subjects=int(design.subjects.max()) + 1,
        folds=folds,
        unpenalized=unpenalized,
        codings=design.codings if any(design.codings) else (),
    )


def _ratio(shared: float, variance_product: float) -> float:
    return (
        float(np.clip(shared / np.sqrt(variance_product), -1, 1))
        if variance_product > 1e-12
        else 0.0
    )


def _loadings(centred: Array, sums: Array, weights: Array) -> Array:
    spread = np.sqrt(weights @ centred**2)
    spread[(centred == centred[0]).all(axis=0)] = np.inf
    return np.asarray(centred.T @ (sums * weights[:, None]) / spread[:, None])


def _steps(weights: Array, basis: Array) -> Array:
    used = np.flatnonzero(basis.any(axis=1))  # the zero weight of a constant column is no step
    changes = np.abs(np.diff(weights[used], append=0))
    return np.asarray(used[changes > 1e-12 * np.abs(weights).max()] + 1)
