"""Confidence intervals and selection frequencies from resamples."""

import itertools
import numbers
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np
from scipy.special import ndtri

from _mixedcore.arguments import one_of
from _mixedcore.diagnostics import ResamplingWarning, warn
from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.named import named
from _mixedcore.names import Names
from _mixedcore.reading import Source, field, is_frame, is_pandas

from .matching import set_weights
from .protocols import fitted, stacked_names
from .resampling import Resamples, extract, require_resamples


@attrs.frozen(eq=False, repr=False)
class Interval(Frozen):
    """Confidence intervals, one for each number in an estimate.

    Attributes
    ----------
    estimate, corrected, standard_error, low, high : ndarray
        All of one shape. `corrected` is the estimate less its estimated bias.
    level : float
    names : tuple or None
        Labels along the first axis.
    """

    estimate: Array = attrs.field(converter=np.asarray)
    corrected: Array = attrs.field(converter=np.asarray)
    standard_error: Array = attrs.field(converter=np.asarray)
    low: Array = attrs.field(converter=np.asarray)
    high: Array = attrs.field(converter=np.asarray)
    level: float
    names: Names = None

    def to_frame(self) -> Any:
        """One row per number."""
        fields = ("estimate", "corrected", "standard_error", "low", "high")
        return labelled_frame({name: getattr(self, name) for name in fields}, self.names)

    def __repr__(self) -> str:
        rows = zip(self.estimate.flat[:6], self.low.flat, self.high.flat, strict=False)
        terms = [f"{value:.3g} [{low:.3g}, {high:.3g}]" for value, low, high in rows]
        terms += [f"and {self.estimate.size - 6} more"] if self.estimate.size > 6 else []
        return f"Interval({100 * self.level:g}%: {', '.join(terms)})"


def interval(
    resamples: Resamples,
    of: Callable[[Any], Any] | None = None,
    *,
    level: float = 0.95,
    method: Literal["normal", "percentile", "basic"] = "normal",
    bias_correction: bool = True,
) -> Interval:
    """Confidence intervals for a statistic.

    Parameters
    ----------
    resamples : Resamples
    of : function, optional
        From the statistic's result to an array. By default the result itself, or the correlations
        of canonical pairs.
    level : float
    method : {"normal", "percentile", "basic"}
        The last two need a bootstrap. Subsamples are treated as a delete-d jackknife.
    bias_correction : bool
        Whether the normal interval is centred on `corrected` or on `estimate`.

    Examples
    --------
    >>> from inference import jackknife
    >>> interval(jackknife(np.mean, np.arange(10.0)))
    Interval(95%: 4.5 [2.62, 6.38])
    """
    estimate, replicates = extract(resamples, of)
    one_of(method, "method", "normal", "percentile", "basic")
    if method != "normal" and resamples.kind != "bootstrap":
        raise ValueError(f"The {method} interval needs a bootstrap, not a {resamples.kind}.")
    if resamples.kind == "jackknife":
        _warn_if_rough(replicates, resamples.n_units)
    corrected, error = corrected_and_error(resamples, estimate, replicates)
    low, high = normal_bounds(corrected if bias_correction else estimate, error, level)
    if method != "normal":
        low, high = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
        if resamples.n_strata > 1:
            low, high = (estimate + (x - estimate) * _widening(resamples) for x in (low, high))
    if method == "basic":
        low, high = 2 * estimate - high, 2 * estimate - low
    names = _names_of(of(resamples.estimate) if of else resamples.estimate, estimate.shape)
    return Interval(estimate, corrected, error, low, high, level, names)


def selection_frequency(resamples: Resamples, of: Callable[[Any], Any] | None = None) -> Array:
    """The share of replicates in which each number is not zero.

    By default the numbers are the result itself; for canonical pairs, the x weights stacked on the
    y weights, shape (p + q, k), and likewise for more sets. The array has the columns' `.names`, if
    they have any. Yoon et al. (2020) keep the columns above 0.8.

    Examples
    --------
    >>> from inference import jackknife
    >>> selection_frequency(jackknife(lambda rows: rows.sum(axis=0), np.array([[1, 1], [0, 1]])))
    array([0.5, 1. ])
    """
    require_resamples(resamples)
    fit = resamples.estimate
    if of is None and set_weights(fitted(fit)):
        shares = selection_frequency(resamples, lambda x: np.vstack(set_weights(fitted(x))))
        return named(shares, stacked_names(fitted(fit)), "rows")
    shares = np.asarray((extract(resamples, of)[1] != 0).mean(axis=0))
    names = _names_of(of(fit) if of else fit, shares.shape)
    return named(shares, names, "both" if names and shares.shape == (len(names),) * 2 else "rows")


def corrected_and_error(
    resamples: Resamples, estimate: Array, replicates: Array
) -> tuple[Array, Array]:
    """The bias-corrected estimate and its standard error."""
    if len(replicates) < 2:
        raise ValueError("A standard error needs at least two replicates. Raise n_resamples.")
    bias = replicates.mean(axis=0) - estimate
    if resamples.kind == "bootstrap":
        return estimate - bias, replicates.std(axis=0, ddof=1) * _widening(resamples)
    factor = resamples.n_drawn / (resamples.n_units - resamples.n_drawn)
    return estimate - factor * bias, np.sqrt(factor * replicates.var(axis=0))


def _widening(resamples: Resamples) -> float:
    """Drawing m of a stratum's m units shows only (m − 1) / m of their variance."""
    lost = resamples.n_strata if resamples.n_strata > 1 else 0
    return float(np.sqrt(resamples.n_units / (resamples.n_units - lost)))


def _warn_if_rough(replicates: Array, n: int) -> None:
    """A median has three values at most, whichever row is out. A share steps by 1 / (n − 1)."""
    gaps = np.diff(np.sort(replicates.reshape(len(replicates), -1), axis=0), axis=0)
    steps = gaps > 1e-12 * np.abs(replicates).max(axis=0).ravel()
    counted = np.isclose(gaps * (n - 1), 1) | np.isclose(gaps * (n - 1), 2)
    rough = (steps.sum(axis=0) <= 2) & (steps & ~counted).any(axis=0)
    # Among many numbers, a few can rest on columns of two values and still be smooth.
    if n >= 8 and 4 * rough.sum() >= steps.any(axis=0).sum():
        warn(
            "The jackknife's replicates take at most three values. If the statistic is not smooth, "
            "as a median or a maximum is not, this interval is wrong: use the bootstrap.",
            ResamplingWarning,
        )


def normal_bounds(centre: Array, error: Array, level: float) -> tuple[Array, Array]:
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level!r}.")
    margin = ndtri((1 + level) / 2) * error
    return centre - margin, centre + margin


def entry_labels(shape: tuple[int, ...], names: Names, square: bool = False) -> list[Any]:
    """A label for each entry of an array, in row order."""
    axes: list[Any] = [range(size) for size in shape or (1,)]
    if names is not None:
        axes[0] = names
        if square:
            axes[1] = names
    return list(axes[0]) if len(axes) == 1 else list(itertools.product(*axes))


def labelled_frame(columns: dict[str, Array], names: Names, square: bool = False) -> Any:
    shape = next(iter(columns.values())).shape
    table = frame({name: values.ravel() for name, values in columns.items()})
    labels = entry_labels(shape, names, square)
    return table.set_index(
        [list(axis) for axis in zip(*labels, strict=True)] if len(shape) > 1 else [labels]
    )


def _names_of(result: Any, shape: tuple[int, ...]) -> Names:
    if is_pandas(result):
        return tuple(result.index)
    names = Source(result).names if is_frame(result) else field(result, "names")
    return tuple(names) if names and shape == (len(names),) * 2 else None
