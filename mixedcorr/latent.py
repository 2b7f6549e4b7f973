"""The latent correlation matrix of a table of mixed types."""

from typing import Any, Literal

import numpy as np

from _mixedcore.diagnostics import SaturationWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed_pairs
from _mixedcore.reading import Table, read_table

from .bridges import BOUND, invert_matrix
from .column_types import Types, estimate_margins, resolve_types
from .kendall import Ranks, rank, tau_of_ranks, warn_of_zeros
from .repair import check_options, repaired, require_room
from .result import LatentCorrelation
from .workers import Workers


def latent_correlation(
    data: Any,
    types: Types = None,
    *,
    repair: Literal["nearest", "clip"] | None = "nearest",
    shrinkage: float = 0.01,
    threads: int | None = None,
    progress: bool | None = None,
) -> LatentCorrelation:
    """Estimate the correlations of the normal variables behind columns of any mix of types.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Only the order of each column's values matters. Missing values are left out pair by pair.
    types : str, sequence of str, or mapping, optional
        One type for all columns, one for each, or a mapping from name or position to type, with
        the rest inferred. See `infer_types` and `Margin`.
    repair : {"nearest", "clip", None}
        How to make the matrix positive semidefinite. None skips both repair and shrinkage.
    shrinkage : float
        The weight of the identity in the result, which makes it invertible.
    threads : int, optional
        By default, as many as NumPy's BLAS uses. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Examples
    --------
    >>> from mixedcorr import Margin, simulate
    >>> margins = [Margin("truncated", [0.6]), Margin("binary", [0.3])]
    >>> table = simulate([[1, 0.7], [0.7, 1]], 5000, margins, rng=0)
    >>> estimate = latent_correlation(table)
    >>> estimate.types, float(estimate.matrix[0, 1].round(1))
    (('truncated', 'binary'), 0.7)
    """
    check_options(repair, shrinkage)
    workers = Workers(threads, progress)
    table = read_table(data)
    require_room(table, 3, repair)
    ranks = rank(table, workers)
    kinds = resolve_types(table, ranks, types)
    tau, pointwise, saturated = pointwise_estimate(table, ranks, kinds, workers)
    matrix, converged = repaired(pointwise, repair, shrinkage, workers)
    return LatentCorrelation(
        matrix=matrix,
        pointwise=pointwise,
        tau=tau,
        types=kinds,
        names=table.names,
        n_samples=ranks.n_samples,
        saturated=saturated,
        constant=ranks.levels < 2,
        converged=converged,
    )


def pointwise_estimate(
    table: Table, ranks: Ranks, types: tuple[str, ...], workers: Workers
) -> tuple[Array, Array, Array]:
    """Tau-a, the correlations that it implies, and which of them are saturated."""
    tau, undefined = tau_of_ranks(ranks, ranks, "a", workers)
    warn_of_zeros(table, ranks.levels < 2, undefined, table, ranks.levels < 2)
    pointwise = invert_matrix(tau, estimate_margins(ranks, types), workers)
    saturated = (pointwise == BOUND) | (pointwise == -BOUND)
    _warn_of_saturation(table, tau, saturated)
    return tau, pointwise, saturated


def _warn_of_saturation(table: Table, tau: Array, saturated: Array) -> None:
    rows, cols = np.nonzero(saturated)
    # Near-copies deserve the bound. Other pairs reach it because their ties hide all discord.
    copies = tau[rows, cols] ** 2 >= 0.9**2 * tau[rows, rows] * tau[cols, cols]
    doubtful = np.flatnonzero((rows < cols) & ~copies)
    if len(doubtful):
        pairs = listed_pairs(table.names, rows[doubtful], table.names, cols[doubtful])
        warn(
            f"These pairs were set to ±{BOUND}, as no correlation reaches their tau: "
            f"{pairs}. A rare level that leaves a cell of their cross table "
            "empty is the usual cause: merge or drop it, or add rows. See `.saturated`.",
            SaturationWarning,
        )
