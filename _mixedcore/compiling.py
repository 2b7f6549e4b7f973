"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and cache on disk where a folder is writable."""
    try:
        return cast(F, numba.njit(function, nogil=True, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(F, numba.njit(function, nogil=True, **_OPTIONS))


def helper(function: F) -> F:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(F, numba.extending.register_jitable(**_OPTIONS)(function))
