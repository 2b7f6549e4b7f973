"""Sparse components of several sets, by the search that serves two."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.names import names_at, quoted
from _mixedcore.reading import read_matrix, sample_size

from ..blocks import (
    REPAIR,
    Blocks,
    cut,
    one_for_each_set,
    require_semidefinite,
    times,
    warn_of_units,
)
from ..pairs import inverse_root, orientation
from ..search import Found, Problem, correlations, search
from ..sparse import read_penalty, warn_if_failed, warn_if_saturated
from .result import MultisetComponents
from .sets import read_connections, read_sets


def multiset_cca(
    correlation: Any,
    sets: Any,
    *,
    connections: Any = None,
    n_components: int = 1,
    penalty: str | float | Sequence[float] = "bic2",
    ridge: float | Sequence[float] = 0.0,
    n_samples: int | None = None,
    max_iter: int = 1000,
) -> MultisetComponents:
    """Sparse sums, one from each of several sets, that maximise the sum of their correlations.

    The correlations are in-sample. `cross_validate` takes the same sets, and tells what to expect
    on new rows.

    Parameters
    ----------
    correlation : array, frame or result, shape (p, p)
    sets : sequence or mapping
        Each set's columns: names, positions, a slice or a mask. A set may be one outcome.
    connections : array or frame, shape (J, J), optional
        The weight of each two sets' correlation; 0 leaves it out. By default all are 1.
    n_components : int
        Each variate is regressed out of its set before the next is found, unless that would use
        the set up: a single outcome serves every component.
    penalty : {"bic2", "bic1"}, float, or one for each set
        As in `sparse_cca`; 0 selects nothing away.
    ridge : float, or one for each set
    n_samples, max_iter
        As in `sparse_cca`.

    Examples
    --------
    >>> matrix = np.eye(6)
    >>> matrix[::2, ::2] = 0.7 + 0.3 * np.eye(3)
    >>> multiset_cca(matrix, {"genes": [0, 1], "mirnas": [2, 3], "proteins": [4, 5]}, n_samples=100)
    MultisetComponents(genes: 2, mirnas: 2, proteins: 2 columns)
      component 0: connected sets correlate 0.700 to 0.700 (in-sample)
        genes: 0 +1.00
        mirnas: 2 +1.00
        proteins: 4 +1.00
    """
    (matrix, names), n = read_matrix(correlation), sample_size(correlation, n_samples)
    chosen = read_sets(sets, names, len(matrix))
    keys, blocks = tuple(chosen), cut(matrix, list(chosen.values()), names)
    count = whole_number(n_components, "n_components", 1, max(map(len, blocks.positions)))
    problem = Problem(
        blocks,
        read_connections(connections, keys),
        read_penalty(_in_order(penalty, keys), n, len(keys)),
        one_for_each_set(_in_order(ridge, keys), "ridge", len(keys)),
        n,
        whole_number(max_iter, "max_iter", 1),
    )
    require_all_semidefinite(blocks, keys)
    if any(problem.rules):
        warn_of_units(blocks)
    found = search(problem, count)
    result = as_components(problem, found, keys)
    warn_if_failed(found, keys)
    warn_if_saturated(problem, found, "Component")
    return result


def _in_order(value: Any, keys: tuple[Any, ...]) -> Any:
    """Numbers that are labelled by set, in the order of the sets."""
    if hasattr(value, "keys") and set(value.keys()) != set(keys):
        raise ValueError(f"A penalty or ridge by set must have exactly the keys {list(keys)}.")
    return [value[key] for key in keys] if hasattr(value, "keys") else value


def require_all_semidefinite(blocks: Blocks, keys: Sequence[Any]) -> None:
    for key, gram in zip(keys, blocks.grams, strict=True):
        require_semidefinite(gram, f"The matrix of set {quoted(key)}")


def as_components(problem: Problem, found: Found, keys: tuple[Any, ...]) -> MultisetComponents:
    blocks, signs = problem.blocks, orientation(found.weights[0])
    rotations = [x * signs for x in found.rotations]
    values = np.array(
        [correlations(blocks, x) for x in zip(*(x.T for x in rotations), strict=True)]
    )
    if np.abs(values).max() > 1 + 1e-6:
        raise ValueError(f"The matrix is indefinite: it gives a correlation above 1. {REPAIR}")
    return MultisetComponents(
        weights=tuple(w * signs + 0.0 for w in found.weights),
        loadings=tuple(
            times(gram, w) * inverse_root(gram.diagonal())[:, None]
            for gram, w in zip(blocks.grams, rotations, strict=True)
        ),
        correlations=values.clip(-1, 1),
        sets=keys,
        index=tuple(blocks.positions),
        names=tuple(names_at(blocks.names, x) for x in blocks.positions) if blocks.names else None,
        connections=problem.links,
        n_samples=problem.n_samples,
        penalties=np.array([[side.penalty for side in fit.sides] for fit in found.fits]),
        ridge=tuple(problem.ridges),
        converged=all(fit.converged for fit in found.fits),
        n_iter=sum(fit.rounds for fit in found.fits),
        mixing=tuple(x * np.outer(signs, signs) for x in found.mixing),
        curves=tuple(tuple(fit.sides[j].curve for fit in found.fits) for j in range(len(keys))),
    )
