"""Tests of association."""

from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np
from scipy import special

from _mixedcore.arguments import one_of, whole_number
from _mixedcore.frozen import Array, Frozen
from _mixedcore.names import Names
from _mixedcore.reading import has_fields, two_sets

from .asymptotic import whitener
from .intervals import corrected_and_error, labelled_frame
from .protocols import Influence, Pairs, read_influence, require_pairs, require_unpenalized
from .replicates import first_estimate, replicate
from .resampling import Resamples, extract, require_resamples
from .schemes import Permutations, entropy, read_rows
from .stacking import stacked


@attrs.frozen(eq=False, repr=False)
class Significance(Frozen):
    """The outcome of one or more tests.

    Attributes
    ----------
    statistic : ndarray
    pvalue : ndarray
        The one to report: raised where the test controls false discoveries or stops early.
    unadjusted : ndarray
        Each test's p-value on its own.
    method : str
    names : tuple or None
        The columns of a matrix of tests.
    """

    statistic: Array
    pvalue: Array
    unadjusted: Array
    method: str
    names: Names = None

    def to_frame(self) -> Any:
        """One row per test."""
        columns = {name: getattr(self, name) for name in ("statistic", "pvalue", "unadjusted")}
        return labelled_frame(columns, self.names, square=True)

    def __repr__(self) -> str:
        if self.pvalue.size > 8:
            smallest = f"smallest p = {self.pvalue.min():.3g}"
            return f"Significance({self.method}, shape {self.pvalue.shape}, {smallest})"
        return f"Significance({self.method}, p = {', '.join(f'{p:.3g}' for p in self.pvalue.flat)})"


def bootstrap_test(resamples: Resamples) -> Significance:
    """Test each canonical correlation against zero (Langworthy et al. 2021).

    It inverts the one-sided, bias-corrected normal interval for the squared correlation. Testing
    stops at the first pair that fails, so no pair's `pvalue` is below an earlier one's.

    Examples
    --------
    >>> from inference import bootstrap
    >>> from sparsecca import cca
    >>> rng = np.random.default_rng(0)
    >>> table = rng.normal(size=(200, 4)) + rng.normal(size=(200, 1))
    >>> resamples = bootstrap(lambda rows: cca(np.corrcoef(rows.T), x=2), table, rng=0)
    >>> bootstrap_test(resamples).pvalue < 0.001
    array([ True, False])
    """
    require_resamples(resamples)
    require_pairs(resamples.estimate)
    if resamples.kind != "bootstrap":
        raise ValueError(f"bootstrap_test needs a bootstrap, not a {resamples.kind}.")
    estimate, replicates = extract(resamples, None)
    square, error = corrected_and_error(resamples, estimate**2, replicates**2)
    z = square / np.maximum(error, 1e-15)
    pvalue = special.ndtr(-z)
    return Significance(z, np.maximum.accumulate(pvalue), pvalue, "bootstrap")


def permutation_test(
    statistic: Callable[[Any], Any],
    data: Any,
    x: Any,
    *,
    of: Callable[[Any], Any] | None = None,
    n_resamples: int = 999,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Significance:
    """Test that the `x` columns are independent of the others, by shuffling their rows.

    Large values count against independence. Outside the Gaussian copula, uncorrelated columns can
    still be dependent. Rows must be exchangeable, so repeated measures do not qualify.

    Parameters
    ----------
    statistic, data, rng, executor, progress, max_failed
        As in `bootstrap`.
    x : int, or names or positions
        A count of leading columns, or the columns themselves.
    of : function, optional
        As in `interval`. Canonical pairs are tested in sequence, as in `bootstrap_test`.
    n_resamples : int
        If no more permutations exist, each is used once and the test is exact.

    Examples
    --------
    >>> table = np.array([[1.0, 1], [2, 3], [3, 4], [4, 9]])
    >>> permutation_test(lambda rows: np.corrcoef(rows.T)[0, 1], table, x=1)  # 1 in 4!
    Significance(exact permutation, p = 0.0417)
    """
    table = read_rows(data)
    columns = two_sets(x, None, table.names, table.n_columns)[0]
    draw = Permutations(table, columns, whole_number(n_resamples, "n_resamples", 1), entropy(rng))
    estimate = first_estimate(statistic, table.take(np.arange(table.n_rows)), draw.count)
    observed = np.atleast_1d(stacked([estimate], of)[0])
    results = replicate(statistic, draw, draw.count, "permutations", executor, progress, max_failed)
    shuffled = stacked([estimate, *results], of)[1:].reshape(-1, *observed.shape)
    pvalue = _monte_carlo(observed, shuffled)
    sequential = of is None and has_fields(estimate, "correlations")
    method = "exact permutation" if draw.exhaustive else "permutation"
    return Significance(
        observed, np.maximum.accumulate(pvalue) if sequential else pvalue, pvalue, method
    )


def wilks_test(pairs: Pairs, *, n_samples: int | None = None) -> Significance:
    """Test that a pair's correlation and all later ones are zero, by Rao's F for Wilks' lambda.

    It holds for Pearson's correlations of normal data only. `statistic` is F.

    Examples
    --------
    >>> from sparsecca import cca
    >>> wilks_test(cca([[1, 0.3], [0.3, 1]], x=1, n_samples=50))
    Significance(Wilks, p = 0.0343)
    """
    require_unpenalized(pairs, "Wilks' test")
    n = n_samples or getattr(pairs, "n_samples", None)
    p, q = len(pairs.x_weights), len(pairs.y_weights)
    if n is None:
        raise ValueError(
            "Wilks' test needs n_samples, the number of rows behind the pairs. Pass it."
        )
    if n <= p + q:
        raise ValueError(f"Too few rows for Wilks' test: {n}, with {p + q} columns.")
    if len(pairs.correlations) < min(p, q):
        raise ValueError(f"Wilks' test needs all {min(p, q)} pairs. Leave n_components unset.")
    logs = np.log(np.maximum(1 - np.asarray(pairs.correlations) ** 2, 1e-16))
    a, b = p - np.arange(len(logs)), q - np.arange(len(logs))
    numerator = a * b
    root = np.sqrt(
        np.divide(numerator**2 - 4, a * a + b * b - 5, np.ones(len(a)), where=numerator > 2)
    )
    denominator = (n - 1.5 - (p + q) / 2) * root - numerator / 2 + 1
    f = np.expm1(-np.cumsum(logs[::-1])[::-1] / root) * denominator / numerator
    pvalue = special.fdtrc(numerator, denominator, f)
    return Significance(f, pvalue, pvalue, "Wilks")


def multiplier_test(
    influence: Influence,
    x: Any,
    y: Any = None,
    *,
    n_resamples: int = 999,
    rng: int | np.random.Generator | None = None,
) -> Significance:
    """Test that no correlation joins two sets of columns, without assuming independence.

    The first canonical correlation is compared with those of cross blocks made of the rows'
    influence times random signs. `x` and `y` select columns as in `sparsecca.cca`.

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
    count, generator, n = (
        whole_number(n_resamples, "n_resamples", 1),
        np.random.default_rng(rng),
        len(values),
    )
    x_white, y_white = (whitener(matrix[np.ix_(side, side)]) for side in (first, second))
    observed = np.linalg.norm(x_white @ matrix[np.ix_(first, second)] @ y_white, 2)
    rows = (x_white @ values[:, first[:, None], second] @ y_white).reshape(n, -1)
    step, null = max(1, 2**20 // max(rows.shape)), []
    for start in range(0, count, step):
        signs = generator.choice([-1 / n, 1 / n], (min(step, count - start), n))
        null.append(
            np.linalg.norm((signs @ rows).reshape(len(signs), len(first), -1), 2, axis=(1, 2))
        )
    pvalue = _monte_carlo(np.array([observed]), np.concatenate(null)[:, None])
    return Significance(np.array([observed]), pvalue, pvalue, "multiplier")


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
        copies, saturated pairs), are not tested: they get z = 0 and p = 1.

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
    tested = np.triu(error > 1e-14, 1)
    z, adjusted = np.zeros(matrix.shape), np.ones(matrix.shape)
    z[tested] = matrix[tested] / error[tested]
    z = z + z.T
    pvalue = 2 * special.ndtr(-np.abs(z))
    adjusted[tested] = (
        false_discovery_control(pvalue[tested], method=adjust) if adjust else pvalue[tested]
    )
    return Significance(z, np.minimum(adjusted, adjusted.T), pvalue, "Wald", names)


def _monte_carlo(observed: Array, null: Array) -> Array:
    # The margin lets values that differ only by rounding count as ties.
    extreme = null >= observed - 1e-12 * np.abs(observed)
    return np.asarray((1 + extreme.sum(axis=0)) / (1 + len(null)))
