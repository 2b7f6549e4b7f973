"""The held-out correlation: the whole alternation is repeated without each fold."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.folds import deal
from _mixedcore.frozen import Array

from ..search import Share
from ..tuning import best_point, held_out
from .alternation import Regression, Rule, alternate, first_guess, given_covariates, unpenalized
from .design import Design, covariance, make_folds

SHARES = [(Share(x), Share(x)) for x in (0.8, 0.6, 0.4, 0.25, 0.15)]
_FOLDS, _LEAST_ROWS = 5, 4


class Validation(NamedTuple):
    best: int = 0  # of the candidates
    held_out: Array | None = None  # None with too few rows
    standard_error: Array | None = None


def validate(
    design: Design, candidates: Sequence[tuple[Rule, Rule]], of_row: Array | None, rng: Any
) -> Validation:
    """Judge some penalties. `of_row` has folds to merge into five; else `rng` deals them."""
    count = min(_FOLDS, int(design.subjects.max()) + 1, len(design.subjects) // _LEAST_ROWS)
    if count < 2:
        return Validation()
    if of_row is None:  # a fit at fixed penalties stays the same from call to call
        of_row = deal(design.subjects, count, 0 if rng is None else rng, design.originals())
    folds = make_folds(design, of_row % count)
    scores = [
        _scores(design, gram, folds.of_row == fold, candidates)
        for fold, gram in enumerate(folds.train)
    ]
    sizes = np.bincount(folds.of_row[np.unique(design.subjects, return_index=True)[1]])
    each = np.array(scores)[:, :, None]
    return Validation(best_point(each.mean(axis=0)), *held_out(each, sizes))


def _scores(
    design: Design, gram: Array, test: Array, candidates: Sequence[tuple[Rule, Rule]]
) -> list[float]:
    if candidates[0] == (0, 0):
        classical = unpenalized(given_covariates(gram, design.z_part), design.x_part, design.y_part)
        return [_judged(design, gram, test, classical)]
    single = 1 in (len(design.x_part), len(design.y_part))  # then one step, which needs no start
    start = (design.x_part * 0.0, design.y_part * 0.0) if single else first_guess(design, gram)
    scores = []
    for rules in candidates:
        on_x, on_y = (Regression(design, gram, None, *x) for x in zip("xy", rules, strict=True))
        fit = alternate(on_x, on_y, start, False, 20, 1e-3)  # well within the weights' noise
        scores.append(_judged(design, gram, test, (fit.x.coefficients, fit.y.coefficients)))
    return scores


def _judged(design: Design, gram: Array, test: Array, coefficients: tuple[Array, Array]) -> float:
    """The correlation of the two sums in the test rows, less the covariates' fitted effects."""
    sums, z = np.zeros((len(gram), 2)), design.z_part
    sums[design.x_part, 0], sums[design.y_part, 1] = coefficients
    sums[z] = -np.linalg.lstsq(gram[z[:, None], z], gram[z] @ sums, rcond=1e-12)[0]
    values, weights = design.columns[test] @ sums, design.weights[test] / design.weights[test].sum()
    fitted, new = sums.T @ gram @ sums, covariance(values - weights @ values, weights)
    if (new.diagonal() <= 1e-12 * fitted.diagonal()).any():
        return 0.0
    return float(np.sign(fitted[0, 1]) * new[0, 1] / np.sqrt(new[0, 0] * new[1, 1]))
