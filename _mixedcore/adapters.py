"""Read an estimator's input by the one reader, and keep to scikit-learn's conventions.

Only the `sklearn.py` files import this, so scikit-learn is loaded by those alone.
"""

from typing import Any

import numpy as np

from .extras import needs
from .frames import is_frame
from .named import NamedArray
from .names import Carried, Names
from .reading import Source, matching, only_columns

with needs("scikit-learn", "sklearn"):
    from sklearn.utils import validation


def fitted_features(estimator: Any, table: Any, *, min_rows: int) -> Source:
    """The table of `fit`. This sets `n_features_in_` and `feature_names_in_`."""
    source = Source(checked(table, min_rows=min_rows))
    validation.validate_data(estimator, _without_index(source), skip_check_array=True)
    return source


def new_features(estimator: Any, table: Any, fitted_names: Names) -> Source:
    """A later table, with its columns in the order of the fitted one."""
    source = Source(checked(table, min_rows=1))
    validation.validate_data(estimator, _without_index(source), skip_check_array=True, reset=False)
    # scikit-learn compares only names that are text, and only those of frames.
    return in_fitted_order(source, fitted_names, "X")


def in_fitted_order(source: Source, fitted_names: Names, what: str) -> Source:
    names = source.names
    if names is None or fitted_names is None or names == fitted_names:
        return source
    if set(names) != set(fitted_names):
        # What pandas calls the columns of an array, and what an earlier step called them.
        only_counts = tuple(range(len(names))) in (names, fitted_names)
        if only_counts or Carried in (type(names), type(fitted_names)):
            return source
    order = matching(fitted_names, names, what)
    return source if order is None else Source(only_columns(source, order))


def checked(table: Any, *, min_rows: int, name: str = "X") -> Any:
    """A plain array or list gets scikit-learn's own checks, whose errors its users know.

    Any other table is passed on as it is: an array would lose its categories, mask or labels.
    """
    is_records = isinstance(table, np.ndarray) and bool(table.dtype.names)
    if is_frame(table) or is_records or np.ma.isMaskedArray(table):
        return table
    options = {
        "accept_sparse": "csr",
        "ensure_all_finite": False,
        "ensure_2d": name == "X",
        "ensure_min_samples": min_rows,
        "input_name": name,
    }
    if _has_text(table):
        # As objects, so that the numbers in a list do not turn into text too.
        return validation.check_array(np.asarray(table, object), dtype=None, **options)
    array = validation.check_array(table, **options)
    return table if isinstance(table, NamedArray) else array


def _has_text(table: Any) -> bool:
    if not isinstance(table, np.ndarray | list | tuple):
        return False
    if isinstance(table, np.ndarray) and table.dtype.kind not in "OUST":
        return False
    return any(isinstance(value, str | bytes) for value in np.asarray(table, object).flat)


def _without_index(source: Source) -> Any:
    if source.index_columns:
        return source.data.drop(source.index_columns).to_native()
    if source.is_record_array:
        return np.empty((0, source.n_columns))
    return source.data.to_native() if source.kind == "frame" else source.given
