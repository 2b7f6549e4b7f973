"""Turn one column of any type into ordered numbers, or say why it has no order."""

import decimal
import numbers
import sys
from typing import Any

import attrs
import narwhals.stable.v2 as nw
import numpy as np

from ..diagnostics import TableWarning, warn
from ..frozen import Array
from ..names import quoted
from . import arrow, text
from .kinds import is_pandas

LARGEST_EXACT = 2**53


@attrs.frozen(eq=False)
class Column:
    """Floats with NaN for missing, and what floats cannot hold."""

    values: Array
    exact: Array | None = None  # Python numbers, where integers pass 2⁵³
    levels: tuple[Any, ...] | None = None  # the labels that `values` index

    def coding(self) -> dict[Any, float]:
        """Each label as a number. Those in use count from 0; the others take no step."""
        used = np.unique(self.values[~np.isnan(self.values)])
        places = np.arange(len(self.levels or ()))
        codes = np.interp(places, used, np.arange(len(used))) if len(used) else places
        return dict(zip(self.levels or (), codes.tolist(), strict=True))

    def coded(self, coding: dict[Any, float], label: object) -> Array:
        """The column's labels, or its numbers if it has none, as `coding` numbers them."""
        values = np.full(len(self.values), np.nan)
        for value in np.unique(self.values[~np.isnan(self.values)]).tolist():
            level = value if self.levels is None else self.levels[int(value)]
            if level not in coding:
                raise ValueError(
                    f"Column {label} holds {quoted(level)}, which is no level of it in the "
                    "reference or fitted table. Give the column the same categories in both."
                )
            values[self.values == value] = coding[level]
        return values


def read_column(column: Any, label: object) -> Column:
    """From a pandas or narwhals series, or an array."""
    if isinstance(column, np.ndarray):
        return _from_array(column, label)
    return _from_pandas(column, label) if is_pandas(column) else _from_narwhals(column, label)


def as_list(column: Any) -> list[Any]:
    """The values of a series, 1-D array or other iterable, with None for missing ones."""
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(type(column), method):
            if isinstance(column, np.ndarray) and column.dtype.kind in "Mm":
                column = np.where(np.isnat(column), np.array(None), column.astype(str))
            column = getattr(column, method)()
            break
    if set(map(type, values := list(column))) <= {int, str, bool}:
        return values
    blanks = {id(getattr(sys.modules.get("pandas"), name, None)) for name in ("NA", "NaT")}
    return [None if id(x) in blanks or (_is_number(x) and x != x) else x for x in values]


def _from_pandas(series: Any, label: object) -> Column:
    if series.dtype.name == "category":
        codes, levels = series.cat.codes.to_numpy(), tuple(series.cat.categories)
        if series.cat.ordered:
            return _ordered(Column(np.where(codes < 0, np.nan, codes), levels=levels), label)
        return _unordered([None if code < 0 else levels[code] for code in codes], label)
    if isinstance(series.dtype, np.dtype):
        return _from_array(series.to_numpy(), label)
    if hasattr(series.dtype, "pyarrow_dtype"):
        return _from_narwhals(
            nw.from_native(series.array.__arrow_array__(), series_only=True), label
        )
    missing = np.asarray(series.isna())
    return _with_gaps(_from_array(series[~missing].to_numpy(), label), missing)


def _from_narwhals(series: Any, label: object) -> Column:
    if series.dtype == nw.Categorical or series.dtype == nw.Enum:
        native, items = series.to_native(), series.to_list()
        if series.dtype == nw.Enum:
            return _ordered(_coded(items, tuple(series.dtype.categories)), label)
        if getattr(getattr(native, "type", None), "ordered", False):
            return _ordered(_coded(items, arrow.ordered_levels(native, str(label))), label)
        return _unordered(items, label)
    present = series.drop_nulls()
    if series.dtype.is_numeric() or series.dtype == nw.Boolean:
        return _with_gaps(_from_array(present.to_numpy(), label), series.is_null().to_numpy())
    return _from_objects(series.to_list(), label)


def _from_array(values: Array, label: object) -> Column:
    if np.ma.isMaskedArray(values):
        missing = np.ma.getmaskarray(values)
        return _with_gaps(_from_array(np.ma.getdata(values)[~missing], label), missing)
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


def _from_objects(items: list[Any], label: object) -> Column:
    items = as_list(items)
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


def _ordered(column: Column, label: object) -> Column:
    if column.levels and isinstance(column.levels[-1], str):
        used = np.unique(column.values[~np.isnan(column.values)]).astype(int)
        text.check_order([column.levels[code] for code in used], label)
    return column


def _unordered(items: list[Any], label: object) -> Column:
    """Two labels have an order up to sign, so they can be coded; more have none."""
    levels = sorted({item for item in items if item is not None}, key=str)
    texts = [level for level in levels if isinstance(level, str)]
    numeric = list(filter(text.NUMBER_LIKE.fullmatch, texts))
    plain = all(_is_number(level) or str(level).isdecimal() for level in levels)
    mixed = 0 < len(texts) < len(levels)
    if len(levels) > 2 or text.missing_marks(texts) or ((numeric or mixed) and not plain):
        raise TypeError(f"Column {label} {text.diagnosis(levels, numeric, mixed)}")
    if plain:
        levels.sort(key=float)
    if len(levels) == 2:
        cure = "Make it boolean or an ordered category to choose the coding yourself."
        first, second = (quoted(level, levels) for level in levels)
        warn(
            f"Column {label} has two labels, coded {first} = 0 and {second} = 1. "
            + (text.respellings(levels) or cure),
            TableWarning,
        )
    return _coded(items, tuple(levels))


def _coded(items: list[Any], levels: tuple[Any, ...]) -> Column:
    code = {level: float(i) for i, level in enumerate(levels)}
    return Column(np.array([code.get(item, np.nan) for item in items], np.float64), levels=levels)


def _not_numbers(label: object, kind: str) -> TypeError:
    return TypeError(
        f"Column {label} holds {kind} values, not real numbers. Drop it, or convert it "
        "(a date, for instance, to days since the start)."
    )
