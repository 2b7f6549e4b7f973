"""What a correlation result offers."""

from collections.abc import Hashable
from typing import Any, Protocol

import attrs

from ..frozen import Array
from ..names import Names
from .attributes import as_result


class CorrelationResult(Protocol):
    """The least that a correlation result has."""

    @property
    def matrix(self) -> Any:
        """A square array or labelled frame."""


class DetailedCorrelationResult(CorrelationResult, Protocol):
    """All that is read from a correlation result. `mixedcorr.LatentCorrelation` has it all.

    A user's own result may have any part of it.
    """

    @property
    def names(self) -> Names:
        """The names of the matrix's columns."""

    @property
    def n_samples(self) -> int | None:
        """The effective sample size."""

    @property
    def types(self) -> tuple[str, ...]:
        """The columns' types, which cross-validation holds fixed in its folds."""

    @property
    def pointwise(self) -> Array:
        """The estimate before repair."""

    @property
    def tau(self) -> Array | None:
        """Kendall's tau."""

    @property
    def saturated(self) -> Array:
        """Which pairs sit at the bound of their bridge function."""

    @property
    def constant(self) -> Array:
        """Which columns do not vary."""

    @property
    def converged(self) -> bool:
        """False if the repair stopped short."""

    @property
    def reliability(self) -> Array | None:
        """The share of its latent variable's variance that each column shows."""

    @property
    def weak(self) -> Array | None:
        """Which columns are too rare for a table of this shape."""

    @property
    def n_shared(self) -> Array | None:
        """The number of rows that each two columns share, if any value is missing."""

    @property
    def repair(self) -> str | None:
        """How the matrix was made positive semidefinite."""

    @property
    def strata(self) -> tuple[Hashable, ...]:
        """The columns of the table that held the strata."""

    @property
    def weights(self) -> Hashable | None:
        """The column of the table that held the sampling weights."""

    @property
    def covariates(self) -> tuple[Hashable, ...]:
        """The columns of the table that the correlations are given."""

    @property
    def method(self) -> str | None:
        """It is "pearson" if the matrix is of the values, and not of their ranks."""


@attrs.frozen(eq=False)
class CorrelationDetails:
    """The attributes of `DetailedCorrelationResult`, with a default for each that is absent."""

    matrix: Any = None
    names: Names = None
    n_samples: Any = None
    types: tuple[str, ...] | None = None
    pointwise: Array | None = None
    tau: Array | None = None
    saturated: Array | None = None
    constant: Array | None = None
    converged: bool = True
    reliability: Array | None = None
    weak: Array | None = None
    n_shared: Array | None = None
    repair: str | None = None
    strata: tuple[Hashable, ...] = ()
    weights: Hashable | None = None
    covariates: tuple[Hashable, ...] = ()
    method: str | None = None


def correlation_details(value: Any) -> CorrelationDetails:
    """What `value` tells of itself. A bare array or frame tells nothing, not even `matrix`."""
    result = as_result(value)
    declared = attrs.fields_dict(CorrelationDetails)
    found = {name: getattr(result, name) for name in declared if hasattr(result, name)}
    return CorrelationDetails(**found)
