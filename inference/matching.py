"""Match each replicate's pairs to the estimate's, by order and sign.

A pair's sign is arbitrary, and pairs of similar strength change places between replicates.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import field, has_fields

# Fields by the axis that counts the pairs.
_SIGNED_LAST = (
    "x_weights", "y_weights", "x_loadings", "y_loadings", "x_coefficients", "y_coefficients",
    "weights", "loadings",
)  # fmt: skip
_FIRST = ("correlations", "penalties", "x_redundancy", "y_redundancy")
_SIGNED_BOTH = ("x_mixing", "y_mixing", "mixing")
_SIGNED_SINGLE = ("interaction_weights", "covariate_weights")  # of a fit that has one pair


def set_weights(result: Any) -> tuple[Array, ...]:
    """The weights of each set of a canonical result; none for any other result."""
    if has_fields(result, "x_weights", "y_weights"):
        return result.x_weights, result.y_weights
    several = has_fields(result, "correlations") and isinstance(field(result, "weights"), tuple)
    return tuple(result.weights) if several else ()


def matched(estimate: Any, replicates: Any) -> Any:
    if has_fields(estimate, "best") and set_weights(estimate.best):
        bests = matched(estimate.best, [x.best for x in replicates])
        return [_changed(x, {"best": best}) for x, best in zip(replicates, bests, strict=True)]
    if not (weights := set_weights(estimate)) or np.ndim(weights[0]) != 2:
        return replicates
    shapes = list(map(np.shape, weights))
    return [
        _arranged(x, _likeness(estimate, x)) if list(map(np.shape, set_weights(x))) == shapes else x
        for x in replicates
    ]


def _likeness(estimate: Any, replicate: Any) -> Array:
    """The correlations of the estimate's variates (rows) with the replicate's, over all sets."""
    total: Any = 0
    sets = zip(
        _loadings(estimate),
        _variates(estimate),
        _loadings(replicate),
        _variates(replicate),
        strict=True,
    )
    for loadings, own, other_loadings, other in sets:
        if np.allclose((loadings * own).sum(axis=0), own.any(axis=0)):
            total = total + loadings.T @ other
        else:  # weights in the columns' own units, whose spreads are not known here
            total = total + _unit(loadings).T @ _unit(other_loadings)
    return np.asarray(total)


def _variates(result: Any) -> Sequence[Array]:
    if has_fields(result, "x_rotations"):
        return result.x_rotations, result.y_rotations
    return tuple(field(result, "rotations") or set_weights(result))


def _loadings(result: Any) -> Sequence[Array]:
    if has_fields(result, "x_loadings", "y_loadings"):
        return result.x_loadings, result.y_loadings
    return tuple(field(result, "loadings") or set_weights(result))


def _unit(columns: Array) -> Array:
    return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))


def _arranged(result: Any, likeness: Array) -> Any:
    order = np.abs(likeness).argmax(axis=1)
    if len(set(order.tolist())) < len(order):
        from scipy.optimize import linear_sum_assignment  # slow to import

        order = linear_sum_assignment(np.abs(likeness), maximize=True)[1]
    places = np.arange(len(order))
    signs = np.where(likeness[places, order] < 0, -1.0, 1.0)
    if (order == places).all() and signs.min() > 0:
        return result
    rules: list[tuple[tuple[str, ...], Callable[[Array], Array]]] = [
        (_SIGNED_LAST, lambda x: x[:, order] * signs + 0.0),
        (_FIRST, lambda x: x[order]),
        (_SIGNED_BOTH, lambda x: x[np.ix_(order, order)] * np.outer(signs, signs)),
        (_SIGNED_SINGLE, lambda x: x * signs[0]),
    ]
    changes: dict[str, Any] = {}
    for names, rule in rules:
        for name in names:
            if (value := field(result, name)) is not None:
                changes[name] = tuple(map(rule, value)) if isinstance(value, tuple) else rule(value)
    for name in ("x_curves", "y_curves"):
        if len(curves := field(result, name, ())) == len(order):
            changes[name] = tuple(curves[i] for i in order)
    if curves := field(result, "curves"):
        changes["curves"] = tuple(tuple(own[i] for i in order) for own in curves)
    if has_fields(result, "unpenalized"):
        changes["unpenalized"] = _arranged(result.unpenalized, signs[:, None])
    return _changed(result, changes)


def _changed(result: Any, changes: dict[str, Any]) -> Any:
    if isinstance(result, tuple):
        return result._replace(**changes)  # type: ignore[attr-defined]
    result = copy.copy(result)
    for name, value in changes.items():
        object.__setattr__(result, name, value)
    return result
