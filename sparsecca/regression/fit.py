"""Sparse canonical correlation by regressions: step-shaped weights, covariates, repeated visits."""

from typing import Any, Literal

import numpy as np

from _mixedcore.arguments import one_of, whole_number
from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, warn
from _mixedcore.frozen import Array

from ..blocks import one_for_each_set
from ..classical import warn_of_few_rows
from ..regression_pairs import RegressionPairs
from .alternation import Fit, Regression, Step, alternate, unpenalized
from .design import Design, build_design, covariance, make_folds
from .summary import summarize


def regression_cca(
    data: Any,
    x: Any,
    y: Any = None,
    *,
    x_basis: Any = None,
    y_basis: Any = None,
    covariates: Any = None,
    interactions: bool = False,
    subjects: Any = None,
    penalty: str | float | tuple[float, float] = "cv",
    penalty_factors: Any = None,
    folds: Any = 10,
    update: Literal["sequential", "simultaneous"] = "sequential",
    max_iter: int = 200,
    rng: int | np.random.Generator | None = None,
) -> RegressionPairs:
    """The first canonical pair of a table, by alternating cross-validated lasso regressions.

    Parameters
    ----------
    data : array or data frame, shape (n, columns)
        The columns used must be complete.
    x, y
        As in `sparse_cca`. By default `y` is what x, covariates and subjects leave.
    x_basis, y_basis : "steps" or array of shape (columns of the set, m), optional
        The lasso acts on `columns @ basis`. "steps" favours weights that are constant over runs of
        columns and then drop: order the columns from the nearest in time to the farthest.
    covariates : names or positions, or a table of values, optional
        They enter both regressions unpenalised.
    interactions : bool
        Add the products of x, in its basis, with each covariate.
    subjects : name or position of a column, or one label per row, optional
        Every subject gets the same weight, and no fold splits one.
    penalty : "cv", float or pair of floats
        A number is scikit-learn's `alpha` for standardised regressors, where the response is the
        other set's sum with weights of length 1: a single y as it is.
    penalty_factors : array or mapping, optional
        One per x basis column; or a mapping from "x", "y" and "interactions" to one number or one
        per column.
    folds : int, or one label per row
    update : {"sequential", "simultaneous"}
        Whether the y step uses the x weights of this round, or of the last (Waaijenborg's order).
    max_iter : int
    rng : int or Generator, optional
        Deals the subjects into folds.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> days = rng.normal(size=(200, 10))
    >>> marker = days[:, :4].sum(axis=1) + rng.normal(size=200)
    >>> regression_cca(np.c_[days, marker], x=10, x_basis="steps", penalty=0.3).x_steps
    array([4])
    """
    one_of(update, "update", "sequential", "simultaneous")
    if isinstance(penalty, str) and penalty != "cv":
        raise ValueError(f"penalty must be 'cv', a number or a pair of numbers, not {penalty!r}.")
    fixed = (None, None) if isinstance(penalty, str) else one_for_each_set(penalty, "penalty")
    rounds = whole_number(max_iter, "max_iter", 1)
    design = build_design(
        data, x, y, (x_basis, y_basis), covariates, bool(interactions), subjects, penalty_factors
    )
    split = make_folds(design, folds, rng) if isinstance(penalty, str) else None
    gram = covariance(design.columns, design.weights)
    partial = _given_covariates(gram, design.z_part)
    a, b = unpenalized(partial, design.x_part, design.y_part)
    fit = classical = Fit(Step(a), Step(b), 0, True)
    if fixed != (0, 0):
        on_x, on_y = (
            Regression(design, gram, split, *side) for side in zip("xy", fixed, strict=True)
        )
        start = _start(design, partial, isinstance(x_basis, str), isinstance(y_basis, str))
        fit = alternate(on_x, on_y, start, update == "simultaneous", rounds)
    result = summarize(
        design, gram, fit, split and split.of_row, summarize(design, gram, classical, None, None)
    )
    if fixed == (0, 0):
        warn_of_few_rows(len(a), len(b), len(design.weights) - len(design.z_part))
    _warn_if_failed(result, cross_validated=split is not None)
    return result


def _given_covariates(gram: Array, z: Array) -> Array:
    return np.asarray(gram - gram[:, z] @ np.linalg.solve(gram[z[:, None], z], gram[z]))


def _start(design: Design, gram: Array, x_steps: bool, y_steps: bool) -> tuple[Array, Array]:
    """Equal weights for a step basis, where classical CCA is too noisy; otherwise ridge CCA."""
    a, b = unpenalized(gram, design.x_part, design.y_part, ridge=0.25)
    for start, basis, steps in ((a, design.x_basis, x_steps), (b, design.y_basis, y_steps)):
        if steps:
            start[:] = 0
            start[basis.sum(axis=0).argmax()] = 1
    # Sums that start out opposed would flip sign every round under simultaneous updates.
    return a, b if a @ gram[np.ix_(design.x_part, design.y_part)] @ b >= 0 else -b


def _warn_if_failed(result: RegressionPairs, *, cross_validated: bool) -> None:
    if not result.y_weights.any():
        cause = (
            "Cross-validation prefers no predictor"
            if cross_validated
            else "Nothing passes the penalty"
        )
        warn(f"{cause}, so the weights and the correlation are 0.", DegenerateWarning)
    if not result.converged:
        warn(
            f"The regressions did not settle in {result.n_iter} rounds. "
            "Raise max_iter, or fix the penalties.",
            ConvergenceWarning,
        )
