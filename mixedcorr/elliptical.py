"""Correlation matrices for elliptical copulas: four rank estimators, and Pearson's."""

from typing import Literal

import numpy as np

from _mixedcore.aliases import RowValues, TableLike

from .kendall import n_shared_field, rank
from .parallel import Workers
from .pointwise import check_method, estimate_elliptical
from .repair import check_options, completed, repair_matrix, require_room
from .result import LatentCorrelation
from .sampling import read_sample, warn_of_totals

# Measured peaks of memory before the repair, in matrices.
_MATRICES_BEFORE_REPAIR = 3
_MATRICES_WITHOUT_REPAIR = 4


def elliptical_correlation(
    data: TableLike,
    method: str = "kendall",
    *,
    repair: Literal["nearest", "clip"] | None = "clip",
    strata: RowValues | None = None,
    weights: RowValues | None = None,
    shrinkage: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
) -> LatentCorrelation:
    """Estimate a correlation matrix, treating every column as continuous.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Missing values are left out pair by pair. Ranks and medians are taken once per column.
    method : {"kendall", "spearman", "blomqvist", "normal_scores", "pearson"}
    repair, strata, weights, shrinkage, threads, progress
        As in `latent_correlation`.

    Returns
    -------
    LatentCorrelation

    Notes
    -----
    "kendall" is sin(π τ_b / 2), and "blomqvist" is sin(π β / 2), with β the mean product of signs
    about the medians. Both hold in every elliptical copula, however heavy its tails. "spearman",
    which is 2 sin(π ρ / 6), and "normal_scores" assume a Gaussian one. The defaults are the method
    of Langworthy et al. (2021).

    References
    ----------
    Langworthy, B. W., Stephens, R. L., Gilmore, J. H. and Fine, J. P. (2021). Canonical correlation
    analysis for elliptical copulas. Journal of Multivariate Analysis.

    Examples
    --------
    >>> elliptical_correlation([[1, 1], [2, 3], [3, 2], [4, 4]]).matrix.round(3)
    array([[1.   , 0.866],
           [0.866, 1.   ]])
    """
    check_method(method)
    check_options(repair, shrinkage)
    workers = Workers(threads, progress)
    sample = read_sample(data, strata=strata, weights=weights)
    require_room(sample, _MATRICES_BEFORE_REPAIR if repair else _MATRICES_WITHOUT_REPAIR, repair)

    table = sample.counted
    warn_of_totals(table)
    ranks = rank(table, workers, sample.weighting)
    pointwise = estimate_elliptical(table, ranks, method=method, workers=workers)

    matrix = pointwise.matrix
    if repair and pointwise.overlap:
        # A pair that the rows say nothing of is unknown, not 0, and must not drag on the others.
        matrix = completed(matrix, trust=np.ceil(pointwise.overlap.trust))
    repaired = repair_matrix(matrix, repair, shrinkage=shrinkage, workers=workers)

    p = len(matrix)
    return LatentCorrelation(
        matrix=repaired.matrix,
        pointwise=pointwise.matrix,
        tau=pointwise.tau,
        types=("continuous",) * p,
        names=table.names,
        n_samples=ranks.effective_size,
        saturated=np.zeros((p, p), bool),
        constant=~ranks.varies,
        converged=repaired.converged,
        reliability=ranks.varies * 1.0,
        n_shared=n_shared_field(pointwise.overlap),
        repair=repaired.method,
        weak=np.zeros(p, bool),
        method=method,
        **sample.design_fields(),
    )
