"""Turn one column of any type into ordered numbers, or say why it has no order."""

import decimal
import numbers
import re
import sys
from typing import Any

import attrs
import narwhals as nw
import numpy as np

from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array

LARGEST_EXACT = 2**53
_MISSING_MARKS = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "n.a.", "nan", "null", "missing"}
_NUMBER_LIKE = re.compile(r"[<>≤≥=~$€£'+\-−\s]*[.,]?\d[\d.,'\s]*(e[+-]?\d+)?\s*%?", re.IGNORECASE)


@attrs.frozen(eq=False)
class Column:
    """Floats with NaN for missing, and what floats cannot hold."""

    values: Array
    exact: Array | None = None  # Python numbers, where integers pass 2⁵³
    levels: tuple[Any, ...] | None = None  # the labels that `values` index


def from_pandas(series: Any, label: str) -> Column:
    if series.dtype.name == "category":
        codes, levels = series.cat.codes.to_numpy(), tuple(series.cat.categories)
        if series.cat.ordered:
            return Column(np.where(codes < 0, np.nan, codes), levels=levels)
        return _unordered([None if code < 0 else levels[code] for code in codes], label)
    if isinstance(series.dtype, np.dtype):
        return from_array(series.to_numpy(), label)
    if hasattr(series.dtype, "pyarrow_dtype"):
        return from_narwhals(
            nw.from_native(series.array.__arrow_array__(), series_only=True), label
        )
    missing = np.asarray(series.isna())
    return _with_gaps(from_array(series[~missing].to_numpy(), label), missing)


def from_narwhals(series: Any, label: str) -> Column:
    if series.dtype == nw.Categorical or series.dtype == nw.Enum:
        native, items = series.to_native(), series.to_list()
        if series.dtype == nw.Enum:
            return _coded(items, tuple(series.dtype.categories))
        if getattr(getattr(native, "type", None), "ordered", False):
            return _coded(items, tuple(native.combine_chunks().dictionary.to_pylist()))
        return _unordered(items, label)
    present = series.drop_nulls()
    if series.dtype.is_numeric() or series.dtype == nw.Boolean:
        return _with_gaps(from_array(present.to_numpy(), label), series.is_null().to_numpy())
    return _from_objects(series.to_list(), label)


def from_array(values: Array, label: str) -> Column:
    if np.ma.isMaskedArray(values):
        missing = np.ma.getmaskarray(values)
        return _with_gaps(from_array(np.ma.getdata(values)[~missing], label), missing)
    if values.dtype.kind in "biuf":
        floats = values.astype(np.float64)
        inexact = values.dtype.kind in "iu" and (np.abs(floats) >= LARGEST_EXACT).any()
        return Column(floats, values.astype(object) if inexact else None)
    if values.dtype.kind in "OUST":
        return _from_objects(values.tolist(), label)
    raise _not_numbers(label, values.dtype.name)


def _with_gaps(present: Column, missing: Array) -> Column:
    def spread(values: Array) -> Array:
        full = np.full(len(missing), np.nan, values.dtype)
        full[~missing] = values
        return full

    exact = None if present.exact is None else spread(present.exact)
    return Column(spread(present.values), exact, present.levels)


def _from_objects(items: list[Any], label: str) -> Column:
    blanks = [getattr(sys.modules.get("pandas"), name, None) for name in ("NA", "NaT")]
    items = [
        None
        if any(item is blank for blank in blanks) or (_is_number(item) and item != item)
        else item
        for item in items
    ]
    present = [item for item in items if item is not None]
    for item in present:
        if not (_is_number(item) or isinstance(item, str | bytes)):
            raise _not_numbers(label, type(item).__name__)
    if not all(map(_is_number, present)):
        return _unordered(items, label)
    exact = np.array([np.nan if item is None else item for item in items], dtype=object)
    try:
        floats = exact.astype(np.float64)
    except OverflowError:
        raise ValueError(f"Column {label} holds numbers beyond 1e308. Take logarithms.") from None
    return Column(floats, exact if (np.abs(floats) >= LARGEST_EXACT).any() else None)


def _is_number(item: Any) -> bool:
    return isinstance(item, numbers.Real | decimal.Decimal | np.bool_)


def _unordered(items: list[Any], label: str) -> Column:
    """Two labels have an order up to sign, so they can be coded; more have none."""
    levels = sorted({item for item in items if item is not None}, key=str)
    texts = [level for level in levels if isinstance(level, str)]
    marks = [text for text in texts if text.strip().lower() in _MISSING_MARKS]
    numeric = [text for text in texts if _NUMBER_LIKE.fullmatch(text)]
    plain = all(_is_number(level) or str(level).isdecimal() for level in levels)
    mixed = 0 < len(texts) < len(levels)
    if len(levels) > 2 or marks or ((numeric or mixed) and not plain):
        raise TypeError(f"Column {label} {_diagnosis(levels, marks, numeric, mixed)}")
    if plain:
        levels.sort(key=float)
    if len(levels) == 2:
        warn(
            f"Column {label} has two labels, coded {levels[0]!r} = 0 and {levels[1]!r} = 1. "
            "Make it boolean or an ordered category to choose the coding yourself.",
            TableWarning,
        )
    return _coded(items, tuple(levels))


def _diagnosis(levels: list[Any], marks: list[str], numeric: list[str], mixed: bool) -> str:
    if marks:
        return (
            f"holds text, and {marks[0]!r} looks like a missing value. Make such entries missing, "
            "as with pandas.read_csv(..., na_values=[...])."
        )
    if mixed or 2 * len(numeric) >= len(levels):
        odd = [x for x in levels if isinstance(x, str) and not re.fullmatch(r"-?\d*\.?\d+", x)]
        return (
            f"holds numbers as text, such as {(odd or numeric)[0]!r}. Convert it to numbers: in "
            "pandas.read_csv, check sep, decimal (for decimal commas) and skiprows (for titles); "
            "replace entries such as '<0.01' by one number below the rest."
        )
    return (
        f"holds unordered text or categories with {len(levels)} values, such as {levels[0]!r}. "
        "Make it an ordered category, or split it into 0/1 columns; drop it if it is an ID or a "
        "date. If it holds whole lines of a file, check the separator and the header row; if it "
        "holds the names of variables, make it the index and transpose the table."
    )


def _coded(items: list[Any], levels: tuple[Any, ...]) -> Column:
    code = {level: float(i) for i, level in enumerate(levels)}
    return Column(np.array([code.get(item, np.nan) for item in items], np.float64), levels=levels)


def _not_numbers(label: str, kind: str) -> TypeError:
    return TypeError(
        f"Column {label} holds {kind} values, not real numbers. Drop it, or convert it "
        "(a date, for instance, to days since the start)."
    )
