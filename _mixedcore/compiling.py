"""How kernels are compiled and cached. Importing this file loads numba."""

import contextlib
import functools
import glob
import hashlib
import inspect
import multiprocessing
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from .progress import is_watched

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError)


class _CacheFiles(IndexDataCacheFile):  # type: ignore[misc]
    """One file for each compiled kernel, whose name says all that the code was compiled for.

    Numba numbers its files without a lock, and loads one without checking what it holds. Two
    machines that share a home folder could then leave one with code for the other's processor.
    """

    def __init__(self, folder: str, function_name: str, sources: object) -> None:
        super().__init__(folder, function_name, sources)
        self._function_name = function_name
        self._edition = _short_hash((sources, numba.__version__))

    def _prefix(self, key: Any) -> str:
        """`key` holds the signature, the processor with its features, and the byte code."""
        signature, processor, _ = key
        return f"{self._function_name}.{_short_hash((signature, processor))}"

    def _name(self, key: Any) -> str:
        return f"{self._prefix(key)}.{self._edition}.nbc"

    def load(self, key: Any) -> Any:
        return self._load_data(self._name(key))

    def save(self, key: Any, data: Any) -> None:
        self._save_data(self._name(key), data)  # by renaming a finished file
        for file in Path(self._cache_path).glob(f"{glob.escape(self._prefix(key))}.*.nbc"):
            if file.name != self._name(key):  # of an earlier edition
                file.unlink(missing_ok=True)


def _short_hash(value: object) -> str:
    # Short, as Windows limits the length of a path.
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


class _Cache(FunctionCache):  # type: ignore[misc]
    """Stale after a change anywhere in the package, and never the cause of a failed call.

    Numba's own watches the kernel's file alone, and not the helpers and constants compiled into it.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        sources = _digest(_package_folder(function))
        self._cache_file = _CacheFiles(self._cache_path, self._impl.filename_base, sources)

    def load_overload(self, *args: Any) -> Any:
        with contextlib.suppress(*_UNREADABLE):
            compiled = super().load_overload(*args)
            if compiled is not None:
                return compiled
        _announce()
        return None

    def save_overload(self, *args: Any) -> None:
        with contextlib.suppress(*_UNREADABLE):
            super().save_overload(*args)


class _NoCache(NullCache):  # type: ignore[misc]
    def load_overload(self, *_: Any) -> None:
        _announce()


@functools.cache
def _announce() -> None:
    """Say once why the call waits."""
    if is_watched() and multiprocessing.parent_process() is None:
        print("mixedcorr: compiling for this machine, some seconds on first use.", file=sys.stderr)


def _package_folder(function: Any) -> Path:
    folder = Path(inspect.getfile(function)).parent
    is_in_subfolder = function.__module__.count(".") > 1
    return folder.parent if is_in_subfolder else folder


@functools.cache
def _digest(folder: Path) -> str:
    files = [Path(__file__), *sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def kernel(function: F) -> F:
    """Compile on first call, release the GIL, and cache on disk where a folder is writable."""
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    compiled._cache = _NoCache()
    # AttributeError: a numba that lays out its cache otherwise. Better none than a stale one.
    with contextlib.suppress(RuntimeError, OSError, AttributeError):
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(F, numba.extending.register_jitable(**_OPTIONS)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM's own terms, which has no form in plain Python."""
    return _refuse if numba.config.DISABLE_JIT else cast(Any, numba.extending.intrinsic(function))


def _refuse(*_: Any) -> None:
    raise RuntimeError("Kendall's tau needs numba's compiler. Unset NUMBA_DISABLE_JIT.")
