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
from .problem import Penalties, check_loss, misfits
from .result import Tuning

_MOST_WIDENINGS = 3
_CLEAR = 3.5  # standard errors over folds, which are too small, as each fold trains the others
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
    measures = np.empty((folds, 0, 3))
    for widenings in range(_MOST_WIDENINGS + 1):
        known = set(map(_key, points))
        new = [point for point in grid.points() if _key(point) not in known]
        if not new:
            break
        points += new
        measures = np.hstack([measures, _score(data, new, loss, tol, executor, progress)])
        best = int(measures[..., 0].mean(axis=0).argmin())
        grid = grid.widened(points[best]) if widenings < _MOST_WIDENINGS else grid
    fold_scores, between, sizes = np.moveaxis(measures, 2, 0).copy()
    sparser = _sparsest(between, sizes.mean(axis=0), best)
    # The penalty also shrinks the diagonal, so on noise the lowest loss comes with false links.
    if empty := not _beats_nothing(between, data, loss):
        best = sparser
    if edges := [] if empty else grid.edges(points[best]):
        warn(
            f"The best point is on the edge of the grid, at {' and '.join(edges)}. "
            "Pass a grid that goes further, unless that part is already empty.",
            TuningWarning,
        )
    # Where the pooled iteration stops is part of the estimate, so the final fit stops alike.
    final_tol = tol if loss == "pooled" else TOLERANCES[loss]
    fits = {i: fitted(data.whole, points[i], loss, final_tol, MAX_ITER) for i in {best, sparser}}
    return Tuning(
        best=fits[best],
        best_index=best,
        rank_penalties=np.array([point.rank for point in points]),
        sparse_penalties=np.array([point.sparse for point in points]),
        ranks=np.array([point.caps for point in points]),
        scores=fold_scores.mean(axis=0),
        fold_scores=fold_scores,
        on_edge=bool(edges),
        sparser=fits[sparser],
        sparser_index=sparser,
    )


def _sparsest(between: Array, sizes: Array, best: int) -> int:
    """The smallest fit whose loss off the diagonal is within a standard error of the best's."""
    near = np.flatnonzero(
        between.mean(axis=0) <= between[:, best].mean() + _error(between[:, best])
    )
    return int(near[sizes[near].argmin()])


def _beats_nothing(between: Array, data: Folds, loss: str) -> bool:
    count, p = data.test.shape[1:3]
    zeros = [misfits(x, [np.empty((p, 0))] * count, np.zeros((p, p)), loss)[1] for x in data.test]
    gains = zeros - between[:, between.mean(axis=0).argmin()]
    return bool(gains.mean() > _CLEAR * _error(gains))


def _error(by_fold: Array) -> Array:
    return np.asarray(by_fold.std(axis=0, ddof=1) / np.sqrt(len(by_fold)))


def _key(point: Penalties) -> tuple[float, ...]:
    return (*point.rank, point.sparse, *point.caps)


def fold_tolerance(data: Folds, loss: str) -> float:
    """Scores need solutions only to well within the sampling noise."""
    noise = float(max(n or 1 for n in data.whole.n_samples) ** -0.5)
    return min(TOLERANCES[loss], noise) if loss == "pooled" else 2e-3 * noise


def score_fold(
    fold: tuple[Array, Array], advance: Callable[[int], object] | None = None, *,
    grid: list[Penalties], loss: str, tol: float,
) -> tuple[list[tuple[float, ...]], int]:  # fmt: skip
    """At each point the two held-out losses and the fit's size; and how many fits stopped short."""
    train, test = fold
    threaded = advance is not None and train.shape[1] >= _THREADS_PAY_FROM
    with contextlib.nullcontext() if threaded else one_thread():
        solver, scores, stopped = SOLVERS[loss](train), list[tuple[float, ...]](), 0
        for point in grid:
            parts = solver.solve(point, tol, MAX_ITER // 10)
            size = np.count_nonzero(parts.shared) - np.count_nonzero(parts.shared.diagonal())
            size += 2 * sum(factor.size for factor in parts.factors)
            scores.append((*misfits(test, parts.factors, parts.shared, loss), float(size)))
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
