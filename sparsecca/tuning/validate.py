"""Choose the penalty and the ridge by cross-validation."""

import numpy as np
from numpy.typing import ArrayLike
from toolz import last

from _mixedcore.aliases import (
    Columns,
    ColumnSets,
    Estimator,
    ExecutorLike,
    FoldsLike,
    RandomState,
    RowValues,
    TableLike,
)
from _mixedcore.design import StudyDesign, read_design
from _mixedcore.estimators import require_estimator
from _mixedcore.execution import read_executor
from _mixedcore.frozen import Array
from _mixedcore.reading import Source

from ..multiset import MultisetComponents, as_components
from ..pairs import CanonicalPairs
from ..search import as_pairs, find_components, warn_if_failed
from .folds import score_folds
from .grid import GridPoint, at_point, read_grid, rough_fits
from .judging import mean_over_connections
from .result import Tuning
from .selection import MIN_HELD_OUT_ROWS, best_point, nested_estimate
from .study import TuningStudy, deal, read_study


def cross_validate(
    data: TableLike,
    estimator: Estimator,
    x: Columns | ColumnSets,
    y: Columns | None = None,
    *,
    n_components: int = 1,
    connections: TableLike | None = None,
    folds: FoldsLike = 5,
    subjects: RowValues | None = None,
    penalties: ArrayLike | None = None,
    ridges: ArrayLike | None = None,
    rng: RandomState = None,
    executor: ExecutorLike = None,
    progress: bool | None = None,
) -> Tuning:
    """Tune a sparse fit on held-out rows, and tell what correlation to expect on new ones.

    Parameters
    ----------
    data : array or data frame, shape (n, columns)
        Held-out rows are judged by the ranks of these columns, so transform them beforehand, and
        not inside `estimator`.
    estimator : function from a table to a correlation matrix or result
        If it takes `types` and returns `.types`, as `mixedcorr.latent_correlation` does, the types
        of the whole table are held fixed in the folds.
    x, y, n_components
        As in `sparse_cca`. All pairs share one point of the grid. `x` may also hold several sets,
        as in `multiset_cca`; their score is the mean correlation of those that are connected.
    connections : optional
        As in `multiset_cca`.
    folds : int, or one label per row
    subjects : name or position of a column, or one label per row, optional
        No fold splits a subject. A column of subjects is no variable.
    penalties : sequence of float, optional
        Shares of the smallest penalty that selects nothing; by default six, from 0.8 to 0.07.
    ridges : sequence of float, optional
        By default 0.1, 1 and 8.
    rng : int or Generator, optional
        Assigns the rows to folds.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs each fold as one task, the estimator included.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    Tuning
        Report its `held_out`, and read the weights from its `best`.

    Warns
    -----
    FoldWarning
        If the estimator gave an unexpected warning on some folds.

    Notes
    -----
    The procedure is this library's own. For each fold, the other rows give a matrix, and a fit at
    every point of the grid. A fit scores the correlation of its variates in the fold's rows, which
    are put on the normal scale by their ranks. For `held_out`, each fold is scored at the point
    that the other folds choose, so that the choice does not flatter it.

    Examples
    --------
    >>> from mixedcorr import latent_correlation
    >>> table = np.random.default_rng(0).normal(size=(100, 60))
    >>> cross_validate(table, latent_correlation, x=30, rng=0)
    Tuning(held-out correlation ..., which cannot be told from 0)
    ...
    """
    require_estimator(estimator)
    executor = read_executor(executor)
    grid = read_grid(penalties, ridges)
    source = Source(data, [subjects])
    source.require_columns()
    design = read_design(source, subjects=subjects)
    fold_of_row = deal(source, design, folds=folds, rng=rng)
    study = read_study(
        source, design, estimator, x=x, y=y, connections=connections, n_components=n_components
    )

    correlations = score_folds(study, grid, fold_of_row, executor=executor, progress=progress)
    fold_scores = mean_over_connections(correlations, study.problem.connections)
    scores = fold_scores.mean(axis=0)
    best = best_point(scores)
    fold_sizes = _fold_sizes(study, design, fold_of_row)
    held_out, error = nested_estimate(fold_scores, fold_sizes)
    by_sets, error_by_sets = nested_estimate(fold_scores, fold_sizes, correlations)
    has_sets = bool(study.sets.keys)
    return Tuning(
        best=_refit(study, grid, best),
        held_out=held_out,
        standard_error=error,
        best_index=best,
        penalties=np.array([point.penalty for point in grid]),
        ridges=np.array([point.ridge for point in grid]),
        scores=scores,
        fold_scores=fold_scores,
        folds=fold_of_row,
        held_out_by_sets=by_sets if has_sets else None,
        standard_error_by_sets=error_by_sets if has_sets else None,
    )


def _refit(
    study: TuningStudy, grid: list[GridPoint], best: int
) -> CanonicalPairs | MultisetComponents:
    """On all rows: by the same path as in the folds, and then to full accuracy."""
    path = [point for point in grid[: best + 1] if point.ridge == grid[best].ridge]
    rough = last(rough_fits(study.problem, path, study.n_components))
    problem = at_point(study.problem, grid[best])
    found = find_components(problem, study.n_components, rough.as_starts())
    keys = study.sets.keys
    warn_if_failed(found, keys)
    return as_components(problem, found, keys) if keys else as_pairs(problem, found)


def _fold_sizes(study: TuningStudy, design: StudyDesign, fold_of_row: Array) -> Array:
    """Independent rows that have two sets: those of one subject count once, and weights cost."""
    has_set = [study.rows.is_observed[:, index].any(axis=1) for index in study.sets.positions]
    shared_rows = np.flatnonzero(np.sum(has_set, axis=0) > 1)
    n_folds = fold_of_row.max() + 1
    shows_correlation = (
        np.bincount(fold_of_row[shared_rows], minlength=n_folds) >= MIN_HELD_OUT_ROWS
    )
    if not shows_correlation.any():
        raise ValueError(
            f"Only {len(shared_rows)} rows have values in two sets, too few for {n_folds} folds."
        )
    _, first_rows = np.unique(design.subject_of_row[shared_rows], return_index=True)
    n_subjects = np.bincount(fold_of_row[shared_rows[first_rows]], minlength=n_folds)
    n_subjects *= shows_correlation
    effective_share = min((study.problem.n_samples or design.n_rows) / len(shared_rows), 1)
    return np.asarray(n_subjects * effective_share)
