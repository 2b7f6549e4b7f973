"""The latent correlation matrix of a table of mixed types."""

from typing import Any, Literal

import numpy as np

from _mixedcore.diagnostics import DegenerateWarning, SaturationWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed_pairs
from _mixedcore.reading import Table, read_table

from .bridges import BOUND, invert_matrix
from .column_types import Types, estimate_margins, resolve_types
from .kendall import Ranks, overlap, rank, tau_of_ranks, warn_of_thin
from .margin import pack
from .repair import Evidence, check_options, kept_shares, repaired, require_room, steadied
from .result import LatentCorrelation
from .workers import Workers

_WEAK = 0.5  # of its variance, kept by a column that is steadied


def latent_correlation(
    data: Any,
    types: Types = None,
    *,
    repair: Literal["auto", "nearest", "clip"] | None = "auto",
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
    repair : {"auto", "nearest", "clip", None}
        How to make the matrix positive semidefinite. "auto" first steadies what rests on too
        little, which lowers the correlations of rare columns, and then goes on as "nearest", the
        papers' method. None skips both repair and shrinkage.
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
    check_options(repair, shrinkage, "auto")
    workers = Workers(threads, progress)
    table = read_table(data)
    require_room(table, 3, repair)
    ranks = rank(table, workers)
    evidence = gather(table, ranks, resolve_types(table, ranks, types), workers)
    pointwise, reliability = evidence.pointwise, evidence.reliability
    weak = kept_shares(reliability, ranks.observed) < _WEAK
    saturated = warn_of_saturation(table, evidence, weak if repair == "auto" else None)
    start, valid = steadied(evidence, workers) if repair == "auto" else (pointwise, False)
    matrix, converged = repaired(start, repair, shrinkage, workers, valid)
    done = "steadied" if start is not pointwise else "nearest" if repair == "auto" else repair
    return LatentCorrelation(
        matrix=matrix,
        pointwise=pointwise,
        tau=evidence.tau,
        types=evidence.types,
        names=table.names,
        n_samples=ranks.n_samples,
        saturated=saturated,
        constant=ranks.levels < 2,
        converged=converged,
        reliability=reliability,
        n_shared=evidence.shared.rows if evidence.shared else None,
        repair=done,
        weak=weak,
    )


def gather(table: Table, ranks: Ranks, types: tuple[str, ...], workers: Workers) -> Evidence:
    """Tau-a, and the correlations that it implies."""
    tau = tau_of_ranks(ranks, ranks, "a", workers)[0]
    shared, margins = overlap(ranks, tau, workers), estimate_margins(ranks, types)
    warn_of_thin(table, ranks, shared)
    return Evidence(ranks, types, pack(margins), tau, invert_matrix(tau, margins, workers), shared)


def warn_of_saturation(table: Table, evidence: Evidence, weak: Array | None = None) -> Array:
    """Return the saturated pairs. `weak` marks columns if the matrix will be steadied."""
    tau, saturated = evidence.tau, (evidence.pointwise == BOUND) | (evidence.pointwise == -BOUND)
    rows, cols = np.nonzero(saturated)
    # Near-copies deserve the bound. Other pairs reach it because their ties hide all discord.
    copies = tau[rows, cols] ** 2 >= 0.9**2 * tau[rows, rows] * tau[cols, cols]
    doubtful = np.flatnonzero((rows < cols) & ~copies)
    if weak is not None and weak.sum() >= max(3, len(weak) / 10):
        warn(
            f"{weak.sum():,} of {len(weak):,} columns are weak: nearly all their rows have one "
            "value, so their correlations were shrunk towards 0 (see `.reliability`). Drop or "
            "merge the rarest (`.weak`), and judge any fit on held-out rows, as "
            "sparsecca.cross_validate does.",
            SaturationWarning if len(doubtful) else DegenerateWarning,
        )
    elif len(doubtful):
        pairs = listed_pairs(table.names, rows[doubtful], table.names, cols[doubtful])
        where = "" if weak is None else " in `.pointwise`, and steadied in `.matrix`"
        warn(
            f"These pairs were set to ±{BOUND}{where}, as no correlation reaches their tau: "
            f"{pairs}. A rare level that leaves a cell of their cross table "
            "empty is the usual cause: merge or drop it, or add rows. See `.saturated`.",
            SaturationWarning,
        )
    return np.asarray(saturated)
