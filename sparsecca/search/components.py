"""Find components one after another, each from the better of two starts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.frozen import Array

from ..blocks import Blocks, times
from ..pairs import unit_variance
from ..windows import less
from .rounds import Fit, Problem, alternate, correlations
from .starts import ridge_start, screened_start

_SAME = 0.8  # variates that correlate above this are one component
_CLEAR_GAIN = 10  # in BIC


class Found(NamedTuple):
    fits: list[Fit]
    starts: list[Sequence[Array]]  # those that led to the fits
    weights: list[Array]  # for each set, shape (p, k)
    mixing: list[Array]  # for each set, shape (k, k): regresses the earlier variates out of a sum

    @property
    def rotations(self) -> list[Array]:
        return [w @ mixing for w, mixing in zip(self.weights, self.mixing, strict=True)]


def search(
    problem: Problem, count: int, starts: Sequence[Sequence[Array]] = (), *, screen: bool = True,
    deflation: str = "projection",
) -> Found:  # fmt: skip
    """`starts` are for the first components; the others find their own.

    A set keeps its last direction, so that a single outcome serves every component.
    """
    grams, fits, used = problem.blocks.grams, list[Fit](), []
    weights, mixing = [np.zeros((len(x), count)) for x in grams], [np.eye(count) for _ in grams]
    for i in range(count):
        if fits:
            deflate = projected if deflation == "projection" else subtracted
            taken = [w * (len(w) > i) for w in fits[-1].weights]
            problem = problem._replace(blocks=deflate(problem.blocks, taken))
        start = starts[i] if i < len(starts) else ridge_start(problem)
        fit = alternate(problem, start)
        if screen and i >= len(starts):
            start, fit = _second_try(problem, fit) or (start, fit)
        fits.append(fit)
        used.append(start)
        for j, side in enumerate(fit.sides):
            weights[j][:, i] = side.weights
            if i and deflation == "projection":
                out = mixing[j][:, : min(i, len(grams[j]) - 1)]
                part = out @ (times(grams[j], side.weights) @ (weights[j] @ out))
                if side.penalty:
                    mixing[j][:, i] -= part
                else:  # any part of an earlier variate could be in the weights, so leave none
                    weights[j][:, i] -= weights[j] @ part
    return Found(fits, used, weights, mixing)


def projected(blocks: Blocks, weights: Sequence[Array]) -> Blocks:
    """With each set's variate regressed out of that set, which keeps the matrix semidefinite."""
    loadings = list(map(times, blocks.grams, weights))
    # What rounding leaves of a column that was the whole variate must not be fitted.
    left = [
        x.diagonal() - u * u > 1e-9 * x.diagonal()
        for x, u in zip(blocks.grams, loadings, strict=True)
    ]

    def change(j: int, k: int) -> Any:
        block = blocks.parts[j][k]
        if j == k:
            return less(block, loadings[j], loadings[j], (left[j], left[j]))
        across = times(block.T, weights[j])
        back = times(block, weights[k]) - loadings[j] * (across @ weights[k])
        return less(block, np.c_[loadings[j], back], np.c_[across, loadings[k]], (left[j], left[k]))

    return blocks.changed(change)


def subtracted(blocks: Blocks, weights: Sequence[Array]) -> Blocks:
    """Hotelling's deflation of two sets: only the cross block changes."""
    a, b = weights
    cross = less(blocks.xy, (a @ times(blocks.xy, b)) * times(blocks.xx, a), times(blocks.yy, b))
    return blocks.changed(lambda j, k: blocks.parts[j][k] if j == k else cross)


def _second_try(problem: Problem, first: Fit) -> tuple[list[Array], Fit] | None:
    """The screened start and its fit, if that is another component and clearly better."""
    start = screened_start(problem)
    if start is None or _alike(problem.blocks, start, first.weights):
        return None
    fit = alternate(problem, start)
    if not any(w.any() for w in fit.weights) or _alike(problem.blocks, fit.weights, first.weights):
        return None
    return (start, fit) if _bic(problem, fit) < _bic(problem, first) - _CLEAR_GAIN else None


def _alike(blocks: Blocks, one: Sequence[Array], other: Sequence[Array]) -> bool:
    return all(
        abs(unit_variance(a, gram) @ times(gram, b)) > _SAME
        for a, b, gram in zip(one, other, blocks.grams, strict=True)
    )


def _bic(problem: Problem, fit: Fit) -> float:
    n = problem.n_samples or 1
    linked = correlations(problem.blocks, fit.weights)[np.triu(problem.links) > 0]
    size = sum(map(np.count_nonzero, fit.weights))
    return float(n * np.log(np.maximum(1 - linked**2, 1e-12)).sum() + size * np.log(n))
