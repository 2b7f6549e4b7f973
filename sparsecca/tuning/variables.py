"""Match the columns of an estimator's matrix to those of the table, and to the caller's sets."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from toolz import groupby

from _mixedcore.contracts import correlation_details
from _mixedcore.estimators import Estimate, estimated_names
from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import Located, Source, indicated, own_columns, two_sets

from ..multiset import are_sets, read_sets


class Variables(NamedTuple):
    """The columns of the matrix."""

    names: Names
    columns: list[int]  # the table's column behind each
    indicators: list[str | None]  # its name, if it stands for one label of that column


class ChosenSets(NamedTuple):
    keys: tuple[Any, ...]  # empty for a pair of sets given as x and y
    positions: list[Array]  # in the matrix

    @property
    def labels(self) -> tuple[Any, ...]:
        return self.keys or ("x", "y")


def variables_of(source: Source, whole: Estimate) -> Variables:
    names = estimated_names(source, whole)
    column_of: dict[Any, int] = {key: j for j, key in enumerate(source.keys)}
    if names is not None:
        found = [column_of.get(name, indicated(source, name)) for name in names]
        columns = [j for j in found if j is not None]
        if len(columns) == len(names):
            indicators = [None if name in column_of else str(name) for name in names]
            return Variables(names, columns, indicators)

    details = correlation_details(whole.result)
    design_keys = (*details.strata, details.weights, *details.covariates)
    columns = [j for key, j in column_of.items() if key not in design_keys]
    if len(columns) != len(whole.matrix):
        raise ValueError(
            f"The estimator gave {len(whole.matrix)} columns that cannot be matched to the table's "
            f"{len(columns)}."
        )
    return Variables(names, columns, [None] * len(columns))


def choose_sets(x: Any, y: Any, *, source: Source, columns: list[int], names: Names) -> ChosenSets:
    """The caller names columns of `source`. `columns` holds the one behind each of the matrix.

    Indicators may also go by their `names` in the matrix, as "site=B".
    """
    own_x = own_columns(source, x, "x")
    own_y = own_columns(source, y, "y")
    if names and _names_an_indicator([own_x, own_y], set(names) - set(source.keys)):
        each_alone = {j: [j] for j in range(len(names))}
        options = {"names": names, "size": len(names)}
        return _chosen(_as_names(own_x, source), _as_names(own_y, source), options, each_alone)
    places_of = groupby(columns.__getitem__, range(len(columns)))
    unused = [j for j in range(source.n_columns) if j not in places_of]
    options = {"names": source.names, "size": source.n_columns, "taken": unused}
    return _chosen(own_x, own_y, options, places_of)


def _as_names(selection: Any, source: Source) -> Any:
    """Positions in the table are not those in the matrix, so its parts go by their names."""
    if isinstance(selection, Located):
        return [source.keys[j] for j in selection]
    if isinstance(selection, Mapping):
        return {key: _as_names(one, source) for key, one in selection.items()}
    if isinstance(selection, list):
        return [_as_names(one, source) for one in selection]
    return selection


def _names_an_indicator(selection: Any, indicators: set[Any]) -> bool:
    if isinstance(selection, str):
        return selection in indicators
    if not indicators or not np.iterable(selection):
        return False
    items = selection.values() if isinstance(selection, Mapping) else selection
    return any(_names_an_indicator(item, indicators) for item in items)


def _chosen(x: Any, y: Any, options: dict[str, Any], places_of: dict[int, list[int]]) -> ChosenSets:
    if not are_sets(x, options["names"]):
        keys: tuple[Any, ...] = ()
        selections = list(two_sets(x, y, **options))
    elif y is None:
        by_key = read_sets(x, **options)
        keys = tuple(by_key)
        selections = list(by_key.values())
    else:
        raise ValueError("x holds several sets, so y must be left out.")
    positions = [np.concatenate([places_of[j] for j in chosen.tolist()]) for chosen in selections]
    return ChosenSets(keys, positions)
