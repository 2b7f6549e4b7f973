"""Put new rows on the scale of the fitted ones: their codes of labels, and their scores."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from _mixedcore.diagnostics import TableWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.reading import (
    Column,
    Source,
    UnorderedLabelsError,
    as_list,
    read_column,
    read_columns,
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
    except UnorderedLabelsError:
        columns = [_labels_as_numbers(source, j) for j in range(source.n_columns)]

    values = np.empty(source.shape)
    codings_used = []
    for j, column in enumerate(columns):
        coding = codings[j] if codings else tuple(column.coding().items()) or None
        if coding:
            values[:, j] = column.coded(dict(coding), source.label(j))
        elif column.levels is not None:
            values[:, j] = _labels_as_numbers(source, j, were_numbers=True).values
        else:
            values[:, j] = column.values
        codings_used.append(coding)
    return values, tuple(codings_used)


def _labels_as_numbers(source: Source, j: int, *, were_numbers: bool = False) -> Column:
    """scikit-learn reads labels such as '2' as numbers, so its users may rely on that."""
    fault = "holds labels, but held numbers in the fitted table."
    if not were_numbers:
        try:
            return read_column(source.raw(j), source.label(j))
        except UnorderedLabelsError as error:
            fault = error.without_design

    labels = as_list(source.raw(j))
    try:
        values = np.array([np.nan if label is None else float(label) for label in labels])
    except ValueError:
        raise ValueError(f"Column {source.label(j)} {fault}") from None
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
