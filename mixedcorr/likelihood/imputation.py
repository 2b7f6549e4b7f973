"""Fill the gaps of a table."""

from typing import Any

import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.frozen import Array
from _mixedcore.names import listed_columns
from _mixedcore.reading import matching, read_matrix

from ..kendall import Ranks
from ..sampling import Sample, Types, read_sample
from ..workers import Workers
from .chain import Chain, settle
from .estimate import MAX_ITER, prepare

_THINNING = 15  # sweeps between two draws


def impute(
    data: Any,
    types: Types = None,
    *,
    correlation: Any = None,
    n_draws: int | None = None,
    max_iter: int = MAX_ITER,
    rng: int | np.random.Generator | None = None,
    progress: bool | None = None,
) -> Any:
    """Fill each gap with a value that its column has, given the rest of its row.

    Parameters
    ----------
    data, types, max_iter, rng, progress
        As in `likelihood_correlation`. A `ConvergenceWarning` says if the chain did not settle.
    correlation : array, frame or result, optional
        The latent matrix to use. By default it is estimated along the way.
    n_draws : int, optional
        Return this many random completions, for multiple imputation. By default each gap gets its
        conditional median, which predicts best, but makes the table look more certain than it is.

    Returns
    -------
    The kind of table given, with its dtypes and labels; with `n_draws`, a list of them.

    Examples
    --------
    >>> steps = np.arange(20.0)
    >>> table = np.c_[steps, steps > 9]
    >>> table[[1, 18], 1] = np.nan
    >>> impute(table, rng=0)[[1, 18], 1]
    array([0., 1.])
    """
    count = 0 if n_draws is None else whole_number(n_draws, "n_draws", 1)
    sample = read_sample(data, types)
    ranks, kinds, shared = prepare(sample, max_iter, Workers(progress=progress))
    if len(empty := np.flatnonzero(ranks.observed == 0)):
        raise ValueError(
            f"Column {listed_columns(sample.table.names, empty)} is empty, so there is no value to "
            "fill it with. Drop it."
        )
    chain = Chain(ranks, kinds, shared, rng, _read_fixed(correlation, sample))
    if ranks.complete:
        tables = [sample.source.completed({}) for _ in range(count or 1)]
        return tables if count else tables[0]
    matrix = settle(chain, max_iter, progress, rough=not count)[0]
    if not count:
        chain.centre(matrix)
        return _filled(sample, ranks, chain)
    tables = []
    for _ in range(count):
        for _ in range(_THINNING):
            chain.sweep(uncertain=True)
        tables.append(_filled(sample, ranks, chain))
    return tables


def _read_fixed(correlation: Any, sample: Sample) -> Array | None:
    if correlation is None:
        return None
    matrix, names = read_matrix(correlation)
    if order := matching(sample.table.names, names, "correlation"):
        matrix = matrix[np.ix_(order, order)]
    if len(matrix) != len(sample.columns):
        raise ValueError(
            f"correlation has {len(matrix)} columns, and the table {len(sample.columns)}."
        )
    if np.linalg.eigvalsh(matrix)[0] < -1e-8 or not np.allclose(matrix.diagonal(), 1):
        raise ValueError(
            "correlation must be positive semidefinite with a unit diagonal. "
            "Pass it through nearest_correlation first."
        )
    return matrix


def _filled(sample: Sample, ranks: Ranks, chain: Chain) -> Any:
    """Each gap takes the value of a row that has the level chosen, which keeps every dtype."""
    donors, chances = {}, dict[int, list[tuple[int, Array]]]()
    for j in np.flatnonzero(ranks.observed < ranks.codes.shape[1]).tolist():
        gaps, rows = np.flatnonzero(ranks.codes[j] < 0), np.arange(ranks.codes.shape[1])
        levels = np.zeros(len(gaps), np.int64)
        if column := chain.columns.get(j):
            latent = chain.latent[j, gaps]
            levels = np.searchsorted(column.edges[1:-1], latent)
            if column.kind == "indicator":
                chance = (latent - column.start[0]) / np.ptp(column.start)
                chances.setdefault(sample.columns[j], []).append((j, chance))
        rows[gaps] = ranks.order[j, np.cumsum(ranks.counts(j))[levels] - 1]
        donors[sample.columns[j]] = rows
    # A column of labels gets the likeliest one; its first label has no indicator.
    for place, own in chances.items():
        codes, shares = ranks.codes[[j for j, _ in own]], np.array([x for _, x in own])
        having = np.r_[(codes == 0).all(axis=0).argmax(), (codes == 1).argmax(axis=1)]
        donors[place][codes[0] < 0] = having[
            np.vstack([1 - shares.sum(axis=0), shares]).argmax(axis=0)
        ]
    return sample.source.completed(donors)
