"""Choose the penalty and the ridge by cross-validation."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from _mixedcore.arguments import floats, whole_number
from _mixedcore.diagnostics import TuningWarning
from _mixedcore.estimators import (
    estimate,
    estimate_fold,
    estimated_names,
    require_estimator,
    warn_of_folds,
    with_types,
)
from _mixedcore.execution import read_executor, run_all
from _mixedcore.folds import deal, read_subjects, without_copies
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import Names
from _mixedcore.progress import bar
from _mixedcore.reading import (
    Source,
    field,
    indicated,
    require_aligned,
    require_rows,
    sample_size,
    two_sets,
)

from ..blocks import cut, warn_of_units
from ..multiset import (
    are_sets,
    as_components,
    read_connections,
    read_sets,
    require_all_semidefinite,
)
from ..search import Found, Problem, Share, search
from ..sparse import as_pairs, warn_if_failed
from .judging import Rows, best_point, held_out, judged, rank_scores
from .result import Tuning

_PENALTIES = (0.8, 0.6, 0.4, 0.25, 0.15, 0.07)
_RIDGES = (0.1, 1.0, 8.0)
_LEAST_ROWS = 4  # in a held-out fold


def cross_validate(
    data: Any,
    estimator: Callable[[Any], Any],
    x: Any,
    y: Any = None,
    *,
    n_components: int = 1,
    connections: Any = None,
    folds: Any = 5,
    subjects: Any = None,
    penalties: Any = None,
    ridges: Any = None,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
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
        Deals the folds.
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs each fold as one task, the estimator included.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Examples
    --------
    >>> from mixedcorr import latent_correlation
    >>> table = np.random.default_rng(0).normal(size=(100, 60))
    >>> cross_validate(table, latent_correlation, x=30, rng=0)
    Tuning(held-out correlation ..., which cannot be told from 0)
    ...
    """
    require_estimator(estimator)
    executor, grid = read_executor(executor), _read_grid(penalties, ridges)
    source = Source(data, [subjects])
    codes, taken = read_subjects(source, subjects)
    of_row = _deal(source, codes, taken, folds, rng)
    table = Source(source.without(taken)).for_draws()
    result, matrix, own = estimate(estimator, table.take(np.arange(table.n_rows)), "The matrix")
    # A fold's result is as large as this one, of which the matrix stays.
    held = sum(np.size(field(result, name, ())) for name in ("matrix", "pointwise", "tau"))
    require_memory(8.4 * (held + matrix.size), f"Folds of {len(matrix):,} columns", "Use fewer.")
    names = estimated_names(table, own, len(matrix))
    columns, indicators = _columns(table, result, names, len(matrix))
    rest = np.setdiff1d(np.arange(source.n_columns), taken)
    keys, sets = _sets(x, y, source, rest[columns])
    blocks, links = cut(matrix, sets, names), read_connections(connections, keys or "xy")
    count = whole_number(n_components, "n_components", 1, (max if keys else min)(map(len, sets)))
    require_all_semidefinite(blocks, keys or "xy")
    warn_of_units(blocks)
    n = sample_size(result) or table.n_rows
    problem, rows = (
        Problem(blocks, links, (), (), n),
        rank_scores(table, result, columns, indicators),
    )
    job = _Fold(table, with_types(estimator, result), own, of_row, rows, sets, links, grid, count)
    del result  # on a wide table, its other matrices take the room that a fold needs
    with bar("cross-validation", int(of_row.max()) + 1, progress) as advance:
        outcomes = run_all(job, range(of_row.max() + 1), executor, advance, TuningWarning)
    warn_of_folds([note for _, notes in outcomes for note in notes[:1]])
    fold_scores = np.array([scores for scores, _ in outcomes])
    best = best_point(fold_scores.mean(axis=0))
    # By the same path as in the folds, and then to full accuracy.
    path = [point for point in grid[: best + 1] if point[1] == grid[best][1]]
    *_, rough = _along(problem, path, count)
    problem = _at(problem, grid[best])
    found = search(problem, count, [fit.weights for fit in rough.fits])
    warn_if_failed(found, keys)
    # Rows of one subject are not independent, and unequal weights cost precision.
    sizes = np.bincount(of_row[np.unique(codes, return_index=True)[1]]) * min(n / table.n_rows, 1)
    (value, error), (shares, added) = held_out(fold_scores, sizes), np.array(grid).T
    fit = as_components(problem, found, keys) if keys else as_pairs(problem, found)
    means = fold_scores.mean(axis=0)
    return Tuning(fit, value, error, best, shares, added, means, fold_scores, of_row)


@attrs.frozen(eq=False)
class _Fold:
    """All that a worker needs to score the grid on one fold."""

    table: Source
    estimator: Callable[[Any], Any]
    names: Names
    of_row: Array
    rows: Rows
    sets: list[Array]
    links: Array
    grid: list[tuple[float, float]]
    n_components: int

    def __call__(self, fold: int) -> tuple[list[Array], list[str]]:
        train, test = np.flatnonzero(self.of_row != fold), self.rows.take(self.of_row == fold)
        rows = self.table.take(train)
        result, matrix, notes = estimate_fold(
            self.estimator, rows, self.names, test.scores.shape[1]
        )
        blocks = cut(matrix, self.sets, None)
        problem = Problem(blocks, self.links, (), (), sample_size(result) or len(train))
        fits = _along(problem, self.grid, self.n_components)
        return [judged(test, problem, found) for found in fits], notes


def _along(problem: Problem, grid: list[tuple[float, float]], count: int) -> Iterator[Found]:
    """A rough fit at each point, from the one before it if that has the same ridge."""
    sets = len(problem.links)
    first = search(problem._replace(rules=["bic1"] * sets, ridges=[0.1] * sets), count).starts
    problem = problem._replace(max_iter=15, tol=2e-3)  # well within the weights' noise
    for _, points in itertools.groupby(grid, key=lambda point: point[1]):
        starts = first
        for point in points:
            found = search(_at(problem, point), count, starts)
            starts = [fit.weights for fit in found.fits]
            yield found


def _at(problem: Problem, point: tuple[float, float]) -> Problem:
    sets = len(problem.links)
    return problem._replace(rules=[Share(point[0])] * sets, ridges=[point[1]] * sets)


def _read_grid(penalties: Any, ridges: Any) -> list[tuple[float, float]]:
    shares = np.unique(floats(_PENALTIES if penalties is None else penalties, "penalties"))
    added = np.unique(floats(_RIDGES if ridges is None else ridges, "ridges"))
    if not (len(shares) and ((shares >= 0) & (shares < 1)).all()):
        raise ValueError(f"penalties must be shares from 0 to below 1, not {penalties!r}.")
    if not (len(added) and ((added >= 0) & (added < np.inf)).all()):
        raise ValueError(f"ridges must be finite and not negative, not {ridges!r}.")
    return [(share, ridge) for ridge in added.tolist() for share in shares[::-1].tolist()]


def _deal(source: Source, subjects: Array, taken: list[int], folds: Any, rng: Any) -> Array:
    source.require_columns()
    require_rows(source, 2 * _LEAST_ROWS)
    require_aligned(source, folds, "folds")
    of_row = deal(subjects, folds, rng, without_copies(source, subjects, taken))
    if (least := np.bincount(of_row).min()) < _LEAST_ROWS:
        raise ValueError(
            f"A fold has {least} rows, too few to show a correlation; each needs {_LEAST_ROWS}. "
            "Lower folds."
        )
    return of_row


def _columns(
    table: Source, result: Any, names: Names, size: int
) -> tuple[list[int], list[str | None]]:
    """The table's column behind each of the matrix, and the names of those that are indicators."""
    where: dict[Any, int] = {key: j for j, key in enumerate(table.names or range(table.n_columns))}
    found = [where.get(name, indicated(table, name)) for name in names or ()]
    if names is not None and None not in found:
        return [j or 0 for j in found], [None if name in where else str(name) for name in names]
    design = (*field(result, "strata", ()), field(result, "weights"))
    rest = [j for key, j in where.items() if key not in design]
    if size != len(rest):
        raise ValueError(
            f"The estimator gave {size} columns that cannot be matched to the table's {len(rest)}."
        )
    return rest, [None] * size


def _sets(x: Any, y: Any, source: Source, columns: Array) -> tuple[tuple[Any, ...], list[Array]]:
    """The keys, if `x` holds several sets; and the table's sets as places in the matrix."""
    places: dict[int, list[int]] = {}
    for i, j in enumerate(columns.tolist()):
        places.setdefault(j, []).append(i)
    unused = [j for j in range(source.n_columns) if j not in places]
    if are_sets(x, source.names):
        if y is not None:
            raise ValueError("x holds several sets, so y must be left out.")
        several = read_sets(x, source.names, source.n_columns, unused)
        keys, sets = tuple(several), tuple(several.values())
    else:
        keys, sets = (), two_sets(x, y, source.names, source.n_columns, unused)
    return keys, [np.array([i for j in chosen.tolist() for i in places[j]]) for chosen in sets]
