"""The lasso on a Gram matrix, along a path of penalties."""

from typing import Any

import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.reading import by_name, read_matrix

from ..blocks import require_semidefinite
from .descent import descend

_LARGEST_NEWTON = 1000  # past this many selected columns, coordinate descent works alone


def lasso_path(gram: Any, target: Any, penalties: Any, *, penalty_factors: Any = None) -> Array:
    """Minimise ½ wᵀ G w − wᵀ t + penalty · Σ factor_j |w_j| for each penalty.

    With G = XᵀX / n and t = Xᵀy / n this is the lasso of glmnet and scikit-learn.

    Parameters
    ----------
    gram : array, shape (p, p)
        Positive semidefinite, with any diagonal.
    target : array, shape (p,)
    penalties : array, shape (m,)
        In any order. They are solved from the largest down, each from the solution before.
    penalty_factors : array, shape (p,), optional
        0 leaves a coefficient unpenalised. They are not rescaled.

    Returns
    -------
    ndarray, shape (m, p)

    Examples
    --------
    >>> lasso_path([[1, 0], [0, 1]], [0.9, 0.2], [0.5, 0.1])
    array([[0.4, 0. ],
           [0.8, 0.1]])
    """
    matrix, names = read_matrix(gram, "gram")
    require_semidefinite(matrix, "gram")
    goal = floats(by_name(target, names), "target")
    if goal.shape != (len(matrix),) or not np.isfinite(goal).all():
        raise ValueError(f"target must hold {len(matrix)} finite numbers, one per column of gram.")
    levels = np.atleast_1d(floats(penalties, "penalties"))
    if levels.ndim != 1 or not (np.isfinite(levels) & (levels >= 0)).all():
        raise ValueError("penalties must be a sequence of finite numbers, none negative.")
    factors = read_factors(by_name(penalty_factors, names), len(matrix), "penalty_factors")
    order = np.argsort(-levels)
    path, converged = solve_path(matrix, goal, levels[order], factors)
    if not converged:
        warn(
            "The lasso stopped short. If gram is singular and target is outside its range, small "
            "penalties have no solution: add a little to the diagonal.",
            ConvergenceWarning,
        )
    return path[np.argsort(order)]


def read_factors(factors: Any, size: int, name: str) -> Array:
    values = floats(1.0 if factors is None else factors, name)
    if values.shape not in ((), (size,)) or not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{name} must be one number or {size}, finite and not negative.")
    return np.full(size, values)


def solve_path(
    gram: Array,
    target: Array,
    penalties: Array,
    factors: Array,
    *,
    start: Array | None = None,
    most_selected: int | None = None,
) -> tuple[Array, bool]:
    """The path, unchecked, and whether all of it converged. It ends before `most_selected`."""
    p = len(target)
    gram, target, penalties, factors = (
        np.require(x, np.float64, ["C", "W"]) for x in (gram, target, penalties, factors)
    )
    weights = np.zeros(p) if start is None else start.copy()
    residual = target.copy() if start is None else target - gram @ weights
    path, status = np.zeros((len(penalties), p)), np.zeros(4, np.int64)
    size = min(p, _LARGEST_NEWTON)
    room, support = np.empty((size + 1, size)), np.empty(p, np.int64)
    # The kernel returns every so often, which lets Ctrl-C through.
    while not status[3]:
        descend(
            gram, target, penalties, factors, most_selected or p + 1,
            weights, residual, room, support, status, path,
        )  # fmt: skip
    return path[: status[0]], not status[2]
