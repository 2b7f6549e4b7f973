"""Put new rows on the scale of the fitted ones: their codes of labels, and their scores."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.reading import (
    Column,
    Source,
    as_list,
    is_categorical,
    read_column,
    read_columns,
    without_design_advice,
)

from .normal_scores import level_scores
from .numbers import Codings


def coded_columns(source: Source, codings: Codings = ()) -> tuple[Array, Codings]:
    """The table as numbers, shape (n, p), with NaN for missing; and how labels were numbered.

    A column that has an entry in `codings` is numbered by it.
    """
    try:
        table = read_columns(source)
        columns = [table.column(j) for j in range(source.n_columns)]
    except TypeError:  # as for unordered labels
        columns = [_read_leniently(source, j) for j in range(source.n_columns)]

    values = np.empty(source.shape)
    codings_used = []
    for j, column in enumerate(columns):
        coding = codings[j] if codings else tuple(column.coding().items()) or None
        if coding:
            values[:, j] = column.coded(dict(coding), source.label(j))
        elif column.levels is not None:
            fault = f"Column {source.label(j)} holds labels, but held numbers in the fitted table."
            values[:, j] = _labels_as_numbers(source, j, fault=fault).values
        else:
            values[:, j] = column.values
        codings_used.append(coding)
    return values, tuple(codings_used)


def _read_leniently(source: Source, j: int) -> Column:
    raw = source.raw(j)
    try:
        return read_column(raw, source.label(j))
    except TypeError as error:
        if not is_categorical(raw) and not any(isinstance(x, str) for x in as_list(raw)):
            raise
        return _labels_as_numbers(source, j, fault=without_design_advice(str(error)))


def _labels_as_numbers(source: Source, j: int, *, fault: str) -> Column:
    """scikit-learn reads labels such as '2' as numbers, so its users may rely on that."""
    labels = as_list(source.raw(j))
    try:
        values = np.array([np.nan if label is None else float(label) for label in labels])
    except (TypeError, ValueError):
        raise ValueError(fault) from None
    warn(
        f"Column {source.label(j)} holds text or unordered categories, which were read as numbers. "
        "If they are classes, give each its own column, as by pandas.get_dummies.",
        TableWarning,
    )
    return Column(values)


class Scale(Protocol):
    def scores(self, table: Array) -> Array:
        """Shape (n, p), with NaN where a value is missing."""


class StandardScale(NamedTuple):
    means: Array
    deviations: Array

    @classmethod
    def of(cls, table: Array) -> "StandardScale":
        observed = np.ma.masked_invalid(table)
        varies = np.ma.filled(observed.max(axis=0) > observed.min(axis=0), False)
        means = np.ma.filled(observed.mean(axis=0), 0)
        # An infinite deviation gives a constant column scores of exactly 0.
        return cls(means, np.where(varies, np.ma.filled(observed.std(axis=0), 1), np.inf))

    def scores(self, table: Array) -> Array:
        return np.asarray((table - self.means) / self.deviations)


class RankScale(NamedTuple):
    """The rank scores by which `cross_validate` judges."""

    levels: list[tuple[Any, Any]]  # for each column: its distinct values, and their scores

    @classmethod
    def of(cls, table: Array) -> "RankScale":
        levels = []
        for column in table.T:
            values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            levels.append((values, level_scores(counts)) if len(values) else ([0.0], [0.0]))
        return cls(levels)

    def scores(self, table: Array) -> Array:
        columns = [np.interp(x, *levels) for x, levels in zip(table.T, self.levels, strict=True)]
        return np.transpose(columns)
