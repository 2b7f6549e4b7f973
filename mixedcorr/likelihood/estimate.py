"""The latent correlation matrix by likelihood."""

from typing import Any

import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.limits import require_memory

from ..column_types import ranked
from ..compositions import warn_of_totals
from ..kendall import Overlap, Ranks, n_shared, overlap, warn_of_thin
from ..repair import check_options, repaired
from ..result import LatentCorrelation
from ..sampling import Sample, Types, read_sample
from ..thresholds import estimate_bridges
from ..workers import Workers
from .chain import Chain, settle

MAX_ITER = 1000


def likelihood_correlation(
    data: Any,
    types: Types = None,
    *,
    weights: Any = None,
    shrinkage: float = 0.01,
    max_iter: int = MAX_ITER,
    rng: int | np.random.Generator | None = None,
    progress: bool | None = None,
) -> LatentCorrelation:
    """Estimate the latent correlations when gaps depend on the values of other columns.

    Leaving gaps out pair by pair is biased then. This estimate uses every row whole. It is random,
    and costs n p² for each of some dozens to hundreds of sweeps.

    Parameters
    ----------
    data, types, weights, shrinkage, progress
        As in `latent_correlation`. Include the columns on which the gaps depend.
    max_iter : int
        The most sweeps. If the chain has not settled by then, `converged` is False.
    rng : int or Generator, optional

    Examples
    --------
    >>> table = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 5000)
    >>> table[table[:, 0] > 0, 1] = np.nan
    >>> float(likelihood_correlation(table, rng=0).matrix[0, 1].round(1))
    0.6
    """
    check_options(None, shrinkage)
    sample, workers = read_sample(data, types, None, weights), Workers(progress=progress)
    ranks, kinds, shared = prepare(sample, max_iter, workers)
    warn_of_totals(sample.table)
    warn_of_thin(sample.table, ranks, shared)
    estimate, settled = settle(Chain(ranks, kinds, shared, rng), max_iter, progress)
    reliability = np.where(
        np.array(kinds) == "indicator", 1, estimate_bridges(ranks, kinds).reliability
    )
    return LatentCorrelation(
        matrix=repaired(estimate, "nearest", shrinkage, workers, valid=True)[0],
        pointwise=estimate,
        tau=None,
        types=kinds,
        names=sample.table.names,
        n_samples=ranks.effective,
        saturated=np.zeros(estimate.shape, bool),
        constant=~ranks.varies,
        converged=settled,
        reliability=reliability * ranks.varies,
        n_shared=n_shared(shared),
        **sample.design_keys(),
    )


def prepare(
    sample: Sample, max_iter: int, workers: Workers
) -> tuple[Ranks, tuple[str, ...], Overlap | None]:
    whole_number(max_iter, "max_iter", 2)
    p, n = sample.table.values.shape
    require_memory(8.0 * p * (12 * p + 10 * n), f"A chain of {p:,} columns", "Use fewer columns.")
    ranks, kinds = ranked(sample, workers)
    return ranks, kinds, overlap(ranks, np.zeros((p, p)), workers)
