"""What this package reads from the results of others."""

from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.names import Names
from _mixedcore.reading import field, has_fields


class Pairs(Protocol):
    """Canonical pairs, as `sparsecca.cca` returns them."""

    @property
    def correlations(self) -> Array: ...
    @property
    def x_weights(self) -> Array: ...
    @property
    def y_weights(self) -> Array: ...
    @property
    def x_index(self) -> Array: ...
    @property
    def y_index(self) -> Array: ...


class Influence(Protocol):
    """A matrix and each row's influence on it, as `mixedcorr.influence` returns them."""

    @property
    def estimate(self) -> Array: ...
    @property
    def values(self) -> Array: ...


def require_pairs(pairs: Any) -> None:
    if not has_fields(pairs, "correlations", "x_weights", "y_weights"):
        raise TypeError(
            f"Expected canonical pairs, as from sparsecca.cca, not {type(pairs).__name__}. "
            "For other statistics use `interval`."
        )


def require_unpenalized(pairs: Any, what: str) -> None:
    require_pairs(pairs)
    if np.any(getattr(pairs, "penalties", 0)) or np.any(getattr(pairs, "ridge", 0)):
        raise ValueError(
            f"{what} holds for unpenalised pairs only, and these are sparse or ridge pairs. "
            "Use sparsecca.cca with no ridge, or permutation_test and selection_frequency."
        )
    if getattr(pairs, "n_subjects", None) is not None:
        raise ValueError(
            f"{what} does not cover regression_cca. Use the bootstrap or the jackknife."
        )


def set_names(pairs: Any, side: str) -> tuple[Hashable, ...]:
    """The names of a set's columns, or else their positions."""
    index = getattr(pairs, f"{side}_index", np.arange(len(getattr(pairs, f"{side}_weights"))))
    return tuple(getattr(pairs, f"{side}_names", None) or np.asarray(index).tolist())


def read_influence(influence: Any) -> tuple[Array, Array, Names]:
    if not has_fields(influence, "estimate", "values"):
        raise TypeError(
            f"Expected the result of mixedcorr.influence, not {type(influence).__name__}."
        )
    estimate, values = np.asarray(influence.estimate), np.asarray(influence.values)
    if estimate.ndim != 2 or values.shape[1:] != (len(estimate),) * 2 or len(values) < 2:
        raise ValueError("The influence must have estimate (p, p) and values (n, p, p), n above 1.")
    if not (np.isfinite(estimate).all() and np.isfinite(values.sum(axis=0)).all()):
        raise ValueError("The influence holds NaN or infinity.")
    names = getattr(influence, "names", None)
    return estimate, values, None if names is None else tuple(names)


def fitted(result: Any) -> Any:
    """The fit within the result of a cross-validation; any other result as it is."""
    return field(result, "best", result)


def stacked_names(fit: Any) -> Names:
    """The names of all sets' columns, set by set."""
    sets = field(fit, "names") or (field(fit, "x_names"), field(fit, "y_names"))
    return tuple(name for names in sets for name in names) if all(sets) else None
