"""The latent correlation matrix of a table of mixed types."""

from typing import Any, Literal

from .evidence import gather, warn_of_saturation
from .kendall import n_shared
from .repair import (
    check_options,
    is_wide,
    kept_shares,
    repaired,
    require_room,
    steadied_and_repaired,
)
from .result import LatentCorrelation
from .sampling import Types, read_sample
from .workers import Workers

_WEAK = 0.5  # of its variance, kept by a column that is steadied


def latent_correlation(
    data: Any,
    types: Types = None,
    *,
    repair: Literal["auto", "low_rank", "nearest", "clip"] | None = "auto",
    strata: Any = None,
    weights: Any = None,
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
        the rest inferred. See `infer_types` and `Margin`. "indicator" takes a group or treatment as
        it stands, not as a cut latent variable; a column of labels becomes one for each but
        the first.
    repair : {"auto", "low_rank", "nearest", "clip", None}
        How to make the matrix positive semidefinite. "auto" first steadies what rests on too
        little, which lowers the correlations of rare columns, and then goes on as "nearest", the
        papers' method. Above 4,000 columns, if they are over twice the rows, it is "low_rank",
        which steadies alike and repairs within the span of the rows, at a far lower cost. None
        skips both repair and shrinkage.
    strata : name or position of a column, several, or one label per row, optional
        Gives the correlation within these groups, each with margins of its own.
    weights : name or position of a column, or one number per row, optional
        Sampling weights; only their ratios matter. A column that holds strata or weights is no
        variable.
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
    check_options(repair, shrinkage, "auto", "low_rank")
    workers = Workers(threads, progress)
    sample = read_sample(data, types, strata, weights)
    if repair == "auto" and is_wide(*sample.table.values.shape):
        repair = "low_rank"
    require_room(sample, 2.2, repair)

    evidence = gather(sample, workers)
    ranks, table, pointwise = evidence.ranks, sample.table, evidence.uncut(evidence.cut)
    weak, steadies = kept_shares(evidence) < _WEAK, repair in ("auto", "low_rank")
    saturated = warn_of_saturation(table, evidence, weak if steadies else None)
    done: str | None = repair
    if repair and steadies:
        matrix, converged, done = steadied_and_repaired(
            evidence, pointwise, repair, shrinkage, workers
        )
    else:
        matrix, converged = repaired(pointwise, repair, shrinkage, workers)
    return LatentCorrelation(
        matrix=matrix,
        pointwise=pointwise,
        tau=evidence.tau,
        types=evidence.types,
        names=table.names,
        n_samples=ranks.effective,
        saturated=saturated,
        constant=~ranks.varies,
        converged=converged,
        reliability=evidence.reliability,
        n_shared=n_shared(evidence.shared),
        repair=done,
        weak=weak,
        **sample.design_keys(),
    )
