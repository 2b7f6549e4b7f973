"""Place rows on the canonical variates."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array

from .deflation import locate
from .pairs import CanonicalPairs
from .regression_pairs import RegressionPairs
from .table import Table


def scores(pairs: CanonicalPairs, data: Any, *, standardize: bool = True) -> tuple[Array, Array]:
    """Each row's value of the x sums and of the y sums.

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
    table = Table(data)
    x, y = (table.numbers(index) for index in locate(pairs, table.names, table.n_columns))
    if isinstance(pairs, RegressionPairs):
        x, y = x - pairs.x_means, y - pairs.y_means
    elif standardize:
        if table.n_rows < 3:
            raise ValueError(
                f"Too few rows to standardise: {table.n_rows}. Scale new rows by the fitted table, "
                "as mixedcorr.latent_scores(rows, reference=table) does, and set standardize=False."
            )
        x, y = _standardized(x), _standardized(y)
    return x @ pairs.x_weights, y @ pairs.y_weights


def _standardized(columns: Array) -> Array:
    columns = columns - columns[0]  # a constant column becomes exactly 0
    spread = columns.std(axis=0, ddof=1)
    return np.asarray((columns - columns.mean(axis=0)) / np.where(spread > 0, spread, np.inf))
