"""Sparse canonical correlation analysis by alternating lasso steps (Yoon et al. 2020)."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from _mixedcore.arguments import floats, one_of, whole_number
from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import listed, names_at, quoted
from _mixedcore.reading import field, has_fields, matching, sample_size

from .blocks import Blocks, one_for_each_set, read_blocks, warn_of_units
from .classical import require_both_semidefinite
from .pairs import CanonicalPairs, assemble
from .search import Found, Problem, Rule, correlations, search

BOTH_WAYS = 1 - np.eye(2)


def sparse_cca(
    correlation: Any,
    x: Any,
    y: Any = None,
    *,
    n_samples: int | None = None,
    n_components: int = 1,
    penalty: str | float | tuple[float, float] = "bic2",
    start: Any = None,
    max_iter: int = 1000,
    ridge: float | tuple[float, float] = 0.0,
    deflation: Literal["projection", "hotelling"] = "projection",
) -> CanonicalPairs:
    """Canonical pairs that each use few columns.

    BIC always selects something, even from noise, and the correlations are in-sample.
    `cross_validate` tells what to expect on new rows.

    Parameters
    ----------
    correlation : array, frame or result, shape (p + q, p + q)
    x : int, or names or positions
        The first set: a count of leading columns, or the columns themselves.
    y : names or positions, optional
        The second set; by default all other columns.
    n_samples : int, optional
        BIC needs it; read from `correlation` if it has it.
    n_components : int
        Later pairs are found after deflating the earlier ones.
    penalty : {"bic2", "bic1"}, float or pair of floats
        BIC2 predicts better and BIC1 selects fewer columns. Numbers fix the lasso penalties.
    start : "ridge", CanonicalPairs, or a pair of arrays of x and y weights, optional
        By default the fit starts from ridge CCA and, if `n_samples` is known, also from the
        strongest links between the sets; so do any pairs beyond those given. The paper's
        method is "ridge".
    max_iter : int
        The most rounds for one pair.
    ridge : float or pair of floats
        Added to each set's diagonal in the lasso steps. It keeps correlated columns together, and
        stops a fit of 1.00 on a wide table.
    deflation : {"projection", "hotelling"}
        "projection" regresses each variate out of its set, so a later pair's variate is its sum
        less the earlier variates. Under "hotelling", the paper's, pairs can repeat.

    Examples
    --------
    >>> matrix = np.eye(6)
    >>> matrix[0, 3] = matrix[3, 0] = 0.8
    >>> sparse_cca(matrix, x=3, n_samples=100)
    CanonicalPairs(3 x columns, 3 y columns)
      pair 0: correlation 0.800 (in-sample)
        x: 0 +1.00
        y: 3 +1.00
    """
    blocks, n = read_blocks(correlation, x, y), sample_size(correlation, n_samples)
    if isinstance(start, str) and field(correlation, "repair") != "low_rank":
        blocks = blocks.copied()  # the paper's start, exactly
    count = whole_number(n_components, "n_components", 1, min(blocks.xy.shape))
    rounds, rules = whole_number(max_iter, "max_iter", 1), read_penalty(penalty, n)
    one_of(deflation, "deflation", "projection", "hotelling")
    problem = Problem(blocks, BOTH_WAYS, rules, one_for_each_set(ridge, "ridge"), n, rounds)
    starts = _read_start(start, blocks)
    require_both_semidefinite(blocks)
    if any(rules):
        warn_of_units(blocks)
    found = search(problem, count, starts, screen=not isinstance(start, str), deflation=deflation)
    pairs = as_pairs(problem, found)
    warn_if_failed(found)
    warn_if_saturated(problem, found)
    return pairs


def as_pairs(problem: Problem, found: Found) -> CanonicalPairs:
    sides = [fit.sides for fit in found.fits]
    curves = [(x.curve, y.curve) for x, y in sides if x.curve and y.curve]
    return assemble(
        problem.blocks,
        found.weights[0],
        found.weights[1],
        found.mixing if any(np.triu(x, 1).any() for x in found.mixing) else (),
        n_samples=problem.n_samples,
        penalties=np.array([(x.penalty, y.penalty) for x, y in sides]),
        converged=all(fit.converged for fit in found.fits),
        n_iter=sum(fit.rounds for fit in found.fits),
        ridge=tuple(problem.ridges),
        x_curves=tuple(both[0] for both in curves),
        y_curves=tuple(both[1] for both in curves),
    )


def read_penalty(penalty: Any, n_samples: int | None, count: int = 2) -> Sequence[Rule]:
    if not isinstance(penalty, str):
        return one_for_each_set(penalty, "penalty", count)
    if penalty not in ("bic1", "bic2"):
        each = "a pair of numbers" if count == 2 else "numbers"
        raise ValueError(f"penalty must be 'bic1', 'bic2' or {each}, not {penalty!r}.")
    if n_samples is None:
        raise ValueError("BIC needs n_samples, the number of rows behind the matrix. Pass it.")
    return [penalty] * count


def _read_start(start: Any, blocks: Blocks) -> list[tuple[Array, Array]]:
    if start is None or isinstance(start, str):
        one_of(start, "start", "ridge", None)
        return []
    parts = start
    if has_fields(start, "x_weights"):
        parts = [_reordered(start, side, blocks) for side in "xy"]
    sides = [floats(part, "start") for part in parts] if np.iterable(parts) else []
    if [side.shape[:1] for side in sides] != [(size,) for size in blocks.xy.shape]:
        raise ValueError(f"start must hold x and y weights, of lengths {blocks.xy.shape}.")
    a, b = (side.reshape(len(side), -1).T for side in sides)
    if len(a) != len(b) or not all(np.isfinite(w).all() and w.any(axis=1).all() for w in (a, b)):
        raise ValueError("start must hold as many x as y vectors, each finite and not all zero.")
    return list(zip(a, b, strict=True))


def _reordered(start: Any, side: str, blocks: Blocks) -> Array:
    names = names_at(blocks.names, blocks.positions[side == "y"])
    own, weights = getattr(start, f"{side}_names", None), getattr(start, f"{side}_weights")
    alike = names and own and set(own) == set(names)
    return np.asarray(weights[matching(names, own, "start")] if alike else weights)


def warn_if_failed(found: Found, keys: Sequence[Any] = ()) -> None:
    noun = "Component" if keys else "Pair"
    for i, fit in enumerate(found.fits):
        if empty := [j for j, w in enumerate(fit.weights) if not w.any()]:
            where = f" in set {listed([quoted(keys[j]) for j in empty])}" if keys else ""
            warn(
                f"{noun} {i} has zero weights{where} and correlation 0: the penalties are too "
                "large, or no correlation is left between the sets. Lower the penalties or ask "
                "for fewer.",
                DegenerateWarning,
            )
        if not fit.converged:
            warn(
                f"{noun} {i} did not converge in {fit.rounds} rounds. Raise max_iter.",
                ConvergenceWarning,
            )


def warn_if_saturated(problem: Problem, found: Found, noun: str = "Pair") -> None:
    """With about as many weights as rows, a fit reaches 1 through the matrix's null directions."""
    n = problem.n_samples
    for i, fit in enumerate(found.fits if n else ()):
        sizes = np.array([np.count_nonzero(w) for w in fit.weights])
        values = correlations(problem.blocks, [w[:, i] for w in found.rotations])
        used = (sizes[:, None] + sizes)[np.triu(values > 0.9, 1)].max(initial=0)
        if n and used >= max(0.5 * n, 25):
            warn(
                f"{noun} {i} uses {used} columns on {n} rows, enough to fit a correlation near 1 "
                "to noise. Set a ridge, or use sparsecca.cross_validate.",
                DegenerateWarning,
            )
            return
