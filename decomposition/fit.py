"""Decompose the groups' matrices at given penalties."""

import numbers
from typing import Any, Literal

import numpy as np

from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array

from .groups import Groups, per_group, read_groups
from .groupwise import Groupwise
from .pooled import Pooled
from .problem import Penalties, check_loss, off_diagonal
from .rank import ratio_rank
from .result import Decomposition

SOLVERS: dict[str, type[Groupwise] | type[Pooled]] = {"groupwise": Groupwise, "pooled": Pooled}
TOLERANCES = {"groupwise": 1e-7, "pooled": 0.1}
MAX_ITER = 10_000


def decompose(
    correlations: Any,
    *,
    rank_penalty: Any,
    sparse_penalty: float,
    ranks: Any = None,
    loss: Literal["groupwise", "pooled"] = "groupwise",
    tol: float | None = None,
    max_iter: int = MAX_ITER,
) -> Decomposition:
    """Split each group's matrix into a low-rank part of its own and a sparse part that all share.

    Minimises loss + Σ rank_penalty_g · trace(specific_g) + sparse_penalty · Σ |shared_jk|, the
    diagonal included, over positive semidefinite parts. `cross_validate` chooses the penalties.

    Parameters
    ----------
    correlations : sequence or mapping
        One array, frame or result per group. Labelled columns are matched by name.
    rank_penalty : float, or one per group
    sparse_penalty : float
    ranks : int, or one per group, optional
        Caps. By default none for the groupwise loss, and `estimate_rank` for the pooled one.
        A cap that binds makes the problem non-convex, and the result a local minimum.
    loss : {"groupwise", "pooled"}
        With E_g what the parts leave of group g: Σ ‖E_g‖² / 2, or the paper's ‖Σ E_g‖² / G.
    tol : float, optional
        The relative size of the last step: by default 1e-7 for groupwise, and the paper's 0.1 for
        pooled, whose split between the groups drifts if it runs on.
    max_iter : int

    Examples
    --------
    >>> first, second = np.eye(6), np.eye(6)
    >>> first[:3, :3] = second[3:, 3:] = 0.4 * np.eye(3) + 0.6
    >>> decompose({"cases": first, "controls": second}, rank_penalty=0.5, sparse_penalty=0.5)
    Decomposition(6 columns, 0 shared links, groupwise)
      cases: rank 1; of its correlation, 87% specific and 0% shared
      controls: rank 1; of its correlation, 87% specific and 0% shared
    """
    check_loss(loss)
    groups = read_groups(correlations)
    if not (isinstance(max_iter, numbers.Integral) and max_iter >= 1 and (tol is None or tol > 0)):
        raise ValueError(f"max_iter and tol must be positive, not {max_iter!r} and {tol!r}.")
    penalties = Penalties(
        per_group(rank_penalty, groups.labels, "rank_penalty"),
        read_sparse_penalty(sparse_penalty),
        read_caps(ranks, groups, loss),
    )
    return fitted(groups, penalties, loss, tol or TOLERANCES[loss], max_iter)


def read_sparse_penalty(value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"sparse_penalty must be one finite number, not negative: got {value!r}.")
    return float(value)


def read_caps(ranks: Any, groups: Groups, loss: str) -> Array:
    p = groups.matrices.shape[1]
    if ranks is None:
        pooled = loss == "pooled"
        ranks = list(map(ratio_rank, groups.matrices, groups.n_samples)) if pooled else p
    return per_group(ranks, groups.labels, "ranks", whole=True).clip(max=p)


def fitted(
    groups: Groups, penalties: Penalties, loss: str, tol: float, max_iter: int
) -> Decomposition:
    solver = SOLVERS[loss](groups.matrices)
    parts = solver.finish(solver.solve(penalties, tol, max_iter), penalties)
    del solver  # frees its working matrices
    if not parts.converged:
        warn(
            f"The decomposition did not converge in {max_iter} iterations. Raise max_iter or tol; "
            "very small penalties converge slowly.",
            ConvergenceWarning,
        )
    loadings = tuple(map(_oriented, parts.factors))
    specific = np.array([factor @ factor.T for factor in loadings])
    totals = np.trace(groups.matrices, axis1=1, axis2=2)
    totals = np.where(totals > 0, totals, np.inf)
    own, common = np.transpose(
        [_explained(*x, parts.shared) for x in zip(groups.matrices, specific, strict=True)]
    )
    return Decomposition(
        specific=specific,
        shared=parts.shared + 0.0,
        loadings=loadings,
        ranks=tuple(factor.shape[1] for factor in loadings),
        names=groups.names,
        groups=groups.labels,
        specific_share=np.trace(specific, axis1=1, axis2=2) / totals,
        shared_share=np.trace(parts.shared) / totals,
        rank_penalty=penalties.rank,
        sparse_penalty=penalties.sparse,
        loss=loss,
        tol=tol,
        objective=np.array(parts.objective),
        converged=parts.converged,
        n_iter=len(parts.objective),
        specific_explained=own,
        shared_explained=common,
    )


def _explained(matrix: Array, specific: Array, shared: Array) -> list[float]:
    """Each part's fall in the squared error off the diagonal, as first and as second part."""
    total, both = off_diagonal(matrix, matrix), 2 * matrix - specific - shared
    return [off_diagonal(x, both) / total if total > 1e-12 else 0.0 for x in (specific, shared)]


def _oriented(factor: Array) -> Array:
    strengths = np.square(factor).sum(axis=0)
    factor = factor[:, strengths > 1e-12 * strengths.max(initial=1)]
    largest = factor[np.abs(factor).argmax(axis=0), np.arange(factor.shape[1])]
    return np.ascontiguousarray(factor * np.sign(largest))
