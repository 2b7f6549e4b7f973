"""Tests that rest on the influence of each row, and so on many rows."""

from typing import Any, Literal

import numpy as np
from scipy import special

from _mixedcore.arguments import one_of, whole_number
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.names import Names, listed_columns, listed_pairs
from _mixedcore.reading import field, two_sets

from .asymptotic import canonical_basis
from .protocols import Influence, read_influence
from .significance import Significance, monte_carlo

_INSTEAD = "Use permutation_test or sparsecca.cross_validate."


def multiplier_test(
    influence: Influence,
    x: Any,
    y: Any = None,
    *,
    n_components: int = 1,
    n_resamples: int = 999,
    rng: int | np.random.Generator | None = None,
) -> Significance:
    """Test that no correlation joins two sets of columns, without assuming independence.

    The first canonical correlation is compared with those of cross blocks made of the rows'
    influence times random signs. `x` and `y` select columns as in `sparsecca.cca`.

    With `n_components`, pairs are tested in sequence, each after the earlier ones' variates are
    taken out; those whose `pvalue` passes are real. Columns too rare for the test are left out,
    with a warning.

    Examples
    --------
    >>> from mixedcorr import influence
    >>> rng = np.random.default_rng(0)
    >>> table = rng.normal(size=(200, 4)) + rng.normal(size=(200, 1))
    >>> multiplier_test(influence(table), x=2, rng=0)
    Significance(multiplier, p = 0.001)
    """
    matrix, values, names = read_influence(influence)
    first, second = two_sets(x, y, names, len(matrix))
    draws, generator = whole_number(n_resamples, "n_resamples", 1), np.random.default_rng(rng)
    wanted = whole_number(n_components, "n_components", 1, min(len(first), len(second)))
    first, second = _testable(influence, first, second, names, len(values))
    observed, pvalue = np.zeros(wanted), np.ones(wanted)
    if count := min(wanted, len(first), len(second)):
        a, b, correlations = canonical_basis(matrix, first, second)
        null = _null_correlations(
            a.T @ values[:, first[:, None], second] @ b, count, draws, generator
        )
        observed[:count] = correlations[:count]
        pvalue[:count] = monte_carlo(observed[:count], null)
    return Significance(observed, np.maximum.accumulate(pvalue), pvalue, "multiplier")


def _null_correlations(
    rows: Array, count: int, draws: int, generator: np.random.Generator
) -> Array:
    """`rows` is the influence on the cross block in the canonical bases. Shape (draws, count)."""
    n, step, null = len(rows), max(1, 2**20 // max(len(rows), rows[0].size)), []
    for start in range(0, draws, step):
        signs = generator.choice([-1 / n, 1 / n], (min(step, draws - start), n))
        blocks = np.tensordot(signs, rows, 1)
        null.append([np.linalg.norm(blocks[:, i:, i:], 2, axis=(1, 2)) for i in range(count)])
    return np.hstack(null).T


def _too_rare(influence: Any, size: int) -> Array:
    flags = field(influence, "too_rare")
    return np.zeros((size, size), bool) if flags is None else np.asarray(flags)


def _testable(influence: Any, x: Array, y: Array, names: Names, n: int) -> tuple[Array, Array]:
    """The sets, less the columns that have the most pairs too rare to test."""
    rare, dropped = _too_rare(influence, len(influence.estimate)), []
    while (block := rare[np.ix_(x, y)]).any():
        worst = np.r_[x, y][np.r_[block.mean(axis=1), block.mean(axis=0)].argmax()]
        x, y = x[x != worst], y[y != worst]
        dropped.append(worst)
    notes = []
    if dropped:
        notes.append(f"Columns too rare for it were left out: {listed_columns(names, dropped)}.")
    if n < 5 * (len(x) + len(y)):
        notes.append(f"It needs five rows to a column, and has {n} for {len(x) + len(y)}.")
    if notes:
        text = f"The multiplier test cannot judge all of this table. {' '.join(notes)} {_INSTEAD}"
        warn(text, DegenerateWarning)
    return x, y


def _warn_of_wald(rare: Array, names: Names, n_tests: int, n: int) -> None:
    notes = []
    if rare.any():
        pairs = listed_pairs(names, rare.nonzero()[0], names, rare.nonzero()[1])
        notes.append(f"Pairs of columns too rare for Wald's test were not tested: {pairs}.")
    # The normal tail at z is too thin by a factor that grows with z⁴ / n.
    if special.ndtri(0.025 / max(n_tests, 1)) ** 4 > 1.3 * n or n < 25:
        notes.append(f"{n} rows are too few for {n_tests:,} Wald tests: p-values are too small.")
    if notes:
        warn(f"{' '.join(notes)} Use mixedcorr.pair_tests.", DegenerateWarning)


def wald_test(influence: Influence, *, adjust: Literal["bh", "by"] | None = "bh") -> Significance:
    """Test every entry of a symmetric matrix against zero, and control false discoveries.

    Parameters
    ----------
    influence : Influence
        From `mixedcorr.influence` or `mixedcorr.ellipticity_gap`.
    adjust : {"bh", "by", None}
        Benjamini and Hochberg's adjustment, or Benjamini and Yekutieli's, which holds under any
        dependence. Each pair counts once.

    Returns
    -------
    Significance, shape (p, p)
        `statistic` is z. The diagonal, and pairs that have no standard error (constant columns,
        copies, saturated pairs), are not tested: they get z = 0 and p = 1. So do pairs of
        columns too rare for the test, with a warning: use `mixedcorr.pair_tests`.

    Examples
    --------
    >>> from mixedcorr import influence
    >>> table = np.random.default_rng(0).normal(size=(300, 3))
    >>> table[:, 1] += table[:, 0]
    >>> wald_test(influence(table)).pvalue[0] < 0.001
    array([False,  True, False])
    """
    from scipy.stats import false_discovery_control  # slow to import

    one_of(adjust, "adjust", "bh", "by", None)
    matrix, values, names = read_influence(influence)
    error = np.sqrt(np.einsum("ijk,ijk->jk", values, values) / (len(values) * (len(values) - 1)))
    rare = np.triu(_too_rare(influence, len(matrix)), 1)
    tested = np.triu(error > 1e-14, 1) & ~rare
    _warn_of_wald(rare, names, int(tested.sum()) if adjust else 1, len(values))
    z, adjusted = np.zeros(matrix.shape), np.ones(matrix.shape)
    z[tested] = matrix[tested] / error[tested]
    z = z + z.T
    pvalue = 2 * special.ndtr(-np.abs(z))
    adjusted[tested] = (
        false_discovery_control(pvalue[tested], method=adjust) if adjust else pvalue[tested]
    )
    return Significance(z, np.minimum(adjusted, adjusted.T), pvalue, "Wald", names)
