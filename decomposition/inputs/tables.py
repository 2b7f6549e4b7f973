"""Read one table per group, and estimate its matrix."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.aliases import Estimator
from _mixedcore.catching import collected_warnings
from _mixedcore.design import StudyDesign
from _mixedcore.diagnostics import FoldWarning, warn
from _mixedcore.estimators import estimate, estimated_names, with_types
from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import RowTaker, Source, labels_of_rows, warn_of_covariance, without_columns

from .blame import blamed_on
from .matrices import split_groups
from .subjects import read_designs, subjects_by_group


class GroupTable(NamedTuple):
    source: Source
    design: StudyDesign
    variables: Source  # without the column of subjects


class EstimatedGroup(NamedTuple):
    table: RowTaker
    estimator: Estimator  # with the whole table's types held fixed
    matrix: Array
    names: Names


def read_tables(groups: Any, subjects: Any) -> dict[Hashable, GroupTable]:
    given = split_groups(groups)
    subjects_of = subjects_by_group(subjects, tuple(given))
    sources = {}
    for label, data in given.items():
        with blamed_on(label):
            sources[label] = Source(data, [subjects_of[label]])
            sources[label].require_columns()
    _refuse_samples_in_columns(list(sources.values()))

    tables = {}
    for label, design in read_designs(sources, subjects_of).items():
        source = sources[label]
        variables = Source(without_columns(source, design.columns)) if design.columns else source
        tables[label] = GroupTable(source, design, variables)
    return tables


def _refuse_samples_in_columns(sources: list[Source]) -> None:
    """Tables on their side agree in their rows, and not in their columns."""
    first, *others = sources
    if not others or any(other.n_rows != first.n_rows for other in others):
        return
    row_labels = labels_of_rows(first)
    if row_labels is None or not all(isinstance(label, str) for label in row_labels):
        return
    for other in others:
        shares_a_column = set(other.keys) & set(first.keys)
        their_labels = labels_of_rows(other)
        if shares_a_column or their_labels is None or not np.array_equal(their_labels, row_labels):
            return
    raise ValueError(
        "The groups have the same row labels, and no column in common. If the variables are in "
        "rows, transpose each table."
    )


def estimate_group(label: Hashable, source: Source, estimator: Estimator) -> EstimatedGroup:
    table = RowTaker(source)
    with collected_warnings() as raised, blamed_on(label):
        whole = estimate(estimator, table.whole(), "The matrix")
        warn_of_covariance(whole.matrix.diagonal(), whole.names)
    for category, text in raised:
        warn(f"Group {label!r} gave a {category}: {text}", FoldWarning)
    return EstimatedGroup(
        table=table,
        estimator=with_types(estimator, whole.result),
        matrix=whole.matrix,
        names=estimated_names(source, whole),
    )
