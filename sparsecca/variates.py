"""Place rows on the canonical variates."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import Source, read_columns

from .deflation import locate
from .pairs import CanonicalPairs
from .regression_pairs import RegressionPairs
from .rows import Codings, finite_columns


def scores(pairs: CanonicalPairs, data: Any, *, standardize: bool = True) -> tuple[Array, Array]:
    """Each row's value of the x variates and of the y variates.

    Parameters
    ----------
    pairs : CanonicalPairs
    data : array or data frame, shape (n, p + q)
        On the scale of the matrix that was fitted: for a latent or rank correlation, pass
        `mixedcorr.latent_scores(table)`. Columns are matched by name where both have names.
    standardize : bool
        Centre and scale the columns of `data` first. Turn it off for new rows that were put on the
        scale of a reference table, and for weights from a covariance matrix. It has no effect on
        the result of `regression_cca`, which centres by its own means and leaves covariates out.

    Returns
    -------
    x_scores, y_scores : ndarray, shape (n, k)

    Examples
    --------
    >>> from sparsecca import cca
    >>> table = np.random.default_rng(0).normal(size=(50, 4))
    >>> pairs = cca(np.corrcoef(table.T), x=2)
    >>> u, v = scores(pairs, table)
    >>> bool(np.isclose(np.corrcoef(u[:, 0], v[:, 0])[0, 1], pairs.correlations[0]))
    True
    """
    table = Source(data)
    index = np.concatenate(locate(pairs, table.names, table.n_columns, "The table"))
    if isinstance(pairs, RegressionPairs):
        codings = pairs.codings
    else:
        codings = () if standardize else _declared_codings(table, index)
    x, y = np.hsplit(finite_columns(table, index, codings)[0], [len(pairs.x_index)])
    if isinstance(pairs, RegressionPairs):
        x, y = x - pairs.x_means, y - pairs.y_means
    elif standardize:
        if table.n_rows < 3:
            raise ValueError(
                f"Too few rows to standardise: {table.n_rows}. Scale new rows by the fitted table, "
                "as mixedcorr.latent_scores(rows, reference=table) does, and set standardize=False."
            )
        x, y = _standardized(x), _standardized(y)
    return x @ pairs.x_rotations, y @ pairs.y_rotations


def _declared_codings(table: Source, index: Array) -> Codings:
    """New rows may lack a level, so numbering the levels that they have would shift the others."""
    levels: list[Any] = [None] * len(index)
    for j, column in read_columns(table, index).special.items():
        if len(column.levels or "..") < 2:
            raise ValueError(
                f"Column {table.label(index[j])} has one label, whose number the fit did not keep. "
                "Pass mixedcorr.latent_scores(rows, reference=table), or numbers."
            )
        levels[j] = column.levels
    return tuple(x and tuple((level, float(i)) for i, level in enumerate(x)) for x in levels)


def _standardized(columns: Array) -> Array:
    columns = columns - columns[0]  # a constant column becomes exactly 0
    spread = columns.std(axis=0, ddof=1)
    return np.asarray((columns - columns.mean(axis=0)) / np.where(spread > 0, spread, np.inf))
