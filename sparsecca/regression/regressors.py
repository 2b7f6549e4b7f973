"""From a table to the columns that the alternating regressions work on."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.design import StudyDesign
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import Names, label
from _mixedcore.reading import Source, own_columns, transposing_advice, two_sets

from ..tables import Codings, finite_columns
from .arguments import read_all_factors, read_basis, read_covariates

# What rounding leaves: of a constant column's spread, relative to its values; and of the smallest
# eigenvalue of collinear standardised columns.
CONSTANT_SPREAD = 1e-14
NULL_EIGENVALUE = 1e-10


@attrs.frozen(eq=False)
class RegressorSet:
    """x or y."""

    index: Array  # its columns in the table
    basis: Array
    has_steps: bool  # whether the basis is "steps"
    part: Array  # its regressors, for x with the interactions


@attrs.frozen(eq=False)
class Regressors:
    """Side by side: x in its basis, its interactions, y in its basis, and the covariates."""

    columns: Array  # centred and scaled
    scales: Array  # their standard deviations; 1 for a constant column, which is all 0
    factors: Array  # their penalty factors
    x: RegressorSet
    y: RegressorSet
    covariates: Array  # their places among the columns
    raw: Array  # x and y as they are in the table
    codings: Codings
    names: Names
    covariate_names: Names
    subject_of_row: Array
    weights: Array  # of rows; they add up to 1, and alike for every subject

    @property
    def n_subjects(self) -> int:
        return int(self.subject_of_row.max()) + 1


def build_regressors(
    source: Source,
    design: StudyDesign,
    *,
    x: Any,
    y: Any,
    x_basis: Any,
    y_basis: Any,
    covariates: Any,
    interactions: bool,
    penalty_factors: Any,
) -> Regressors:
    z = read_covariates(source, covariates)
    taken = [*z.columns, *design.subject_columns]
    x = own_columns(source, x, "x")
    y = own_columns(source, y, "y")
    x_index, y_index = two_sets(x, y, names=source.names, size=source.n_columns, taken=taken)
    if interactions and not z.values.size:
        raise ValueError("interactions=True needs covariates for x to interact with.")
    p = len(x_index)
    interacting = list(z.values.T) if interactions else []
    _require_room(source.n_rows, p * (1 + len(interacting)) + len(y_index) + z.values.shape[1])

    raw, codings = finite_columns(source, np.concatenate([x_index, y_index]))
    varies = (raw != raw[0]).any(axis=0)
    x_matrix = read_basis(x_basis, varies[:p], "x_basis")
    y_matrix = read_basis(y_basis, varies[p:], "y_basis")
    x_terms = raw[:, :p] @ x_matrix
    products = [x_terms * covariate[:, None] for covariate in interacting]
    y_terms = raw[:, p:] @ y_matrix

    subject_of_row = design.subject_of_row
    n_visits = np.bincount(subject_of_row)
    weights = 1 / (n_visits[subject_of_row] * float(len(n_visits)))
    columns, scales = _standardized(np.hstack([x_terms, *products, y_terms, z.values]), weights)

    n_x = x_terms.shape[1]
    n_interactions = n_x * len(products)
    n_y = y_terms.shape[1]
    x_part, y_part, z_part = np.split(
        np.arange(len(scales)), np.cumsum([n_x + n_interactions, n_y])
    )
    _require_independent(columns[:, z_part], weights, z.names or tuple(z.columns) or None)
    factors = read_all_factors(penalty_factors, n_x=n_x, n_interactions=n_interactions, n_y=n_y)
    return Regressors(
        columns=columns,
        scales=scales,
        factors=np.concatenate([factors, np.zeros(len(z_part))]),
        x=RegressorSet(x_index, x_matrix, has_steps=isinstance(x_basis, str), part=x_part),
        y=RegressorSet(y_index, y_matrix, has_steps=isinstance(y_basis, str), part=y_part),
        covariates=z_part,
        raw=raw,
        codings=codings,
        names=source.names,
        covariate_names=z.names,
        subject_of_row=subject_of_row,
        weights=weights,
    )


def second_moments(columns: Array, weights: Array) -> Array:
    """The covariance matrix, if the columns are centred and the weights add up to 1."""
    weighted = columns * np.sqrt(weights)[:, None]
    return np.asarray(weighted.T @ weighted)


def _require_room(n_rows: int, n_columns: int) -> None:
    n_numbers = 4 * n_rows * n_columns + 30 * n_columns**2  # the measured peak
    require_memory(
        8.0 * n_numbers,
        f"Regressions on {n_columns:,} columns",
        f"Use sparse_cca for wide tables.{transposing_advice(n_rows, n_columns)}",
    )


def _standardized(columns: Array, weights: Array) -> tuple[Array, Array]:
    first_row = columns[0].copy()
    columns -= first_row  # a constant column becomes exactly 0
    columns -= weights @ columns
    scales = np.sqrt(weights @ columns**2)
    is_constant = scales <= CONSTANT_SPREAD * np.abs(first_row)
    scales[is_constant] = 1
    columns[:, is_constant] = 0
    columns /= scales
    return columns, scales


def _require_independent(covariates: Array, weights: Array, names: Names) -> None:
    gram = second_moments(covariates, weights)
    smallest = (np.linalg.eigvalsh(gram[: j + 1, : j + 1])[0] for j in range(len(gram)))
    redundant = next((j for j, value in enumerate(smallest) if value < NULL_EIGENVALUE), None)
    if redundant is not None:
        raise ValueError(
            f"Covariate {label(names, redundant)} is constant, or collinear with the covariates "
            "before it. Drop it."
        )
