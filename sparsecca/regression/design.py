"""From a table to what alternating regressions need: moments of the whole, and of each fold."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.arguments import floats
from _mixedcore.folds import read_subjects, without_copies
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import Names, label, names_at
from _mixedcore.reading import (
    Source,
    as_columns,
    positions,
    require_aligned,
    require_rows,
    two_sets,
)

from ..lasso import read_factors
from ..rows import Codings, finite_columns


class Design(NamedTuple):
    """The regressors side by side: x in its basis, its interactions, y in its basis, covariates."""

    columns: Array  # centred and scaled
    scales: Array  # their standard deviations; 1 for a constant column, which is all 0
    factors: Array  # their penalty factors
    x_part: Array  # with the interactions
    y_part: Array
    z_part: Array
    x_basis: Array
    y_basis: Array
    raw: Array  # x and y as they are in the table
    x_index: Array
    y_index: Array
    names: Names
    covariate_names: Names
    subjects: Array  # each row's subject, numbered from 0
    weights: Array  # of rows; they add up to 1
    codings: Codings
    originals: Callable[[], Array]  # `subjects` with copies joined; only folds need it
    steps: tuple[bool, bool]  # whether the bases are steps


class Folds(NamedTuple):
    """Second moments for each fold, all about the means of its training rows."""

    of_row: Array
    train: Array  # (folds, m, m) covariances
    test: Array  # weighted sums, so that the folds' errors add up to the mean error


def build_design(
    data: Any, x: Any, y: Any, bases: tuple[Any, Any], covariates: Any, interactions: bool,
    subjects: Any, penalty_factors: Any,
) -> Design:  # fmt: skip
    table = Source(data, [subjects])
    require_rows(table, 3)
    z, z_index, z_names = _read_covariates(table, covariates)
    codes, subject_index = read_subjects(table, subjects)
    x_index, y_index = two_sets(x, y, table.names, table.n_columns, z_index + subject_index)
    if interactions and not z.size:
        raise ValueError("interactions=True needs covariates for x to interact with.")
    p, n_blocks = len(x_index), 1 + z.shape[1] * interactions
    width = p * n_blocks + len(y_index) + z.shape[1]
    require_memory(
        8.0 * width * (4 * table.n_rows + 30 * width),
        f"Regressions on {width:,} columns",
        "Use sparse_cca for wide tables. If the variables are in rows, transpose the table.",
    )
    raw, codings = finite_columns(table, np.concatenate([x_index, y_index]))
    weights = 1 / (np.bincount(codes)[codes] * (codes.max() + 1.0))
    varies = (raw != raw[0]).any(axis=0)
    x_basis = _read_basis(bases[0], varies[:p], "x_basis")
    y_basis = _read_basis(bases[1], varies[p:], "y_basis")
    main = raw[:, :p] @ x_basis
    products = [main * column[:, None] for column in z.T] if interactions else []
    columns, scales = _standardized(np.hstack([main, *products, raw[:, p:] @ y_basis, z]), weights)
    ends = np.cumsum([main.shape[1] * n_blocks, y_basis.shape[1]])
    x_part, y_part, z_part = np.split(np.arange(len(scales)), ends)
    _require_independent(columns[:, z_part], weights, z_names or tuple(z_index) or None)
    factors = _read_all_factors(penalty_factors, main.shape[1], n_blocks, len(y_part))
    return Design(
        columns, scales, np.r_[factors, np.zeros(len(z_part))], x_part, y_part, z_part, x_basis,
        y_basis, raw, x_index, y_index, table.names, z_names, codes, weights, codings,
        functools.partial(without_copies, table, codes, subject_index),
        (isinstance(bases[0], str), isinstance(bases[1], str)),
    )  # fmt: skip


def covariance(columns: Array, weights: Array) -> Array:
    """Of columns that are centred already."""
    rooted = columns * np.sqrt(weights)[:, None]
    return np.asarray(rooted.T @ rooted)


def make_folds(design: Design, of_row: Array) -> Folds:
    size = design.columns.shape[1] + 1
    require_memory(32.0 * (of_row.max() + 1) * size**2, "These folds", "Use fewer folds.")
    # A leading column of ones makes the weights and means part of the moments.
    lifted = np.c_[np.ones(len(of_row)), design.columns]
    test = np.array(
        [
            covariance(lifted[of_row == f], design.weights[of_row == f])
            for f in range(of_row.max() + 1)
        ]
    )
    train = test.sum(axis=0) - test
    train /= train[:, :1, :1].copy()
    means = train[:, 1:, :1]
    outer, mixed = means * means.transpose(0, 2, 1), means * test[:, :1, 1:]
    spread = train[:, 1:, 1:] - outer
    varies = np.diagonal(spread, axis1=1, axis2=2) > 1e-12
    return Folds(
        of_row,
        spread * varies[:, :, None] * varies[:, None, :],
        test[:, 1:, 1:] - mixed - mixed.transpose(0, 2, 1) + test[:, :1, :1] * outer,
    )


def _standardized(columns: Array, weights: Array) -> tuple[Array, Array]:
    size = np.abs(columns[0])
    columns -= columns[0].copy()
    columns -= weights @ columns
    scales = np.sqrt(weights @ columns**2)
    constant = scales <= 1e-14 * size
    scales[constant], columns[:, constant] = 1, 0
    columns /= scales
    return columns, scales


def _read_basis(basis: Any, varies: Array, name: str) -> Array:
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
        if (
            matrix.ndim != 2
            or len(matrix) != size
            or not matrix.size
            or not np.isfinite(matrix).all()
        ):
            raise ValueError(
                f"{name} must be a finite matrix with {size} rows, one for each column of its set, "
                f"but has shape {matrix.shape}."
            )
    return np.asarray(matrix * varies[:, None])


def _holds_values(argument: Any, table: Source) -> bool:
    """Whether an argument is data of its own, a value per row, and not a choice of columns."""
    shape = getattr(argument, "shape", None) or np.shape(argument)
    if shape == (table.n_columns,) != (table.n_rows,) and np.asarray(argument).dtype == bool:
        return False
    return len(shape) == 2 or (len(shape) == 1 and shape[0] >= min(table.n_rows, table.n_columns))


def _read_covariates(table: Source, covariates: Any) -> tuple[Array, list[int], Names]:
    if covariates is None or not _holds_values(covariates, table):
        index = [] if covariates is None else positions(covariates, table.names, table.n_columns)
        return finite_columns(table, index)[0], index, names_at(table.names, np.array(index, int))
    own = Source(as_columns(covariates))
    if own.n_rows != table.n_rows:
        raise ValueError(f"covariates has {own.n_rows} rows, but the table has {table.n_rows}.")
    require_aligned(table, covariates, "covariates")
    return finite_columns(own, np.arange(own.n_columns))[0], [], own.names


def _require_independent(z: Array, weights: Array, names: Names) -> None:
    gram = covariance(z, weights)
    for j in range(len(gram)):
        if np.linalg.eigvalsh(gram[: j + 1, : j + 1])[0] < 1e-10:
            raise ValueError(
                f"Covariate {label(names, j)} is constant, or collinear with the covariates before "
                "it. Drop it."
            )


def _read_all_factors(given: Any, size: int, n_blocks: int, y_size: int) -> Array:
    if not isinstance(given, Mapping):
        joint = n_blocks > 1 and np.shape(given) == (size * n_blocks,)
        given = {"x": given[:size], "interactions": given[size:]} if joint else {"x": given}
    sizes = {"x": size, "interactions": size * (n_blocks - 1), "y": y_size}
    for key in given:
        if not sizes.get(key):
            known = [name for name, count in sizes.items() if count]
            raise ValueError(f"penalty_factors has the key {key!r}; this fit takes {known}.")
    parts = [
        read_factors(given.get(key), n, f"penalty_factors for {key}") for key, n in sizes.items()
    ]
    return np.concatenate(parts)
