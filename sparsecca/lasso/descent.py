"""The lasso's kernel: coordinate descent finds the active set, and Newton steps finish on it.

Coordinate descent alone crawls when columns are strongly correlated, as nested steps and repaired
matrices are. `residual` is always target − gram · weights.
"""

import math

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import Array

_TOLERANCE = 1e-10  # on the optimality conditions, relative to the target
_MOST_ROUNDS = 2000  # for one penalty
_PATIENCE = 20  # rounds
_WORK_PER_CALL = 2e8


@kernel
def descend(
    gram: Array, target: Array, penalties: Array, factors: Array, most_selected: int,
    weights: Array, residual: Array, room: Array, support: Array, status: Array, path: Array,
) -> None:  # fmt: skip
    """Go on along the path. `status`: penalties done, rounds on this one, failures, finished."""
    p, work, largest = len(target), 0.0, 0.0
    for j in range(p):
        if gram[j, j] > 0 and target[j] * target[j] > largest * gram[j, j]:
            largest = target[j] * target[j] / gram[j, j]
    while status[0] < len(penalties):
        penalty, size, optimal = penalties[status[0]], 0, True
        for j in range(p):
            bound = penalty * factors[j]
            if weights[j] == 0:
                excess = abs(residual[j]) - bound
            else:
                excess = abs(residual[j] - (bound if weights[j] > 0 else -bound))
            wrong = excess > 0 and excess * excess > _TOLERANCE**2 * largest * gram[j, j] > 0
            optimal &= not wrong
            if wrong or weights[j] != 0:
                support[size] = j
                size += 1
        if optimal or status[1] == _MOST_ROUNDS:
            if size >= most_selected:
                break
            for j in range(p):
                path[status[0], j] = weights[j]
            status[0], status[1], status[2] = status[0] + 1, 0, status[2] + (not optimal)
            continue
        if work > _WORK_PER_CALL:
            return
        # Each change of sign that sweeps miss costs a Newton step. So sweep until the signs have
        # stood for a while, or the sweeps have cost about as much as that step.
        most, calm = 1 + (size * size // (4 * p) if size < len(room) else 10), 0
        for _ in range(most):
            work += size * p
            changed = _sweep(gram, penalty, factors, support, size, weights, residual)
            calm = 0 if changed else calm + 1
            if calm > most // 4:
                break
        while size < len(room):
            work += size * size * size / 6
            left = _newton(gram, penalty, factors, support, size, weights, residual, room)
            # Sweeps can keep bringing back what a step dropped; then step on until none drops.
            if not left or status[1] < _PATIENCE or work > 2 * _WORK_PER_CALL:
                break
            size = left
        status[1] += 1
    status[3] = 1


@helper
def _move(gram: Array, j: int, value: float, weights: Array, residual: Array) -> None:
    change, weights[j] = value - weights[j], value
    for k in range(len(residual)):
        residual[k] -= change * gram[j, k]


@helper
def _sweep(
    gram: Array, penalty: float, factors: Array, support: Array, size: int, weights: Array,
    residual: Array,
) -> bool:  # fmt: skip
    """Update each active coordinate once, and say whether any sign changed."""
    changed = False
    for i in range(size):
        j = support[i]
        pull, bound = residual[j] + gram[j, j] * weights[j], penalty * factors[j]
        shrunk = pull - bound if pull > bound else pull + bound if pull < -bound else 0.0
        value = shrunk / gram[j, j]
        if value != weights[j]:
            changed |= value * weights[j] <= 0
            _move(gram, j, value, weights, residual)
    return changed


@helper
def _newton(
    gram: Array, penalty: float, factors: Array, support: Array, size: int, weights: Array,
    residual: Array, room: Array,
) -> int:  # fmt: skip
    """Head for the minimiser with today's signs, and stop where a coefficient reaches zero.

    Returns 0 if it got there, and else how many entries of `support` are in use.
    """
    last, count = len(room) - 1, 0
    for i in range(size):
        if weights[support[i]] != 0:
            support[count] = support[i]
            count += 1
    # Cholesky factor by rows; the gradient rides along as a last row, which solves forwards.
    for i in range(count + 1):
        row = i if i < count else last
        for k in range(i + 1 if i < count else count):
            j = support[k]
            if i < count:
                total = gram[support[i], j]
            else:
                total = residual[j] - penalty * factors[j] * (1.0 if weights[j] > 0 else -1.0)
            for m in range(np.uint64(k)):
                total -= room[row, m] * room[k, m]
            # The floor keeps a singular block solvable; the step then drops a redundant column.
            floor = 1e-11 * gram[j, j]
            room[row, k] = total * room[k, k] if k < i else 1 / math.sqrt(max(total, floor))
    length, blocked = 1.0, -1
    for k in range(count - 1, -1, -1):
        step = room[last, k] = room[last, k] * room[k, k]
        for m in range(np.uint64(k)):
            room[last, m] -= step * room[k, m]
        weight = weights[support[k]]
        if penalty * factors[support[k]] > 0 and weight * (weight + length * step) < 0:
            length, blocked = -weight / step, k
    for k in range(count):
        value = 0.0 if k == blocked else weights[support[k]] + length * room[last, k]
        _move(gram, support[k], value, weights, residual)
    return count if blocked >= 0 else 0
