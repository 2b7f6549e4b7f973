"""Choose the penalties by cross-validation."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from _mixedcore.aliases import Estimator, ExecutorLike, RandomState, TableLike
from _mixedcore.diagnostics import TuningWarning, warn
from _mixedcore.execution import read_executor

from .fit import TOLERANCES, fit_groups
from .inputs import GroupSubjects, PerGroup
from .result import Tuning
from .solvers import check_loss
from .validation import (
    beats_nothing,
    estimate_folds,
    fold_tolerance,
    make_grid,
    search_grid,
    sparsest_within_error,
    warn_if_alike,
)


def cross_validate(
    groups: Iterable[TableLike] | Mapping[Any, TableLike],
    estimator: Estimator,
    *,
    folds: int = 5,
    loss: Literal["groupwise", "pooled"] = "groupwise",
    rank_penalties: Iterable[PerGroup] | float | None = None,
    sparse_penalties: ArrayLike | None = None,
    ranks: PerGroup | None = None,
    subjects: GroupSubjects | None = None,
    rng: RandomState = None,
    executor: ExecutorLike = None,
    progress: bool | None = None,
) -> Tuning:
    """Choose the penalties of `decompose` by the loss on held-out rows, and fit with the best.

    The model has no common part, so a factor that acts in every group counts as specific to each.
    To say whether and how groups differ, use `compare_groups`.

    Parameters
    ----------
    groups : sequence or mapping
        One table per group. Labelled columns are matched by name.
    estimator : function from a table to a correlation matrix or result
        If it takes `types` and returns `.types`, as `mixedcorr.latent_correlation` does, the types
        of each whole table are held fixed in its folds. A column for which it gives only NaN counts
        as constant, with correlation 0.
    folds : int
        Made within each group.
    loss : {"groupwise", "pooled"}
    rank_penalties, sparse_penalties : sequence, optional
        The two axes of the grid; a rank penalty is one number or one per group. By default both
        are scaled to the noise that the folds show, and grow by up to three steps while the best
        point is on their edge.
    ranks : int, or one per group, optional
        Caps. By default none for the groupwise loss; the pooled loss tries `estimate_rank` plus
        0, 1, 2 and 4.
    subjects : name or position of a column, or labels for each group, optional
        Rows of one subject stay in one fold. Each subject must be in one group.
    rng : int or Generator, optional
    executor : concurrent.futures.Executor or Dask Client, optional
        Solves each fold's grid as one task. The estimator runs in this process.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    Tuning

    Warns
    -----
    TuningWarning
        If the best point is on the edge of the grid, or the specific parts are largely the same in
        all groups.
    FoldWarning
        If the estimator warned.

    Notes
    -----
    Each fold's training rows give the groups' matrices, and a fit at every point. A fit scores its
    loss, without penalties, against the matrices of the held-out rows, as in Liu et al. (2023). The
    default grid and the rule for `sparser` are this library's own.

    References
    ----------
    Liu et al. (2023). Decomposition of variation of mixed variables by a latent mixed Gaussian
    copula model. Biometrics 79, 1187-1200.

    Examples
    --------
    >>> from mixedcorr import latent_correlation
    >>> rng = np.random.default_rng(0)
    >>> tables = rng.normal(size=(2, 200, 20))
    >>> tables[0, :, :10] += rng.normal(size=(200, 1))
    >>> tables[1, :, 10:] += rng.normal(size=(200, 1))
    >>> fit = cross_validate(tables, latent_correlation, rng=0).best
    >>> np.abs(fit.loadings[0][:, 0]) > 0.3
    array([ True,  True, ..., False, False])
    """
    check_loss(loss)
    executor = read_executor(executor)
    data = estimate_folds(groups, estimator, folds=folds, subjects=subjects, rng=rng)
    grid = make_grid(
        data, loss, rank_penalties=rank_penalties, sparse_penalties=sparse_penalties, ranks=ranks
    )
    scores = search_grid(data, grid, loss, executor=executor, progress=progress)

    sparser = sparsest_within_error(scores)
    if beats_nothing(scores, data, loss):
        best = scores.best
        edges = scores.grid.edges(scores.points[best])
    else:  # the penalty also shrinks the diagonal, so on noise the lowest loss has false links
        best = sparser
        edges = []
    if edges:
        warn(
            f"The best point is on the edge of the grid, at {' and '.join(edges)}. "
            "Pass a grid that goes further, unless that part is already empty.",
            TuningWarning,
        )

    # Where the pooled iteration stops is part of the estimate, so the final fit stops alike.
    tol = fold_tolerance(data, loss) if loss == "pooled" else TOLERANCES[loss]
    fits = {i: fit_groups(data.whole, scores.points[i], loss, tol=tol) for i in {best, sparser}}
    warn_if_alike(list(fits.values()), data.whole.matrices)
    return Tuning(
        best=fits[best],
        best_index=best,
        rank_penalties=np.array([point.rank for point in scores.points]),
        sparse_penalties=np.array([point.sparse for point in scores.points]),
        ranks=np.array([point.caps for point in scores.points]),
        scores=scores.losses.mean(axis=0),
        fold_scores=scores.losses,
        on_edge=bool(edges),
        sparser=fits[sparser],
        sparser_index=sparser,
    )
