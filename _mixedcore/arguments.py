"""Checks of plain arguments."""

import numbers
from typing import Any

import numpy as np
import scipy.sparse

from .frozen import Array


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= (most or np.inf):
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be an integer {bounds}, not {value!r}.")
    return int(value)


def one_of(value: Any, name: str, *choices: str | None) -> None:
    if not isinstance(value, str | None) or value not in choices:
        known = ", ".join(map(repr, choices[:-1]))
        raise ValueError(f"{name} must be {known} or {choices[-1]!r}, not {value!r}.")


def require_pair(pair: Any, count: int) -> None:
    if whole_number(pair, "pair", 0) >= count:
        raise ValueError(f"pair counts from 0, and the fit has {count}.")


def floats(source: Any, what: str, cure: str = "") -> Array:
    """An array of floats, perhaps the caller's own, with NaN for masked entries."""
    if scipy.sparse.issparse(source):
        source = source.toarray()
    try:
        array = source if np.ma.isMaskedArray(source) else np.asarray(source)
        if array.dtype.kind in "biufO":
            return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{what} must hold real numbers only, with none missing. {cure}".rstrip())
