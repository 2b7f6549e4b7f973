"""Decompose the groups' matrices at given penalties."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from _mixedcore.aliases import CorrelationLike
from _mixedcore.diagnostics import ConvergenceWarning, warn
from _mixedcore.frozen import Array

from .inputs import GroupMatrices, PerGroup, per_group, read_groups, read_penalty
from .rank import ratio_rank
from .result import Decomposition
from .solvers import (
    SOLVERS,
    CommonSolver,
    CommonTerms,
    Parts,
    Penalties,
    check_loss,
    gram,
    off_diagonal_product,
    size_weights,
)

# That of the pooled loss is the one in Liu et al. (2023).
TOLERANCES = {"groupwise": 1e-7, "pooled": 0.1}
MAX_ITER = 10_000
_NEGLIGIBLE = 1e-12  # what rounding leaves of a sum of squares


def decompose(
    correlations: Iterable[CorrelationLike] | Mapping[Any, CorrelationLike],
    *,
    rank_penalty: PerGroup,
    sparse_penalty: float,
    common_penalty: float | None = None,
    n_samples: PerGroup | None = None,
    ranks: PerGroup | None = None,
    loss: Literal["groupwise", "pooled"] = "groupwise",
    tol: float | None = None,
    max_iter: int = MAX_ITER,
) -> Decomposition:
    """Split each group's matrix into a low-rank part of its own and a sparse part that all share.

    With `common_penalty` there is a third part: the factors that all groups have in common.
    `compare_groups` chooses the penalties of that model, and `cross_validate` those without it.

    Parameters
    ----------
    correlations : sequence or mapping
        One array, frame or result per group. Labelled columns are matched by name.
    rank_penalty : float, or one per group
    sparse_penalty : float
    common_penalty : float, optional
        By default there is no common part, as in Liu et al. (2023). It needs the groupwise loss.
    n_samples : int, or one per group, optional
        With a common part, groups count in proportion to these. They are read from `correlations`
        if all have them; otherwise groups count equally.
    ranks : int, or one per group, optional
        Caps. By default none for the groupwise loss, and `estimate_rank` for the pooled one.
        A cap that binds makes the problem non-convex, and the result a local minimum.
    loss : {"groupwise", "pooled"}
        With E_g what the parts leave of group g: Σ ‖E_g‖² / 2, or ‖Σ E_g‖² / G, as in Liu et al.
    tol : float, optional
        The relative size of the last step: by default 1e-7 for groupwise, and 0.1 for
        pooled, whose split between the groups drifts if it runs on.
    max_iter : int

    Returns
    -------
    Decomposition

    Warns
    -----
    ConvergenceWarning
        If the fit did not converge in `max_iter` iterations.

    Notes
    -----
    It minimises loss + Σ rank_penalty_g · trace(specific_g) + sparse_penalty · ‖shared‖₁, the
    diagonal included, over positive semidefinite parts. The model and the pooled loss are those of
    Liu et al. (2023). The groupwise loss is this library's own: unlike the pooled one, it tells the
    groups' parts apart.

    The common part is this library's own too. It adds common_penalty · trace(common), and each
    group's loss and rank penalty are multiplied by w_g, its rows over the groups' mean rows. A
    factor of all groups goes to the common part if common_penalty < Σ w_g · rank_penalty_g.

    References
    ----------
    Liu et al. (2023). Decomposition of variation of mixed variables by a latent mixed Gaussian
    copula model. Biometrics 79, 1187-1200.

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
    groups = read_groups(correlations, has_common=common_penalty is not None)
    has_iterations = isinstance(max_iter, numbers.Integral) and max_iter >= 1
    if not has_iterations or not (tol is None or tol > 0):
        raise ValueError(f"max_iter and tol must be positive, not {max_iter!r} and {tol!r}.")
    penalties = Penalties(
        rank=per_group(rank_penalty, groups.labels, "rank_penalty"),
        sparse=read_penalty(sparse_penalty, "sparse_penalty"),
        caps=read_caps(ranks, groups, loss),
    )
    common = _read_common(common_penalty, n_samples, groups=groups, loss=loss)
    tol = tol or TOLERANCES[loss]
    parts = solve(groups, penalties, loss=loss, tol=tol, max_iter=max_iter, common=common)
    return describe(groups, parts, penalties, loss=loss, tol=tol, common=common)


def _read_common(
    penalty: Any, n_samples: Any, *, groups: GroupMatrices, loss: str
) -> CommonTerms | None:
    if penalty is None:
        if n_samples is not None:
            raise ValueError("n_samples weighs the groups only if common_penalty is given.")
        return None
    if loss == "pooled":
        raise ValueError(
            'common_penalty needs loss="groupwise". The pooled loss sees only the sum of the '
            "low-rank parts, so it cannot tell a common one from the others."
        )
    if n_samples is None:
        n_samples = groups.n_samples if all(groups.n_samples) else 1
    sizes = per_group(n_samples, groups.labels, "n_samples")
    if not sizes.all():
        raise ValueError("n_samples must be positive for every group.")
    return CommonTerms(read_penalty(penalty, "common_penalty"), size_weights(sizes))


def read_caps(ranks: Any, groups: GroupMatrices, loss: str) -> Array:
    p = groups.matrices.shape[1]
    if ranks is None and loss == "pooled":
        ranks = list(map(ratio_rank, groups.matrices, groups.n_samples))
    elif ranks is None:
        ranks = p
    return per_group(ranks, groups.labels, "ranks", whole=True).clip(max=p)


def fit_groups(
    groups: GroupMatrices, penalties: Penalties, loss: str, *, tol: float
) -> Decomposition:
    """The fit without a common part."""
    parts = solve(groups, penalties, loss=loss, tol=tol)
    return describe(groups, parts, penalties, loss=loss, tol=tol)


def solve(
    groups: GroupMatrices,
    penalties: Penalties,
    *,
    loss: str,
    tol: float,
    max_iter: int = MAX_ITER,
    common: CommonTerms | None = None,
) -> Parts:
    matrices = groups.matrices
    solver = SOLVERS[loss](matrices) if common is None else CommonSolver(matrices, common)
    parts = solver.finish(solver.solve(penalties, tol, max_iter), penalties)
    if not parts.converged:
        warn(
            f"The decomposition did not converge in {max_iter} iterations. Raise max_iter or tol; "
            "very small penalties converge slowly.",
            ConvergenceWarning,
        )
    return parts


def describe(
    groups: GroupMatrices,
    parts: Parts,
    penalties: Penalties,
    *,
    loss: str,
    tol: float,
    common: CommonTerms | None = None,
) -> Decomposition:
    common_loadings = None if parts.common_factor is None else _oriented(parts.common_factor)
    common_part = None if common_loadings is None else gram(common_loadings)
    of_all = [parts.shared] if common_part is None else [parts.shared, common_part]

    loadings = tuple(map(_oriented, parts.factors))
    specific = np.array([factor @ factor.T for factor in loadings])
    variances = np.trace(groups.matrices, axis1=1, axis2=2)
    variances = np.where(variances > 0, variances, np.inf)
    explained = np.array(
        [_explained(matrix, [specific[g], *of_all]) for g, matrix in enumerate(groups.matrices)]
    )
    return Decomposition(
        specific=specific,
        shared=parts.shared + 0.0,  # turns −0 into 0
        loadings=loadings,
        ranks=tuple(factor.shape[1] for factor in loadings),
        names=groups.names,
        groups=groups.labels,
        specific_share=np.trace(specific, axis1=1, axis2=2) / variances,
        shared_share=np.trace(parts.shared) / variances,
        rank_penalty=penalties.rank,
        sparse_penalty=penalties.sparse,
        loss=loss,
        tol=tol,
        objective=np.array(parts.objective),
        converged=parts.converged,
        n_iter=len(parts.objective),
        specific_explained=explained[:, 0],
        shared_explained=explained[:, 1],
        common=common_part,
        common_loadings=common_loadings,
        common_explained=None if common is None else explained[:, 2],
        common_penalty=None if common is None else common.penalty,
    )


def _explained(matrix: Array, parts: list[Array]) -> list[float]:
    """Each part's fall in the squared error off the diagonal, averaged over their orders."""
    total = off_diagonal_product(matrix, matrix)
    if total <= _NEGLIGIBLE:
        return [0.0] * len(parts)
    matrix_plus_residual = 2 * matrix - sum(parts)
    return [off_diagonal_product(part, matrix_plus_residual) / total for part in parts]


def _oriented(factor: Array) -> Array:
    """Without its empty columns, and with the largest entry of each other one positive."""
    strengths = np.square(factor).sum(axis=0)
    factor = factor[:, strengths > _NEGLIGIBLE * strengths.max(initial=1)]
    largest = factor[np.abs(factor).argmax(axis=0), np.arange(factor.shape[1])]
    return np.ascontiguousarray(factor * np.sign(largest))
