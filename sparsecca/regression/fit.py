"""Sparse canonical correlation by regressions: step-shaped weights, covariates, repeated visits."""

from collections.abc import Mapping
from typing import Literal

import attrs
from numpy.typing import ArrayLike

from _mixedcore.aliases import Columns, FoldsLike, RandomState, RowValues, TableLike
from _mixedcore.arguments import one_of, whole_number
from _mixedcore.design import deal_folds, read_design, read_folds
from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.reading import Source, require_rows

from ..blocks import one_for_each_set
from ..reporting import held_out_summary, is_distinct_from_zero, warn_of_few_rows
from ..search import RelativePenalty
from .alternation import PairFit, Schedule, alternate
from .curvature import warn_of_curved_covariates
from .moments import classical_pair, fold_moments
from .regressors import Regressors, build_regressors, second_moments
from .result import RegressionPairs
from .steps import Step
from .summary import summarize
from .validation import FALLBACK_RULES, Validation, n_validation_folds, validate

# A fit may be chance if it is above the first of these, and above its held-out correlation by the
# second. They decide only when to warn, and are arbitrary.
SUSPECT_CORRELATION = 0.8
SUSPECT_DROP = 0.5


def regression_cca(
    data: TableLike,
    x: Columns,
    y: Columns | None = None,
    *,
    x_basis: Literal["steps"] | ArrayLike | None = None,
    y_basis: Literal["steps"] | ArrayLike | None = None,
    covariates: Columns | TableLike | None = None,
    interactions: bool = False,
    subjects: RowValues | None = None,
    penalty: str | float | tuple[float, float] = "cv",
    penalty_factors: ArrayLike | Mapping[str, ArrayLike] | None = None,
    folds: FoldsLike = 10,
    update: Literal["sequential", "simultaneous"] = "sequential",
    max_iter: int = 200,
    rng: RandomState = None,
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
        Assigns the subjects to folds.

    Returns
    -------
    RegressionPairs

    Warns
    -----
    DegenerateWarning
        If nothing is selected, or a high fitted correlation does not hold on held-out rows.
    ConvergenceWarning
        If the regressions did not converge in `max_iter` rounds.

    Notes
    -----
    Each round regresses the y sum on x and the covariates by the lasso, scales the weights to
    length 1, and does the same the other way. Step k of the "steps" basis is the sum of the first k
    columns. This is the method of Helian et al. (2017). The held-out correlation, and the choice of
    penalty by it on wide tables, are this library's additions.

    References
    ----------
    Helian, S., Brumback, B. A. and Cook, R. L. (2017). Sparse canonical correlation analysis
    between an alcohol biomarker and self-reported alcohol consumption. Communications in
    Statistics: Simulation and Computation 46, 7924-7941.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> days = rng.normal(size=(200, 10))
    >>> marker = days[:, :4].sum(axis=1) + rng.normal(size=200)
    >>> regression_cca(np.c_[days, marker], x=10, x_basis="steps", penalty=0.3).x_steps
    array([4])
    """
    one_of(update, "update", "sequential", "simultaneous")
    if isinstance(penalty, str) and penalty != "cv":
        raise ValueError(f"penalty must be 'cv', a number or a pair of numbers, not {penalty!r}.")
    penalties = None if isinstance(penalty, str) else one_for_each_set(penalty, "penalty")
    schedule = Schedule(whole_number(max_iter, "max_iter", 1), update == "simultaneous")
    source = Source(data, [subjects])
    require_rows(source)
    design = read_design(source, subjects=subjects)
    read_folds(source, design, folds)  # refuses bad folds, even where they go unused
    regressors = build_regressors(
        source,
        design,
        x=x,
        y=y,
        x_basis=x_basis,
        y_basis=y_basis,
        covariates=covariates,
        interactions=bool(interactions),
        penalty_factors=penalty_factors,
    )
    gram = second_moments(regressors.columns, regressors.weights)
    a, b = classical_pair(regressors, gram)
    classical = PairFit(Step(a), Step(b), n_iter=0, converged=True)

    fold_of_row = None
    if penalties is None:
        fold_of_row = deal_folds(source, design, folds, rng)
        fit, validation = _tuned(regressors, gram, fold_of_row, schedule=schedule)
    else:
        fit = (
            alternate(regressors, gram, penalties, schedule=schedule)
            if any(penalties)
            else classical
        )
        n_folds = n_validation_folds(regressors)
        seed = 0 if rng is None else rng  # a fit at fixed penalties is the same from call to call
        to_validate = deal_folds(source, design, n_folds, seed) if n_folds > 1 else None
        validation = validate(regressors, [penalties], to_validate)

    result = attrs.evolve(
        summarize(regressors, gram, fit),
        folds=fold_of_row,
        unpenalized=summarize(regressors, gram, classical),
        held_out=validation.held_out,
        standard_error=validation.standard_error,
    )
    if fit is classical:
        warn_of_few_rows(len(a), len(b), source.n_rows - len(regressors.covariates))
    _warn_if_failed(result)
    _warn_if_chance(result)
    warn_of_curved_covariates(regressors, result.x_weights, result.y_weights)
    return result


def _tuned(
    regressors: Regressors, gram: Array, fold_of_row: Array, *, schedule: Schedule
) -> tuple[PairFit, Validation]:
    folds = fold_moments(regressors, fold_of_row)
    fit = alternate(regressors, gram, (None, None), schedule=schedule, folds=folds)
    if not fit.is_overfitted:
        return fit, validate(regressors, [(_relative(fit.x), _relative(fit.y))], fold_of_row)
    validation = validate(regressors, FALLBACK_RULES, fold_of_row)
    return alternate(
        regressors, gram, FALLBACK_RULES[validation.best], schedule=schedule
    ), validation


def _relative(step: Step) -> RelativePenalty:
    """A cross-validated penalty as a share, which means the same on other rows."""
    largest = step.curve.penalties[0] if step.curve else 0
    return RelativePenalty(step.penalty / largest if largest else 1.0)


def _warn_if_failed(result: RegressionPairs) -> None:
    if not result.y_weights.any():
        is_tuned = result.folds is not None
        cause = (
            "Cross-validation prefers no predictor" if is_tuned else "Nothing passes the penalty"
        )
        warn(f"{cause}, so the weights and the correlation are 0.", DegenerateWarning)
    if not result.converged:
        warn(
            f"The regressions did not settle in {result.n_iter} rounds. "
            "Raise max_iter or fix the penalties; on a wide table, use sparsecca.cross_validate.",
            ConvergenceWarning,
        )


def _warn_if_chance(result: RegressionPairs) -> None:
    if result.held_out is None or result.standard_error is None:
        return
    fitted = result.correlations[0]
    held_out = result.held_out[0]
    error = result.standard_error[0]
    is_suspect = fitted > max(SUSPECT_CORRELATION, held_out + SUSPECT_DROP)
    if is_suspect and not is_distinct_from_zero(held_out, error):
        warn(
            f"The fitted correlation of {fitted:.2f} may be chance: "
            f"{held_out_summary(held_out, error)}. Many or rare columns fit noise; drop the "
            "rarest, or use sparsecca.cross_validate.",
            DegenerateWarning,
        )
