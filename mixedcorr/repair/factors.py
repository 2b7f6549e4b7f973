"""Give the factors back to a matrix that was shrunk.

Shrinkage lowers all correlations of a tied column alike. But a factor pools many pairs, so its
loadings are well determined even where no single pair is. They are therefore taken from the
pointwise estimate, and only the remainder stays shrunk. The constants were chosen by simulation;
`benchmarks.default_estimate` checks them on other designs.
"""

from typing import NamedTuple

import numpy as np

from _mixedcore.frozen import TINY, Array

from ..bridges import BOUND
from ..parallel import slices
from .blas import spectrum, spectrum_above, times
from .evidence import Evidence, Moves

# A factor's eigenvalue must pass the largest that noise gives, (1 + √(p / n))², by this ratio.
_EDGE_MARGIN = 1.05
# A column's loadings are corrected not at all below the first chi-square per factor, and in full
# from the second. Lower values let sparse CCA fit noise.
_CHI_SQUARE_RANGE = (9.0, 12.0)
# With k factors, a column needs this many informative rows, times (1 + (k − 1)²) p / n, to get half
# of its correction. With many columns and factors, a fit can exploit the noise in a few.
_ROWS_PER_FACTOR = 6
# Likewise for its informative rows: columns that are seen in one row form a factor if chance makes
# it the same row.
_INFORMATIVE_ROWS_RANGE = (2.0, 5.0)
_MAX_COMMUNALITY = 0.99
_COMMUNALITY_PASSES = 10
# A direction in which the correlations have less variance than this has no loadings.
_MIN_EIGENVALUE = 0.05

_ENTRIES_PER_CHUNK = 2**18


class Loadings(NamedTuple):
    """Shapes (p, k)."""

    shrunk: Array
    restored: Array


def factor_loadings(evidence: Evidence, shrunk: Array, moves: Moves | None) -> Loadings:
    """Without `moves`, `shrunk` is the scores' matrix alone, and it stays semidefinite."""
    directions, eigenvalues = _leading_directions(evidence)
    if not directions.size:
        return Loadings(directions, directions)

    shrunk_image = times(shrunk, directions)
    if moves is None:
        # These loadings take less than the whole of each direction, so the rest is semidefinite.
        whole = _loadings_along(directions, shrunk_image, uniqueness=0.0)
        loadings = whole * np.sqrt(1 - 1 / eigenvalues)
        pointwise_image = _image_without_saturated(evidence, shrunk, directions)
    else:
        loadings = _principal_axes(directions, shrunk_image)
        pointwise_image = _image_after(moves, evidence.pointwise, directions)

    support = _support(evidence, directions, eigenvalues)
    correction = _principal_axes(directions, pointwise_image) - loadings
    restored = loadings + support[:, None] * correction

    communality = _communality(loadings)
    ceiling = communality + support * (1 - communality)
    return Loadings(loadings, _capped(restored, ceiling))


def restore_factors(matrix: Array, loadings: Loadings) -> None:
    """Exchange the loadings in the lower triangle; scale the remainder to keep a unit diagonal."""
    unique_before = np.maximum(1 - _communality(loadings.shrunk), TINY)
    unique_after = np.maximum(1 - _communality(loadings.restored), 0)
    scales = np.sqrt(unique_after / unique_before)
    removed = loadings.shrunk * scales[:, None]
    left = np.hstack([loadings.restored, removed])
    right = np.hstack([loadings.restored, -removed])
    for rows in slices(len(matrix), _ENTRIES_PER_CHUNK / len(matrix)):
        lower = matrix[rows, : rows.stop]
        lower *= scales[rows, None] * scales[: rows.stop]
        lower += times(left[rows], right[: rows.stop].T)


def _leading_directions(evidence: Evidence) -> tuple[Array, Array]:
    """The eigenvectors of the scores' correlation that stand out from noise, and their values."""
    if evidence.is_tall:
        return _above_noise(evidence.score_correlation, evidence)

    # The products of the rows have the same eigenvalues, and are fewer.
    lengths = np.maximum(np.linalg.norm(evidence.scores, axis=1, keepdims=True), TINY)
    columns = evidence.scores / lengths
    vectors, values = _above_noise(times(columns.T, columns), evidence)
    return times(columns, vectors / np.sqrt(values)), values


def _above_noise(products: Array, evidence: Evidence) -> tuple[Array, Array]:
    edge = _EDGE_MARGIN * (1 + np.sqrt(evidence.columns_per_row)) ** 2
    values, vectors = spectrum_above(products, edge)
    n_factors = min(len(values), evidence.n_varying // 2)
    leading = slice(len(values) - n_factors, None)
    return vectors[:, leading], values[leading]


def _support(evidence: Evidence, directions: Array, eigenvalues: Array) -> Array:
    """For each column, from 0 to 1: how surely it loads, and how far its rows tell on what."""
    n_factors = len(eigenvalues)
    shared_variance = directions**2 @ (eigenvalues - 1)
    # Missing values score 0, and so have lowered the shared variance already.
    chi_square = evidence.ranks.effective_size * shared_variance / n_factors
    loads = np.interp(chi_square, _CHI_SQUARE_RANGE, (0.0, 1.0))
    loads *= np.interp(evidence.n_informative, _INFORMATIVE_ROWS_RANGE, (0.0, 1.0))

    n_needed = _ROWS_PER_FACTOR * (1 + (n_factors - 1) ** 2) * evidence.columns_per_row
    squares = evidence.n_informative**2
    return np.asarray(loads * squares / np.maximum(squares + n_needed**2, TINY))


def _image_after(moves: Moves, pointwise: Array, directions: Array) -> Array:
    """The moved matrix times `directions`, with no copy of the matrix."""
    image = times(pointwise, directions)
    np.add.at(image, moves.first, moves.amounts[:, None] * directions[moves.second])
    np.add.at(image, moves.second, moves.amounts[:, None] * directions[moves.first])
    return image


def _image_without_saturated(evidence: Evidence, shrunk: Array, directions: Array) -> Array:
    """The pointwise matrix times `directions`.

    A saturated entry says only that a cell is empty. The shrunk one, corrected for attenuation,
    stands in for it.
    """
    p = len(shrunk)
    attenuation = np.sqrt(evidence.reliability)
    image = np.empty(directions.shape)
    for rows in slices(p, _ENTRIES_PER_CHUNK / p):
        part = evidence.pointwise[rows]
        places = np.flatnonzero(evidence.is_saturated[rows])
        if len(places):
            first, second = np.divmod(places, p)
            scales = attenuation[rows][first] * attenuation[second]
            part = part.copy()
            part.put(places, (shrunk[rows].take(places) / scales).clip(-BOUND, BOUND))
        image[rows] = times(part, directions)
    return image


def _principal_axes(directions: Array, image: Array) -> Array:
    """Principal axis factoring of a matrix R, of which `image` = R `directions` is all it needs."""
    uniqueness = np.zeros(len(image))
    for _ in range(_COMMUNALITY_PASSES):
        loadings = _loadings_along(directions, image, uniqueness=uniqueness[:, None])
        uniqueness = np.maximum(1 - _communality(loadings), 0)
    return _capped(loadings, _MAX_COMMUNALITY)


def _loadings_along(directions: Array, image: Array, *, uniqueness: Array | float) -> Array:
    """F with F Fᵀ V = (R − Ψ) V, for directions V and uniquenesses Ψ (Nyström's approximation)."""
    reduced = image - uniqueness * directions
    values, vectors = spectrum(times(directions.T, reduced))
    roots = np.sqrt(np.where(values > _MIN_EIGENVALUE, values, np.inf))
    return times(reduced, (vectors / roots) @ vectors.T)


def _communality(loadings: Array) -> Array:
    return np.asarray(np.square(loadings).sum(axis=1))


def _capped(loadings: Array, ceiling: Array | float) -> Array:
    share_kept = np.minimum(ceiling / np.maximum(_communality(loadings), TINY), 1)
    return np.asarray(loadings * np.sqrt(share_kept)[:, None])
