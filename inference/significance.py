"""Tests of association."""

from typing import Any

import attrs
import numpy as np
from scipy import special

from _mixedcore.frozen import Array, Frozen
from _mixedcore.names import Names
from _mixedcore.reading import field

from .intervals import corrected_and_error, labelled_frame
from .protocols import Pairs, require_pairs, require_unpenalized
from .resampling import Resamples, require_resamples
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
    # In their own order: the hypothesis is about the k-th largest correlation.
    estimate, *rest = stacked([resamples.estimate, *resamples.replicates], None)
    replicates = np.array(rest)
    square, error = corrected_and_error(resamples, estimate**2, replicates**2)
    z = square / np.maximum(error, 1e-15)
    pvalue = special.ndtr(-z)
    return Significance(z, np.maximum.accumulate(pvalue), pvalue, "bootstrap")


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
    constant = field(pairs, "n_constant", (0, 0))
    p, q = len(pairs.x_weights) - constant[0], len(pairs.y_weights) - constant[1]
    if n is None:
        raise ValueError(
            "Wilks' test needs n_samples, the number of rows behind the pairs. Pass it."
        )
    if n <= p + q:
        raise ValueError(f"Too few rows for Wilks' test: {n}, with {p + q} columns.")
    if len(pairs.correlations) < min(p, q):
        raise ValueError(f"Wilks' test needs all {min(p, q)} pairs. Leave n_components unset.")
    logs = np.log(np.maximum(1 - np.asarray(pairs.correlations)[: min(p, q)] ** 2, 1e-16))
    a, b = p - np.arange(len(logs)), q - np.arange(len(logs))
    numerator = a * b
    root = np.sqrt(
        np.divide(numerator**2 - 4, a * a + b * b - 5, np.ones(len(a)), where=numerator > 2)
    )
    denominator = (n - 1.5 - (p + q) / 2) * root - numerator / 2 + 1
    f = np.expm1(-np.cumsum(logs[::-1])[::-1] / root) * denominator / numerator
    empty = (0, len(pairs.correlations) - len(f))  # the pairs of constant columns
    pvalue = np.pad(special.fdtrc(numerator, denominator, f), empty, constant_values=1)
    f = np.pad(f, empty)
    return Significance(f, pvalue, pvalue, "Wilks")


def monte_carlo(observed: Array, null: Array) -> Array:
    # Values that differ only by rounding are ties. Near 0, only their spread tells what is small.
    low, high = np.quantile(null, [0.05, 0.95], axis=0)
    extreme = null >= observed - 1e-12 * np.abs(observed) - 1e-9 * (high - low)
    return np.asarray((1 + extreme.sum(axis=0)) / (1 + len(null)))
