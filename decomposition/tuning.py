"""Choose the penalties by cross-validation."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from typing import Any, Literal

import numpy as np

from .diagnostics import ConvergenceWarning, TuningWarning, warn
from .fit import MAX_ITER, SOLVERS, TOLERANCES, fitted, read_caps, read_sparse_penalty
from .folds import Folds, estimate_folds
from .frozen import Array
from .groups import per_group
from .isolation import one_thread
from .problem import Penalties, check_loss, misfit
from .result import Tuning

# In units of the sampling noise: its largest eigenvalue for ranks, and one entry's for sparsity.
_RANK_STEPS = {"groupwise": np.geomspace(4, 0.35, 7), "pooled": np.geomspace(2.7, 0.033, 5)}
_SPARSE_STEPS = {"groupwise": np.geomspace(4, 0.35, 7), "pooled": np.geomspace(4, 0.25, 5)}
_EXTRA_RANKS = (0, 1, 2, 4)  # a cap that is too low cannot be undone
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
    executor: Executor | None = None,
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
        are scaled to the noise that the folds show.
    ranks : int, or one per group, optional
        Caps. By default none for the groupwise loss; the pooled loss tries `estimate_rank` plus
        0, 1, 2 and 4.
    rng : int or Generator, optional
    executor : concurrent.futures.Executor, optional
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
    if executor is not None and not hasattr(executor, "shutdown"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, as from client.get_executor()."
        )
    data = estimate_folds(groups, estimator, folds, rng)
    grid = make_grid(data, loss, rank_penalties, sparse_penalties, ranks)
    tol = fold_tolerance(data, loss)
    task = functools.partial(score_fold, grid=grid, loss=loss, tol=tol)
    outcomes = _run(task, data, executor, progress, len(grid))
    fold_scores = np.array([scores for scores, _ in outcomes])
    if stopped := sum(count for _, count in outcomes):
        warn(
            f"{stopped} fits within the folds stopped short, so their scores are rough.",
            ConvergenceWarning,
        )
    scores = fold_scores.mean(axis=0)
    best = int(scores.argmin())
    # Where the pooled iteration stops is part of the estimate, so the final fit stops alike.
    final_tol = tol if loss == "pooled" else TOLERANCES[loss]
    return Tuning(
        best=fitted(data.whole, grid[best], loss, final_tol, MAX_ITER),
        best_index=best,
        rank_penalties=np.array([point.rank for point in grid]),
        sparse_penalties=np.array([point.sparse for point in grid]),
        ranks=np.array([point.caps for point in grid]),
        scores=scores,
        fold_scores=fold_scores,
        on_edge=_warn_if_on_edge(grid, best),
    )


def make_grid(
    data: Folds, loss: str, rank_penalties: Any, sparse_penalties: Any, ranks: Any
) -> list[Penalties]:
    """Every combination, in an order in which each point is next to the one before."""
    count, p = data.whole.matrices.shape[:2]
    noise = _noise(data)
    # The pooled loss thresholds the sum's eigenvalues at G / 2 times the penalty, and weighs each
    # shared entry twice as much.
    rank_unit = 2 * noise * np.sqrt(p) * (2 / np.sqrt(count) if loss == "pooled" else 1)
    sparse_unit = np.sqrt(2 * count * np.mean(noise**2)) * (2 if loss == "pooled" else 1)
    by_rank = [
        per_group(value, data.whole.labels, "rank_penalties")
        for value in _axis(rank_penalties, np.outer(_RANK_STEPS[loss], rank_unit), "rank_penalties")
    ]
    by_sparse = _axis(sparse_penalties, _SPARSE_STEPS[loss] * sparse_unit, "sparse_penalties")
    by_sparse = sorted(map(read_sparse_penalty, by_sparse), reverse=True)
    caps = read_caps(ranks, data.whole, loss)
    extras = _EXTRA_RANKS if loss == "pooled" and ranks is None else (0,)
    return [
        Penalties(rank, sparse, (caps + extra).clip(max=p))
        for extra in extras
        for row, rank in enumerate(sorted(by_rank, key=lambda rank: -rank.sum()))
        for sparse in by_sparse[:: -1 if row % 2 else 1]
    ]


def fold_tolerance(data: Folds, loss: str) -> float:
    """Scores need solutions only to well within the sampling noise."""
    noise = float(max(n or 1 for n in data.whole.n_samples) ** -0.5)
    return min(TOLERANCES[loss], noise) if loss == "pooled" else 2e-3 * noise


def score_fold(
    train: Array, test: Array, advance: Callable[[int], object] | None = None, *,
    grid: list[Penalties], loss: str, tol: float,
) -> tuple[list[float], int]:  # fmt: skip
    """The held-out loss at each point, and how many fits stopped short."""
    threaded = advance is not None and train.shape[1] >= _THREADS_PAY_FROM
    with contextlib.nullcontext() if threaded else one_thread:
        solver, scores, stopped = SOLVERS[loss](train), [], 0
        for point in grid:
            parts = solver.solve(point, tol, MAX_ITER // 10)
            scores.append(misfit(test, parts.factors, parts.shared, loss))
            stopped += not parts.converged
            if advance:
                advance(1)
    return scores, stopped


def _noise(data: Folds) -> Array:
    """For each group, the standard error of an entry of its training matrices."""
    folds, count, p, _ = data.train.shape
    squares = sum(
        np.square(a - b).sum(axis=(1, 2)) for a, b in zip(data.train, data.test, strict=True)
    )
    # The difference has `folds` times the variance of the training estimate.
    noise = np.sqrt(squares / (folds * folds * max(p * (p - 1), 1)))
    return np.asarray(np.maximum(noise, np.full(count, 1e-3 * noise.max() or 1e-3)))


def _axis(given: Any, default: Array, name: str) -> list[Any]:
    values = list(default if given is None else given if np.iterable(given) else [given])
    if not values:
        raise ValueError(f"{name} is empty.")
    return values


def _run(
    task: Callable[..., tuple[list[float], int]], data: Folds, executor: Executor | None,
    progress: bool | None, size: int,
) -> list[tuple[list[float], int]]:  # fmt: skip
    folds, outcomes, futures = list(zip(data.train, data.test, strict=True)), [], []
    with _bar(len(folds) * size, progress) as advance:
        try:
            futures = [executor.submit(task, *fold) for fold in folds] if executor else []
            for future in futures:
                outcomes.append(future.result())
                advance(size)
        except BrokenExecutor:
            warn("A worker died and broke the executor; the other folds ran here.", TuningWarning)
        finally:
            for future in futures:
                future.cancel()
        return outcomes + [task(*fold, advance) for fold in folds[len(outcomes) :]]


def _warn_if_on_edge(grid: list[Penalties], best: int) -> bool:
    axes = {
        "rank_penalties": np.array([point.rank.sum() for point in grid]),
        "sparse_penalties": np.array([point.sparse for point in grid]),
    }
    edges = [
        f"the {'largest' if values[best] == values.max() else 'smallest'} of {name}"
        for name, values in axes.items()
        if values.min() < values.max() and values[best] in (values.min() or -1, values.max())
    ]
    if edges:
        warn(
            f"The best point is on the edge of the grid, at {' and '.join(edges)}. "
            "Pass a grid that goes further, unless that part is already empty.",
            TuningWarning,
        )
    return bool(edges)


@contextlib.contextmanager
def _bar(total: int, progress: bool | None) -> Iterator[Callable[[int], object]]:
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc="cross-validation", total=total, leave=False, delay=0 if progress else 2) as bar:
        yield bar.update
