"""Place rows on the canonical variates."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from _mixedcore.aliases import TableLike
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.reading import MIN_ROWS, Source, labels_of_rows, read_columns

from .multiset import MultisetComponents
from .pairs import CanonicalPairs
from .regression import RegressionPairs
from .tables import Codings, finite_columns, locate, sets_of


def scores(
    pairs: CanonicalPairs | MultisetComponents,
    data: TableLike,
    *,
    side: Hashable | None = None,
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

    Notes
    -----
    A set's scores are its columns times its rotations, which for the first pair are its weights.

    Examples
    --------
    >>> from sparsecca import cca
    >>> table = np.random.default_rng(0).normal(size=(50, 4))
    >>> pairs = cca(np.corrcoef(table.T), x=2)
    >>> u, v = scores(pairs, table)
    >>> bool(np.isclose(np.corrcoef(u[:, 0], v[:, 0])[0, 1], pairs.correlations[0]))
    True
    """
    source = Source(data)
    sets = sets_of(pairs, None if side is None else [side])
    cure = "; to score one set alone, pass side=" if side is None else ""
    positions = locate(sets, names=source.names, size=source.n_columns, what="The table", cure=cure)
    index = np.concatenate(positions)

    if isinstance(pairs, RegressionPairs):
        columns = _centred_as_fitted(source, index, pairs=pairs, side=side)
    elif standardize:
        columns = _standardized(source, index)
    else:
        columns, _ = finite_columns(source, index, _declared_codings(source, index))

    ends = np.cumsum([len(places) for places in positions])
    parts = np.hsplit(columns, ends[:-1])
    row_labels = labels_of_rows(source)
    variates = tuple(
        named(part @ one.rotations, None, row_labels=row_labels)
        for part, one in zip(parts, sets, strict=True)
    )
    return variates if side is None else variates[0]


def _centred_as_fitted(
    source: Source, index: Array, *, pairs: RegressionPairs, side: Hashable | None
) -> Array:
    p = len(pairs.x_index)
    parts: dict[Hashable, slice] = {None: slice(None), "x": slice(p), "y": slice(p, None)}
    columns, _ = finite_columns(source, index, pairs.codings[parts[side]])
    means = np.concatenate([pairs.x_means, pairs.y_means])
    return np.asarray(columns - means[parts[side]])


def _declared_codings(source: Source, index: Array) -> Codings:
    """New rows may lack a level, so numbering the levels that they have would shift the others."""
    codings: list[Any] = [None] * len(index)
    for j, column in read_columns(source, index).special.items():
        if not column.levels:
            continue
        if len(column.levels) == 1:
            raise ValueError(
                f"Column {source.label(index[j])} has one label, whose number the fit did not "
                "keep. Pass mixedcorr.latent_scores(rows, reference=table), or numbers."
            )
        codings[j] = tuple((level, float(code)) for code, level in enumerate(column.levels))
    return tuple(codings)


def _standardized(source: Source, index: Array) -> Array:
    columns, _ = finite_columns(source, index)
    if source.n_rows < MIN_ROWS:
        raise ValueError(
            f"Too few rows to standardise: {source.n_rows}. Scale new rows by the fitted table, "
            "as mixedcorr.latent_scores(rows, reference=table) does, and set standardize=False."
        )
    columns = columns - columns[0]  # a constant column becomes exactly 0
    spread = columns.std(axis=0, ddof=1)
    return np.asarray((columns - columns.mean(axis=0)) / np.where(spread > 0, spread, np.inf))
