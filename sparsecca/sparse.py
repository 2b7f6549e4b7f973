"""Sparse canonical correlation analysis by alternating lasso steps (Yoon et al. 2020)."""

from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import floats, whole_number
from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import names_at
from _mixedcore.reading import has_fields, matching, sample_size

from .blocks import REPAIR, Blocks, one_for_each_set, read_blocks, warn_of_units
from .classical import require_both_semidefinite, ridge_weights
from .deflation import deflated
from .lasso import solve_path
from .pairs import CanonicalPairs, TuningCurve, assemble, unit_variance

_START_RIDGE = (0.25, 0.25)
_GRID = np.geomspace(1, 0.01, 20)
_BIC_CHANGE = 0.01  # more rounds under BIC select fewer columns and predict worse
_WEIGHT_CHANGE = 1e-8


class _Side(NamedTuple):
    """One set after a lasso step."""

    weights: Array  # with variance 1
    solution: Array | None = None  # before rescaling
    penalty: float = 0.0
    curve: TuningCurve | None = None
    solved: bool = True


class _Fit(NamedTuple):
    x: _Side
    y: _Side
    rounds: int
    converged: bool


def sparse_cca(
    correlation: Any,
    x: Any,
    y: Any = None,
    *,
    n_samples: int | None = None,
    n_components: int = 1,
    penalty: str | float | tuple[float, float] = "bic2",
    start: Any = None,
    max_iter: int = 1000,
) -> CanonicalPairs:
    """Canonical pairs that each use few columns.

    BIC always selects something, even from noise: test with `inference.permutation_test`.

    Parameters
    ----------
    correlation : array, frame or result, shape (p + q, p + q)
    x : int, or names or positions
        The first set: a count of leading columns, or the columns themselves.
    y : names or positions, optional
        The second set; by default all other columns.
    n_samples : int, optional
        BIC needs it; read from `correlation` if it has it.
    n_components : int
        Later pairs are found after deflating the earlier ones.
    penalty : {"bic2", "bic1"}, float or pair of floats
        BIC2 predicts better and BIC1 selects fewer columns. Numbers fix the lasso penalties.
    start : CanonicalPairs, or a pair of arrays of x and y weights, optional
        By default ridge CCA, which also starts any pairs beyond those given.
    max_iter : int
        The most rounds for one pair.

    Examples
    --------
    >>> matrix = np.eye(6)
    >>> matrix[0, 3] = matrix[3, 0] = 0.8
    >>> sparse_cca(matrix, x=3, n_samples=100)
    CanonicalPairs(3 x columns, 3 y columns)
      pair 0: correlation 0.800
        x: 0 +1.00
        y: 3 +1.00
    """
    blocks, n = read_blocks(correlation, x, y), sample_size(correlation, n_samples)
    count = whole_number(n_components, "n_components", 1, min(blocks.xy.shape))
    rounds, rule = whole_number(max_iter, "max_iter", 1), _read_penalty(penalty, n)
    starts = _read_start(start, blocks)
    require_both_semidefinite(blocks)
    if rule != (0, 0):
        warn_of_units(blocks)
    fits: list[_Fit] = []
    remaining = blocks
    for pair in range(count):
        if fits:
            remaining = deflated(remaining, fits[-1].x.weights, fits[-1].y.weights)
        a, b = starts[pair] if pair < len(starts) else ridge_weights(remaining, _START_RIDGE, 1)
        fits.append(_alternate(remaining, a.ravel(), b.ravel(), rule, n or 0, rounds))
        _warn_if_failed(fits[-1], pair)
    curves = [(fit.x.curve, fit.y.curve) for fit in fits if fit.x.curve and fit.y.curve]
    return assemble(
        blocks,
        np.column_stack([fit.x.weights for fit in fits]),
        np.column_stack([fit.y.weights for fit in fits]),
        n_samples=n,
        penalties=np.array([(fit.x.penalty, fit.y.penalty) for fit in fits]),
        converged=all(fit.converged for fit in fits),
        n_iter=sum(fit.rounds for fit in fits),
        x_curves=tuple(both[0] for both in curves),
        y_curves=tuple(both[1] for both in curves),
    )


def _alternate(
    blocks: Blocks, a: Array, b: Array, rule: str | tuple[float, float], n: int, max_iter: int
) -> _Fit:
    x, y = _Side(unit_variance(a, blocks.xx)), _Side(unit_variance(b, blocks.yy))
    x_grid = _grid(blocks.xx, blocks.xy @ y.weights)
    y_grid = _grid(blocks.yy, x.weights @ blocks.xy)
    # The start is not penalised, so the first round is never the last.
    correlation = np.inf
    for rounds in range(1, max_iter + 1):
        last_x, last_y, last_correlation = x, y, correlation
        if isinstance(rule, str):
            x = _bic_step(blocks.xx, blocks.xy @ y.weights, x_grid, rule, n)
            y = _bic_step(blocks.yy, x.weights @ blocks.xy, y_grid, rule, n)
        else:
            x = _fixed_step(blocks.xx, blocks.xy @ y.weights, rule[0], x)
            y = _fixed_step(blocks.yy, x.weights @ blocks.xy, rule[1], y)
        if not y.weights.any():
            return _Fit(x._replace(weights=np.zeros(len(a))), y, rounds, True)
        correlation = x.weights @ blocks.xy @ y.weights
        if isinstance(rule, str):
            if rounds > 2 and correlation < (1 - _BIC_CHANGE) * last_correlation:
                # BIC's choice has begun to wander, and could do so for ever: keep the round before.
                return _Fit(last_x, last_y, rounds, True)
            done = abs(correlation - last_correlation) < _BIC_CHANGE * correlation
        else:
            done = _change(x, last_x, blocks.xx) + _change(y, last_y, blocks.yy) < _WEIGHT_CHANGE
        if done or not (x.solved and y.solved):
            return _Fit(x, y, rounds, x.solved and y.solved)
    return _Fit(x, y, max_iter, False)


def _change(side: _Side, last: _Side, gram: Array) -> float:
    return float((np.abs(side.weights - last.weights) * np.sqrt(gram.diagonal())).max())


def _grid(gram: Array, target: Array) -> Array:
    # Below this, a target is rounding left over from deflation.
    real = np.abs(target) > 1e-12 * np.sqrt(gram.diagonal())
    return np.asarray(np.abs(target).max() * _GRID if real.any() else _GRID[:0])


def _fixed_step(gram: Array, target: Array, penalty: float, last: _Side) -> _Side:
    ones = np.ones(len(target))
    path, solved = solve_path(gram, target, np.array([penalty]), ones, start=last.solution)
    return _Side(unit_variance(path[0], gram), path[0], penalty, None, solved)


def _bic_step(gram: Array, target: Array, grid: Array, criterion: str, n: int) -> _Side:
    path, solved = solve_path(gram, target, grid, np.ones(len(target)), most_selected=n)
    sizes = np.count_nonzero(path, axis=1)
    grid, path, sizes = grid[: len(path)][sizes > 0], path[sizes > 0], sizes[sizes > 0]
    if not len(path):
        return _Side(np.zeros(len(target)))
    # At a lasso solution wᵀ G w = wᵀ t − penalty ‖w‖₁, and the other sum has variance 1.
    error = 1 - np.einsum("ij,j->i", path, target) - grid * np.abs(path).sum(axis=1)
    if error.min() < -1e-6:
        raise ValueError(f"The matrix is indefinite: it gives a negative variance. {REPAIR}")
    if criterion == "bic2":
        error = np.log(np.maximum(error, 1e-300) * n / (n - sizes))
    values = error + sizes * np.log(n) / n
    best = int(values.argmin())
    curve = TuningCurve(criterion, grid, values, sizes, best)
    return _Side(unit_variance(path[best], gram), path[best], float(grid[best]), curve, solved)


def _read_penalty(penalty: Any, n_samples: int | None) -> str | tuple[float, float]:
    if not isinstance(penalty, str):
        return one_for_each_set(penalty, "penalty")
    if penalty not in ("bic1", "bic2"):
        raise ValueError(f"penalty must be 'bic1', 'bic2' or a pair of numbers, not {penalty!r}.")
    if n_samples is None:
        raise ValueError("BIC needs n_samples, the number of rows behind the matrix. Pass it.")
    return penalty


def _read_start(start: Any, blocks: Blocks) -> list[tuple[Array, Array]]:
    if start is None:
        return []
    parts = start
    if has_fields(start, "x_weights"):
        parts = [_reordered(start, side, blocks) for side in "xy"]
    sides = [floats(part, "start") for part in parts] if np.iterable(parts) else []
    if [side.shape[:1] for side in sides] != [(size,) for size in blocks.xy.shape]:
        raise ValueError(f"start must hold x and y weights, of lengths {blocks.xy.shape}.")
    a, b = (side.reshape(len(side), -1).T for side in sides)
    if len(a) != len(b) or not all(np.isfinite(w).all() and w.any(axis=1).all() for w in (a, b)):
        raise ValueError("start must hold as many x as y vectors, each finite and not all zero.")
    return list(zip(a, b, strict=True))


def _reordered(start: Any, side: str, blocks: Blocks) -> Array:
    names = names_at(blocks.names, getattr(blocks, f"{side}_index"))
    own, weights = getattr(start, f"{side}_names", None), getattr(start, f"{side}_weights")
    alike = names and own and set(own) == set(names)
    return np.asarray(weights[matching(names, own, "start")] if alike else weights)


def _warn_if_failed(fit: _Fit, pair: int) -> None:
    if not fit.x.weights.any():
        warn(
            f"Pair {pair} has zero weights and correlation 0: the penalties are too large, or no "
            "correlation is left between the sets. Lower the penalties or ask for fewer pairs.",
            DegenerateWarning,
        )
    if not fit.converged:
        warn(
            f"Pair {pair} did not converge in {fit.rounds} rounds. Raise max_iter.",
            ConvergenceWarning,
        )
