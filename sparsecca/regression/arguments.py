"""Read the bases, covariates and penalty factors of `regression_cca`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.frozen import Array
from _mixedcore.names import Names, names_at
from _mixedcore.reading import (
    Source,
    as_columns,
    columns_of_part,
    holds_values,
    positions,
    require_aligned,
)

from ..lasso import read_penalty_factors
from ..tables import finite_columns


class CovariateColumns(NamedTuple):
    values: Array  # (n, covariates)
    columns: list[int]  # their positions in the table, if they are among its columns
    names: Names


def read_covariates(source: Source, covariates: Any) -> CovariateColumns:
    if covariates is None or not holds_values(source, covariates):
        index = [] if covariates is None else positions(covariates, source.names, source.n_columns)
        values, _ = finite_columns(source, index)
        return CovariateColumns(values, index, names_at(source.names, np.array(index, int)))

    table = Source(as_columns(covariates))
    if table.n_rows != source.n_rows:
        raise ValueError(f"covariates has {table.n_rows} rows, but the table has {source.n_rows}.")
    require_aligned(source, covariates, "covariates")
    values, _ = finite_columns(table, np.arange(table.n_columns))
    return CovariateColumns(values, columns_of_part(source, covariates) or [], table.names)


def read_basis(basis: Any, varies: Array, name: str) -> Array:
    """A row for each column of the set; those of constant columns are 0."""
    size = len(varies)
    if basis is None:
        matrix = np.eye(size)
    elif isinstance(basis, str):
        if basis != "steps":
            raise ValueError(f"{name} must be 'steps', a matrix or None, not {basis!r}.")
        # A step that ends on a constant column would repeat the step before it.
        matrix = np.triu(np.ones((size, size))) * varies
    else:
        matrix = floats(basis, name)
        has_the_shape = matrix.ndim == 2 and len(matrix) == size and matrix.size > 0
        if not has_the_shape or not np.isfinite(matrix).all():
            raise ValueError(
                f"{name} must be a finite matrix with {size} rows, one for each column of its set, "
                f"but has shape {matrix.shape}."
            )
    return np.asarray(matrix * varies[:, None])


def read_all_factors(given: Any, *, n_x: int, n_interactions: int, n_y: int) -> Array:
    """The penalty factors of x, its interactions and y, end to end."""
    if not isinstance(given, Mapping):
        covers_interactions = n_interactions and np.shape(given) == (n_x + n_interactions,)
        given = (
            {"x": given[:n_x], "interactions": given[n_x:]} if covers_interactions else {"x": given}
        )

    sizes = {"x": n_x, "interactions": n_interactions, "y": n_y}
    known = [key for key, size in sizes.items() if size]
    unknown = [key for key in given if key not in known]
    if unknown:
        raise ValueError(f"penalty_factors has the key {unknown[0]!r}; this fit takes {known}.")
    parts = [
        read_penalty_factors(given.get(key), size, f"penalty_factors for {key}")
        for key, size in sizes.items()
    ]
    return np.concatenate(parts)
