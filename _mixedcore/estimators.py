"""Call the user's correlation estimator on a table, and on parts of its rows."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .catching import collected_warnings
from .diagnostics import FoldWarning, warn
from .frozen import Array
from .names import Names, listed_columns
from .reading import Source, field, matching, read_square, symmetric

# Small folds often lose a level or a column's variation, so warnings of that are no news.
_EXPECTED_IN_FOLDS = {"DegenerateWarning", "FoldWarning", "SaturationWarning", "TableWarning"}


def require_estimator(estimator: Any) -> None:
    if not callable(estimator):
        raise TypeError(
            "estimator must be a function of a table, such as mixedcorr.latent_correlation."
        )


def estimate(estimator: Callable[[Any], Any], table: Any, what: str) -> tuple[Any, Array, Names]:
    """The estimator's result, its matrix and its names. A column of NaN gets correlation 0."""
    with np.errstate(invalid="ignore", divide="ignore"):  # NumPy's 0 / 0 for a constant column
        result = estimator(table)
    matrix, names = read_square(result, what)
    constant = np.flatnonzero(np.isnan(matrix).sum(axis=0) >= max(len(matrix) - 1, 2))
    if len(constant):
        matrix = matrix.copy()
        matrix[constant] = matrix[:, constant] = 0
        matrix[constant, constant] = 1
        found = listed_columns(names, constant)
        warn(f"{what} is NaN for {found}; their correlations were set to 0.", FoldWarning)
    return result, symmetric(matrix, names, what), names


def estimated_names(table: Source, names: Names, size: int) -> Names:
    """The estimator's own names, as it may reorder or drop columns; else those of the table."""
    # An estimator that passes an array to pandas gets the names 0, 1, 2 and so on.
    numbers = names == tuple(range(size)) and size == table.n_columns and table.names
    if names is not None and not (numbers and set(table.names or ()) != set(names)):
        return names
    if size != table.n_columns and (table.names or size == table.n_rows):
        raise ValueError(
            f"The estimator gave a matrix of {size} unnamed columns for a table of "
            f"{table.n_columns}. It must treat rows as observations, as np.corrcoef does "
            "with rowvar=False."
        )
    return table.names


def estimate_fold(
    estimator: Callable[[Any], Any], table: Any, names: Names, size: int
) -> tuple[Any, Array, list[str]]:
    """The result, its matrix in the whole table's order, and the warnings that are news."""
    with collected_warnings() as raised:
        result, matrix, own = estimate(estimator, table, "The matrix of a fold")
    if own and names and own != names and set(own) == set(names):
        order = matching(names, own, "A fold") or []
        matrix = matrix[np.ix_(order, order)]
    if len(matrix) != size or (own and names and set(own) & set(names) and set(own) != set(names)):
        raise ValueError(
            f"The estimator gave {len(matrix)} columns for a fold, and {size} for the whole table. "
            "It must treat rows as observations, and keep the same columns."
        )
    return result, matrix, [text for name, text in raised if name not in _EXPECTED_IN_FOLDS]


def with_types(estimator: Callable[..., Any], result: Any) -> Callable[[Any], Any]:
    """Hold the whole table's column types fixed, if the estimator infers any."""
    types, names = field(result, "types"), field(result, "names")
    if types is not None and names and "indicator" in types:
        types = dict(zip(names, types, strict=True))  # a fold that lacks a label keeps its column
    try:
        takes_types = types is not None and "types" in inspect.signature(estimator).parameters
    except ValueError:
        takes_types = False
    return functools.partial(estimator, types=types) if takes_types else estimator


def warn_of_folds(notes: list[str]) -> None:
    if notes:
        warn(
            f"{len(notes)} of the folds' estimates gave a warning. The first: {notes[0]}",
            FoldWarning,
        )
