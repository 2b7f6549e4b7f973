"""Sparse canonical correlation by regressions: step-shaped weights, covariates, repeated visits."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from _mixedcore.arguments import one_of, whole_number
from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, warn
from _mixedcore.folds import deal

from ..blocks import one_for_each_set
from ..classical import warn_of_few_rows
from ..regression_pairs import RegressionPairs
from ..search import Share
from ..tuning import is_clear, stated
from .alternation import (
    Fit,
    Regression,
    Rule,
    Step,
    alternate,
    first_guess,
    given_covariates,
    unpenalized,
)
from .design import Folds, build_design, covariance, make_folds
from .summary import summarize
from .validation import SHARES, validate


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
        other set's sum with weights of length 1: a single y as it is. Where the columns are so
        many that "cv" would fit noise, it chooses by the held-out correlation instead.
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
    of_row = deal(design.subjects, folds, rng, design.originals()) if fixed[0] is None else None
    gram, simultaneous = covariance(design.columns, design.weights), update == "simultaneous"
    a, b = unpenalized(given_covariates(gram, design.z_part), design.x_part, design.y_part)

    def fitted(rules: Sequence[Rule], split: Folds | None = None) -> Fit:
        on_x, on_y = (Regression(design, gram, split, *x) for x in zip("xy", rules, strict=True))
        return alternate(on_x, on_y, first_guess(design, gram), simultaneous, rounds)

    fit = classical = Fit(Step(a), Step(b), 0, True)
    if fixed != (0, 0):
        fit = fitted(fixed, None if of_row is None else make_folds(design, of_row))
    if fit.overfitted:
        check = validate(design, SHARES, of_row, rng)
        fit = fitted(SHARES[check.best])
    else:
        used = fixed if of_row is None else (_repeated(fit.x), _repeated(fit.y))
        check = validate(design, [(used[0], used[1])], of_row, rng)
    result = summarize(design, gram, fit, of_row, summarize(design, gram, classical, None, None))
    result = attrs.evolve(result, held_out=check.held_out, standard_error=check.standard_error)
    if fixed == (0, 0):
        warn_of_few_rows(len(a), len(b), len(design.weights) - len(design.z_part))
    _warn_if_failed(result, cross_validated=of_row is not None)
    return result


def _repeated(step: Step) -> Rule:
    """A cross-validated penalty as a share, which means the same on other rows."""
    largest = step.curve.penalties[0] if step.curve else 0
    return Share(step.penalty / largest if largest else 1.0)


def _warn_if_failed(result: RegressionPairs, *, cross_validated: bool) -> None:
    if not result.y_weights.any():
        cause = (
            "Cross-validation prefers no predictor"
            if cross_validated
            else "Nothing passes the penalty"
        )
        warn(f"{cause}, so the weights and the correlation are 0.", DegenerateWarning)
    value, error, fitted = result.held_out, result.standard_error, result.correlations[0]
    if (
        value is not None
        and error is not None
        and fitted > max(0.8, value[0] + 0.5)
        and not is_clear(value[0], error[0])
    ):
        warn(
            f"The fitted correlation of {fitted:.2f} may be chance: {stated(value[0], error[0])}. "
            "Many or rare columns fit noise; drop the rarest, or use sparsecca.cross_validate.",
            DegenerateWarning,
        )
    if not result.converged:
        warn(
            f"The regressions did not settle in {result.n_iter} rounds. "
            "Raise max_iter or fix the penalties; on a wide table, use sparsecca.cross_validate.",
            ConvergenceWarning,
        )
