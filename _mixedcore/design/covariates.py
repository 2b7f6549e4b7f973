"""Read covariates: named as columns of the table, or given as values."""

import datetime
import numbers
import re
from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..frozen import Array
from ..names import quoted
from ..reading import (
    FOLLOWING_ROWS,
    Source,
    as_list,
    is_categorical,
    is_list_of_columns,
    per_row,
    read_column,
    require_aligned,
    sort_key,
)

# Beyond this many, a label for every second row is more likely an ID.
_LABELS_ALWAYS_ALLOWED = 20
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")


class Covariate(NamedTuple):
    name: Hashable
    values: list[Any]  # for each row a number, a label, or None where it is missing
    is_label: bool
    column: int | None  # the table's column that held it, if one did

    @property
    def numbers(self) -> Array:
        """With labels numbered in their sorted order, and NaN where it is missing."""
        if not self.is_label:
            return np.array([np.nan if value is None else value for value in self.values], float)
        labels = sorted(set(self.values) - {None}, key=sort_key)
        code_of = {label: float(code) for code, label in enumerate(labels)}
        return np.array([code_of.get(value, np.nan) for value in self.values])


def read_covariates(source: Source, covariates: Any) -> tuple[Covariate, ...]:
    if covariates is None or (isinstance(covariates, list | tuple) and not covariates):
        return ()
    given: dict[Any, Any]
    if is_list_of_columns(source, covariates) or _is_list_of_values(source, covariates):
        given = dict(enumerate(covariates))
    elif isinstance(covariates, dict):
        given = covariates
    elif _is_table(covariates):
        require_aligned(source, covariates, "covariates")
        table = Source(covariates)
        given = {key: table.raw(j) for j, key in enumerate(table.keys)}
    elif _is_index_of_names(source, covariates):
        given = dict(enumerate(covariates))
    else:
        given = {0: covariates}
    return tuple(_read_one(source, argument, key) for key, argument in given.items())


def _is_list_of_values(source: Source, argument: Any) -> bool:
    """Such as [age, sex], each with a value per row."""
    if not isinstance(argument, list | tuple) or len(argument) == source.n_rows:
        return False
    return all(np.shape(item) == (source.n_rows,) for item in argument)


def _is_table(argument: Any) -> bool:
    if isinstance(argument, list | tuple):
        return isinstance(argument[0], list | tuple | np.ndarray)
    return len(getattr(argument, "shape", ())) == 2


def _is_index_of_names(source: Source, argument: Any) -> bool:
    """Such as `table.columns[:2]`."""
    shape: Any = getattr(argument, "shape", ())
    if len(shape) != 1 or shape[0] == source.n_rows:
        return False
    return set(as_list(argument)) <= set(source.keys)


def _read_one(source: Source, argument: Any, key: Hashable) -> Covariate:
    values, columns = per_row(source, argument, "covariates")
    raw = source.raw(columns[0]) if columns else argument
    own_name = getattr(argument, "name", None)
    name = source.keys[columns[0]] if columns else own_name or key
    if len(values) != source.n_rows:
        raise ValueError(
            f"Covariate {quoted(name)} has {len(values)} values, but the table has "
            f"{source.n_rows} rows. {FOLLOWING_ROWS}"
        )

    if getattr(getattr(raw, "dtype", None), "kind", None) == "M" and isinstance(raw, np.ndarray):
        values = raw.astype("datetime64[us]").tolist()
    values = [_seconds(value) if isinstance(value, datetime.date) else value for value in values]
    observed = [value for value in values if value is not None]
    has_categories = is_categorical(raw)
    is_label = has_categories or any(isinstance(value, str | bytes) for value in observed)
    if is_label:
        _require_labels(observed, name, has_categories=has_categories)
    elif not all(isinstance(value, numbers.Real) for value in observed):  # durations, for one
        as_numbers = read_column(raw if hasattr(raw, "dtype") else np.array(raw), quoted(name))
        values = [None if np.isnan(value) else value for value in as_numbers.values.tolist()]
    return Covariate(name, values, is_label, columns[0] if columns else None)


def _seconds(date: datetime.date) -> float:
    if not isinstance(date, datetime.datetime):
        date = datetime.datetime(date.year, date.month, date.day)
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp()


def _require_labels(observed: list[Any], name: Hashable, *, has_categories: bool) -> None:
    labels = Counter(observed)
    texts = [label for label in labels if not _reads_as_number(label)]
    if not has_categories and 0 < len(texts) < len(labels) / 2:
        rarest = min(texts, key=lambda text: (labels[text], str(text)))
        raise ValueError(
            f"Covariate {quoted(name)} holds numbers, but also {quoted(rarest)}. "
            "Make it a number, or a missing value."
        )
    are_dates = all(isinstance(label, str) and _DATE.match(label) for label in labels)
    if are_dates and not has_categories and len(labels) > _LABELS_ALWAYS_ALLOWED:
        raise ValueError(
            f"Covariate {quoted(name)} holds dates as text. Convert them to dates for a trend in "
            "time, or to categories for an effect of each day."
        )
    if len(labels) > max(len(observed) / 2, _LABELS_ALWAYS_ALLOWED):
        raise ValueError(
            f"Covariate {quoted(name)} has {len(labels):,} labels in {len(observed):,} rows. "
            "Convert it if it holds numbers as text, merge its labels, or drop it if it is an ID."
        )


def _reads_as_number(label: Any) -> bool:
    try:
        float(label)
    except (TypeError, ValueError):
        return False
    return True
