"""The repair of an estimate, as `repair` and `shrinkage` ask for it."""

from typing import NamedTuple

import numpy as np

from _mixedcore.arguments import one_of, require_share
from _mixedcore.frozen import Array
from _mixedcore.limits import require_eigh

from ..kendall import matrices_for_tau, require_matrices
from ..parallel import Workers
from ..sampling import Sample
from .completion import completed
from .evidence import Evidence
from .low_rank import low_rank
from .matrices import REPAIR_MATRICES, clipped, is_definite, nearest_or_warn, shrunk
from .regularization import regularized

# Measured peaks of memory, in matrices of the result's size.
_KEPT_FOR_MISSING_VALUES = 1.65
_KEPT_FOR_COVARIATES = 2
_LOW_RANK_TABLES = 6  # in tables of the data's size
_TABLES_FOR_COVARIATES = 40  # likewise
# With fewer columns, missing values cost too little memory to be worth a search.
_MIN_LARGE_COLUMNS = 1000


class Repaired(NamedTuple):
    matrix: Array
    converged: bool
    method: str | None  # as `LatentCorrelation.repair` names it


def check_options(repair: str | None, shrinkage: float, also: tuple[str, ...] = ()) -> None:
    one_of(repair, "repair", *also, "nearest", "clip", None)
    require_share(shrinkage, "shrinkage")


def repair_matrix(
    pointwise: Array, repair: str | None, *, shrinkage: float, workers: Workers
) -> Repaired:
    """For "nearest", "clip" and None. `pointwise` is left as it is."""
    if repair is None:
        return Repaired(pointwise, converged=True, method=None)
    converged = True
    if repair == "nearest":
        matrix, converged = nearest_or_warn(pointwise, None, workers)
    else:
        matrix = pointwise if is_definite(pointwise) else clipped(pointwise)
    out = None if matrix is pointwise else matrix
    return Repaired(shrunk(matrix, shrinkage, out), converged, repair)


def regularize_and_repair(
    evidence: Evidence, repair: str, *, shrinkage: float, workers: Workers
) -> Repaired:
    """For "auto" and "low_rank"."""
    matrix, is_semidefinite = regularized(evidence, workers)
    trust = evidence.overlap.trust if evidence.overlap else None
    needs_repair = not is_semidefinite or (trust is not None and trust.min() < 1)

    if repair == "low_rank":
        if needs_repair:
            out = np.empty_like(matrix) if matrix is evidence.pointwise else matrix
            # The scores of a tall table span everything.
            span = np.eye(len(matrix)) if evidence.is_tall else evidence.scores
            matrix = low_rank(matrix, span, trust=trust, workers=workers, out=out)
        return Repaired(shrunk(matrix, shrinkage, out=matrix), converged=True, method="low_rank")
    if not needs_repair:
        return Repaired(shrunk(matrix, shrinkage, out=matrix), converged=True, method="steadied")

    if trust is not None:
        matrix = completed(matrix, trust)
    repaired = repair_matrix(matrix, "nearest", shrinkage=shrinkage, workers=workers)
    return repaired if matrix is evidence.pointwise else repaired._replace(method="steadied")


def require_room(sample: Sample, n_kept: float, repair: str | None) -> None:
    """Refuse an estimate that keeps so many matrices, if it or its repair cannot be had."""
    p, n = sample.table.shape
    has_missing = p > _MIN_LARGE_COLUMNS and sample.counted.has_missing
    if has_missing:
        n_kept += _KEPT_FOR_MISSING_VALUES
    if sample.has_indicators:
        n_kept += 1
    if sample.design.covariates:
        n_kept += _KEPT_FOR_COVARIATES + _TABLES_FOR_COVARIATES * n / p

    for_tau = matrices_for_tau(sample.weighting, has_missing=has_missing)

    if repair is None:
        require_matrices(p, p, max(n_kept, for_tau), n_rows=n)
    elif repair == "low_rank":
        for_repair = 1 + _LOW_RANK_TABLES * min(n / p, 1)
        require_matrices(p, p, max(n_kept + for_repair, for_tau), n_rows=n)
    else:
        cure = ' With far more columns than rows, use latent_correlation(repair="low_rank").'
        require_matrices(p, p, max(n_kept + 1 + REPAIR_MATRICES, for_tau), n_rows=n, cure=cure)
        require_eigh(p, "This repair", f"Use fewer columns.{cure}")
