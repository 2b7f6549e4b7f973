"""Tell frames, arrays and results apart.

By type: a frame answers `hasattr` for each of its columns, and a series for each of its labels.
"""

import sys
from typing import Any

import attrs
import narwhals.stable.v2 as nw
import numpy as np

from ..named import NamedArray


def is_pandas(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series)


def is_frame(data: Any) -> bool:
    """A frame or series of any library."""
    if isinstance(data, np.ndarray | list | tuple | float | int | str | None):
        return False
    if attrs.has(type(data)):  # a result; narwhals is slow to turn down what it does not know
        return False
    kinds = (nw.DataFrame, nw.LazyFrame, nw.Series)
    return (
        is_pandas(data)
        or type(data).__name__ == "RecordBatch"
        or isinstance(nw.from_native(data, pass_through=True, allow_series=True), kinds)
    )


def field(result: Any, name: str, default: Any = None) -> Any:
    """A result's attribute, and never a column or entry of that name."""
    records = isinstance(result, np.ndarray | np.void) and not isinstance(result, NamedArray)
    value = default if records or is_pandas(result) else getattr(result, name, default)
    return default if value is default or is_frame(result) else value


def has_fields(result: Any, *names: str) -> bool:
    return all(field(result, name) is not None for name in names)
