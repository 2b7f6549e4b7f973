"""Place rows on the canonical variates."""

from typing import Any

import numpy as np

from _mixedcore.frozen import Array
from _mixedcore.reading import Source, read_columns

from .multiset import MultisetComponents
from .pairs import CanonicalPairs
from .regression_pairs import RegressionPairs
from .rows import Codings, finite_columns
from .sides import locate, sides_of


def scores(
    pairs: CanonicalPairs | MultisetComponents,
    data: Any,
    *,
    side: Any = None,
    standardize: bool = True,
) -> Any:
    """Each row's value of the variates of every set, or of one.

    Parameters
    ----------
    pairs : CanonicalPairs or MultisetComponents
    data : array or data frame, shape (n, p + q)
        On the scale of the matrix that was fitted: for a latent or rank correlation, pass
        `mixedcorr.latent_scores(table)`. Columns are matched by name where both have names.
    side : "x", "y" or the key of a set, optional
        Score this set alone. The table then needs only its columns.
    standardize : bool
        Centre and scale the columns of `data` first. Turn it off for new rows that were put on the
        scale of a reference table, of which one is then enough, and for weights from a covariance
        matrix. It has no effect on the result of `regression_cca`, which centres by its own means
        and leaves covariates out.

    Returns
    -------
    A tuple with an array of shape (n, k) for each set; with `side`, that set's array.

    Examples
    --------
    >>> from sparsecca import cca
    >>> table = np.random.default_rng(0).normal(size=(50, 4))
    >>> pairs = cca(np.corrcoef(table.T), x=2)
    >>> u, v = scores(pairs, table)
    >>> bool(np.isclose(np.corrcoef(u[:, 0], v[:, 0])[0, 1], pairs.correlations[0]))
    True
    """
    table, sides = Source(data), sides_of(pairs, None if side is None else [side])
    cure = "; to score one set alone, pass side=" * (side is None)
    places = locate(sides, table.names, table.n_columns, "The table", cure)
    index = np.concatenate(places)
    if isinstance(pairs, RegressionPairs):
        p = len(pairs.x_index)
        own = {None: slice(None), "x": slice(p), "y": slice(p, None)}[side]
        columns = finite_columns(table, index, pairs.codings[own])[0]
        columns = columns - np.r_[pairs.x_means, pairs.y_means][own]
    elif not standardize:
        columns = finite_columns(table, index, _declared_codings(table, index))[0]
    else:
        columns = finite_columns(table, index)[0]
        if table.n_rows < 3:
            raise ValueError(
                f"Too few rows to standardise: {table.n_rows}. Scale new rows by the fitted table, "
                "as mixedcorr.latent_scores(rows, reference=table) does, and set standardize=False."
            )
        columns = _standardized(columns)
    parts = np.hsplit(columns, np.cumsum(list(map(len, places)))[:-1])
    found = tuple(part @ one.rotations for part, one in zip(parts, sides, strict=True))
    return found if side is None else found[0]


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
