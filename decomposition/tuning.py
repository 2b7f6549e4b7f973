"""Choose the penalties by cross-validation."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from _mixedcore.diagnostics import ConvergenceWarning, TuningWarning, warn
from _mixedcore.execution import read_executor, run_all
from _mixedcore.frozen import Array
from _mixedcore.progress import bar
from _mixedcore.threads import one_thread

from .fit import MAX_ITER, SOLVERS, TOLERANCES, fitted
from .folds import Folds, estimate_folds
from .grid import make_grid
from .problem import Penalties, check_loss, misfit
from .result import Tuning

_MOST_WIDENINGS = 3
_THREADS_PAY_FROM = 500  # columns


def cross_validate(
    groups: Any,
    estimator: Callable[[Any], Any],
    *,
    folds: int = 5,
    loss: Literal["groupwise", "pooled"] = "groupwise",
    rank_penalties: Any = None,
    sparse_penalties: Any = None,
    ranks: Any = None,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Tuning:
    """Choose the penalties of `decompose` by the loss on held-out rows, and fit with the best.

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
    rng : int or Generator, optional
    executor : concurrent.futures.Executor or Dask Client, optional
        Solves each fold's grid as one task. The estimator runs in this process.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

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
    data = estimate_folds(groups, estimator, folds, rng)
    grid = make_grid(data, loss, rank_penalties, sparse_penalties, ranks)
    tol = fold_tolerance(data, loss)
    points: list[Penalties] = []
    fold_scores = np.empty((folds, 0))
    for widenings in range(_MOST_WIDENINGS + 1):
        known = set(map(_key, points))
        new = [point for point in grid.points() if _key(point) not in known]
        if not new:
            break
        points += new
        fold_scores = np.c_[fold_scores, _score(data, new, loss, tol, executor, progress)]
        best = int(fold_scores.mean(axis=0).argmin())
        grid = grid.widened(points[best]) if widenings < _MOST_WIDENINGS else grid
    if edges := grid.edges(points[best]):
        warn(
            f"The best point is on the edge of the grid, at {' and '.join(edges)}. "
            "Pass a grid that goes further, unless that part is already empty.",
            TuningWarning,
        )
    # Where the pooled iteration stops is part of the estimate, so the final fit stops alike.
    final_tol = tol if loss == "pooled" else TOLERANCES[loss]
    return Tuning(
        best=fitted(data.whole, points[best], loss, final_tol, MAX_ITER),
        best_index=best,
        rank_penalties=np.array([point.rank for point in points]),
        sparse_penalties=np.array([point.sparse for point in points]),
        ranks=np.array([point.caps for point in points]),
        scores=fold_scores.mean(axis=0),
        fold_scores=fold_scores,
        on_edge=bool(edges),
    )


def _key(point: Penalties) -> tuple[float, ...]:
    return (*point.rank, point.sparse, *point.caps)


def fold_tolerance(data: Folds, loss: str) -> float:
    """Scores need solutions only to well within the sampling noise."""
    noise = float(max(n or 1 for n in data.whole.n_samples) ** -0.5)
    return min(TOLERANCES[loss], noise) if loss == "pooled" else 2e-3 * noise


def score_fold(
    fold: tuple[Array, Array], advance: Callable[[int], object] | None = None, *,
    grid: list[Penalties], loss: str, tol: float,
) -> tuple[list[float], int]:  # fmt: skip
    """The held-out loss at each point, and how many fits stopped short."""
    train, test = fold
    threaded = advance is not None and train.shape[1] >= _THREADS_PAY_FROM
    with contextlib.nullcontext() if threaded else one_thread():
        solver, scores, stopped = SOLVERS[loss](train), [], 0
        for point in grid:
            parts = solver.solve(point, tol, MAX_ITER // 10)
            scores.append(misfit(test, parts.factors, parts.shared, loss))
            stopped += not parts.converged
            if advance:
                advance(1)
    return scores, stopped


def _score(
    data: Folds,
    grid: list[Penalties],
    loss: str,
    tol: float,
    executor: Any,
    progress: bool | None,
) -> Array:
    task = functools.partial(score_fold, grid=grid, loss=loss, tol=tol)
    folds = list(zip(data.train, data.test, strict=True))
    with bar("cross-validation", len(folds) * len(grid), progress) as advance:
        outcomes = run_all(
            task, folds, executor, lambda done: advance(done * len(grid)), TuningWarning,
            here=functools.partial(task, advance=advance),
        )  # fmt: skip
    if stopped := sum(count for _, count in outcomes):
        warn(
            f"{stopped} fits in folds stopped short, so their scores are rough.", ConvergenceWarning
        )
    return np.array([scores for scores, _ in outcomes])
