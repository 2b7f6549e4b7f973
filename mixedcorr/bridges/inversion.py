"""The bridge between latent correlation and Kendall's tau-a, and its inverse."""

import numpy as np
from numpy.typing import ArrayLike

from _mixedcore.frozen import Array

from ..margin import Margin, pack, require_margins
from ..workers import Workers, spans
from . import slope
from .table import Bridges, pairs_per_task


def bridge(r: ArrayLike, a: Margin, b: Margin) -> Array:
    """The expected tau-a of two columns with margins `a` and `b` and latent correlation `r`.

    Returns an array of the shape of `r`, or a scalar for a scalar.

    Examples
    --------
    >>> float(bridge(0.5, Margin("binary", [0.5]), Margin("binary", [0.5])).round(6))
    0.166667
    """
    require_margins([a, b])
    values = _within_one(r, "r")
    cells, flat = pack([a, b]), values.ravel()
    tau = np.empty_like(flat)
    for start, stop in spans(len(flat), pairs_per_task(cells)):
        tau[start:stop] = tau_and_slope(cells.of(0), cells.of(1), flat[start:stop])[0]
    return tau.reshape(values.shape)[()]


def inverse_bridge(tau: ArrayLike, a: Margin, b: Margin) -> Array:
    """The latent correlation at which two columns with margins `a` and `b` have tau-a `tau`.

    A tau that no correlation within ±0.999 reaches gives that bound. Returns an array of the shape
    of `tau`, or a scalar for a scalar.

    Examples
    --------
    >>> inverse_bridge([0.2, 0.9], Margin("truncated", [0.4]), Margin("binary", [0.3])).round(4)
    array([0.5615, 0.999 ])
    """
    require_margins([a, b])
    values = _within_one(tau, "tau")
    cells, flat = pack([a, b]), values.ravel()
    left, right = np.zeros(len(flat), np.int64), np.ones(len(flat), np.int64)
    return (
        Bridges(cells, np.array([[0], [1]]))
        .invert(left, right, flat, Workers())
        .reshape(values.shape)[()]
    )


def tau_and_slope(a: Array, b: Array, r: Array) -> tuple[Array, Array]:
    tau, rate = np.empty_like(r), np.empty_like(r)
    slope.evaluate(a, b, r, np.empty((2, len(b))), tau, rate)
    return tau, rate


def _within_one(values: ArrayLike, name: str) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    if not (np.abs(array) <= 1).all():
        raise ValueError(f"{name} must be finite and between -1 and 1.")
    return array
