"""Turn one column of any type into ordered numbers, or say why it has no order."""

import decimal
import numbers
import sys
from collections import Counter
from typing import Any

import attrs
import narwhals.stable.v2 as nw
import numpy as np

from ..diagnostics import TableWarning, warn
from ..frames import is_frame, is_pandas
from ..frozen import Array
from ..names import quoted
from . import arrow, text

# From here on, floats skip some integers.
LARGEST_EXACT = 2**53


@attrs.frozen(eq=False)
class Column:
    """Floats with NaN for missing, and what floats cannot hold."""

    values: Array
    exact: Array | None = None  # Python numbers, where integers pass 2⁵³
    levels: tuple[Any, ...] | None = None  # the labels that `values` index

    def distinct_values(self) -> Array:
        return np.unique(self.values[~np.isnan(self.values)])

    def coding(self) -> dict[Any, float]:
        """Each label as a number. Those in use count from 0; the others take no step."""
        levels = self.levels or ()
        used = self.distinct_values()
        codes: Array = np.arange(len(levels))
        if len(used):
            codes = np.interp(codes, used, np.arange(len(used)))
        return dict(zip(levels, codes.tolist(), strict=True))

    def coded(self, coding: dict[Any, float], label: object) -> Array:
        """The column's labels, or its numbers if it has none, as `coding` numbers them."""
        values = np.full(len(self.values), np.nan)
        for value in self.distinct_values().tolist():
            level = value if self.levels is None else self.levels[int(value)]
            if level not in coding:
                raise ValueError(
                    f"Column {label} holds {quoted(level)}, which is no level of it in the "
                    "reference or fitted table. Give the column the same categories in both."
                )
            values[self.values == value] = coding[level]
        return values


def read_column(column: Any, label: object) -> Column:
    """From a pandas or narwhals series, or an array. `label` names it in messages."""
    if isinstance(column, np.ndarray):
        return _from_array(column, label)
    if is_pandas(column):
        return _from_pandas(column, label)
    return _from_narwhals(column, label)


def as_list(column: Any) -> list[Any]:
    """The values of a series, 1-D array or other iterable, with None for missing ones."""
    values = _python_values(column)
    kinds = set(map(type, values))
    if kinds <= {int, str, bool}:
        return values
    if kinds == {float}:
        return [value if value == value else None for value in values]

    # By identity, as pandas.NA refuses to be compared.
    pandas = sys.modules.get("pandas")
    missing_ids = {id(pandas.NA), id(pandas.NaT)} if pandas else set()
    return [None if id(value) in missing_ids or _is_nan(value) else value for value in values]


def is_categorical(column: Any) -> bool:
    """Whether a column's type, in any library, says that its values are labels."""
    dtype = getattr(column, "dtype", getattr(column, "type", None))
    dtype = getattr(dtype, "pyarrow_dtype", dtype)
    is_arrow_dictionary = hasattr(dtype, "index_type")
    return hasattr(dtype, "categories") or is_arrow_dictionary or isinstance(dtype, nw.Categorical)


def ordered_categories(column: Any, label: object) -> tuple[Any, ...] | None:
    """The levels of a polars Enum, or of an ordered Arrow dictionary; else None."""
    if is_pandas(column) and hasattr(column.dtype, "pyarrow_dtype"):
        column = nw.from_native(column.array.__arrow_array__(), series_only=True)
    elif is_frame(column) and not is_pandas(column):
        column = nw.from_native(column, series_only=True)
    else:
        return None
    if column.dtype == nw.Enum:
        return tuple(column.dtype.categories)
    native = column.to_native()
    if getattr(getattr(native, "type", None), "ordered", False):
        return arrow.ordered_levels(native, str(label))
    return None


def _python_values(column: Any) -> list[Any]:
    if isinstance(column, np.ndarray) and column.dtype.kind in "Mm":
        # NumPy would turn fine dates into integers.
        column = np.where(np.isnat(column), np.array(None), column.astype(str))
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(type(column), method):
            return list(getattr(column, method)())
    return list(column)


def _from_pandas(series: Any, label: object) -> Column:
    if series.dtype.name == "category":
        codes = series.cat.codes.to_numpy()
        levels = tuple(series.cat.categories)
        if series.cat.ordered:
            return _ordered(Column(np.where(codes < 0, np.nan, codes), levels=levels), label)
        return _unordered([None if code < 0 else levels[code] for code in codes], label)
    if isinstance(series.dtype, np.dtype):
        return _from_array(series.to_numpy(), label)
    if hasattr(series.dtype, "pyarrow_dtype"):
        chunks = series.array.__arrow_array__()
        return _from_narwhals(nw.from_native(chunks, series_only=True), label)
    is_missing = np.asarray(series.isna())
    return _with_missing(_from_array(series[~is_missing].to_numpy(), label), is_missing)


def _from_narwhals(series: Any, label: object) -> Column:
    if series.dtype in (nw.Enum, nw.Categorical):
        levels = ordered_categories(series, label)
        if levels is not None:
            return _ordered(_coded(series.to_list(), levels), label)
        return _unordered(series.to_list(), label)
    if series.dtype.is_numeric() or series.dtype == nw.Boolean:
        observed = _from_array(series.drop_nulls().to_numpy(), label)
        return _with_missing(observed, series.is_null().to_numpy())
    return _from_objects(series.to_list(), label)


def _from_array(values: Array, label: object) -> Column:
    if np.ma.isMaskedArray(values):
        is_missing = np.ma.getmaskarray(values)
        return _with_missing(_from_array(np.ma.getdata(values)[~is_missing], label), is_missing)
    if values.dtype.kind in "biuf":
        floats = values.astype(np.float64)
        is_rounded = values.dtype.kind in "iu" and may_be_rounded(floats)
        return Column(floats, values.astype(object) if is_rounded else None)
    if values.dtype.kind in "OUST":
        return _from_objects(values.tolist(), label)
    raise _not_numbers(label, values.dtype.name)


def may_be_rounded(floats: Array) -> bool:
    """Whether integers could have lost digits on their way to these floats."""
    largest = np.fmax.reduce(floats, axis=None, initial=0)
    smallest = np.fmin.reduce(floats, axis=None, initial=0)
    return bool(max(largest, -smallest) >= LARGEST_EXACT)


def _with_missing(observed: Column, is_missing: Array) -> Column:
    def spread(values: Array) -> Array:
        full = np.full(len(is_missing), np.nan, values.dtype)
        full[~is_missing] = values
        return full

    exact = None if observed.exact is None else spread(observed.exact)
    return Column(spread(observed.values), exact, observed.levels)


def _from_objects(items: list[Any], label: object) -> Column:
    items = as_list(items)
    not_numbers = [item for item in items if item is not None and not _is_number(item)]
    not_text = [item for item in not_numbers if not isinstance(item, str | bytes)]
    if not_text:
        raise _not_numbers(label, type(not_text[0]).__name__)
    if not_numbers:
        return _unordered(items, label)

    exact = np.array([np.nan if item is None else item for item in items], dtype=object)
    try:
        floats = exact.astype(np.float64)
    except OverflowError:
        raise ValueError(f"Column {label} holds numbers beyond 1e308. Take logarithms.") from None
    return Column(floats, exact if may_be_rounded(floats) else None)


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real | decimal.Decimal | np.bool_)


def _is_nan(item: Any) -> bool:
    return _is_number(item) and item != item


def _ordered(column: Column, label: object) -> Column:
    if column.levels and isinstance(column.levels[-1], str):
        used_codes = column.distinct_values().astype(int)
        text.check_order([column.levels[code] for code in used_codes], label)
    return column


def _unordered(items: list[Any], label: object) -> Column:
    """Two labels have an order up to sign, so they can be coded; more have none."""
    counts = Counter(item for item in items if item is not None)
    levels = sorted(counts, key=str)
    are_codes = all(_is_number(level) or str(level).isdecimal() for level in levels)
    are_misread_numbers = not are_codes and text.has_numbers_among_text(levels)
    if len(levels) > 2 or text.missing_marks(levels) or are_misread_numbers:
        raise TypeError(f"Column {label} {text.diagnosis(counts)}")

    if are_codes:
        levels.sort(key=float)
    if len(levels) == 2:
        cure = "Make it boolean or an ordered category to choose the coding yourself."
        warn(
            f"Column {label} has two labels, coded {quoted(levels[0], levels)} = 0 and "
            f"{quoted(levels[1], levels)} = 1. {text.respellings(levels) or cure}",
            TableWarning,
        )
    return _coded(items, tuple(levels))


def _coded(items: list[Any], levels: tuple[Any, ...]) -> Column:
    code_of = {level: float(code) for code, level in enumerate(levels)}
    codes = np.array([code_of.get(item, np.nan) for item in items], np.float64)
    return Column(codes, levels=levels)


def _not_numbers(label: object, kind: str) -> TypeError:
    return TypeError(
        f"Column {label} holds {kind} values, not real numbers. Drop it, or convert it "
        "(a date, for instance, to days since the start)."
    )
