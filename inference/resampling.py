"""The bootstrap, the jackknife and subsampling, for any function of a table."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from _mixedcore.arguments import whole_number
from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.named import NamedArray

from .matching import matched
from .replicates import first_estimate, is_numeric, replicate
from .schemes import Subjects, entropy
from .stacking import in_order, stacked


@attrs.frozen(eq=False, repr=False)
class Resamples(Frozen):
    """A statistic of a table, and of resamples of it.

    Attributes
    ----------
    estimate
        The statistic of the whole table.
    replicates : ndarray or tuple
        Those that succeeded: stacked if they are numbers or arrays of one shape, else as returned.
    kind : str
        "bootstrap", "jackknife" or "subsample".
    n_failed : int
    n_units, n_drawn : int
        Subjects, or rows if there are none, in the table and in one resample.
    n_strata : int
    """

    estimate: Any
    replicates: Any
    kind: str
    n_failed: int
    n_units: int
    n_drawn: int
    n_strata: int = 1

    def to_frame(self, of: Callable[[Any], Any] | None = None) -> Any:
        """One row per replicate and one column per number; `of` is as in `interval`."""
        replicates = extract(self, of)[1]
        return frame(replicates.reshape(len(replicates), -1))

    def __repr__(self) -> str:
        failed = f", {self.n_failed} failed" if self.n_failed else ""
        held = f"{len(self.replicates)} replicates of {type(self.estimate).__name__}"
        return f"Resamples({self.kind}, {held}{failed})"


def bootstrap(
    statistic: Callable[[Any], Any],
    data: Any,
    *,
    n_resamples: int = 1000,
    subjects: Any = None,
    strata: Any = None,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Resamples:
    """Apply a statistic to tables drawn with replacement.

    Parameters
    ----------
    statistic : function of a table
        It gets the kind of table that was passed, and may return anything. A replicate fails if it
        raises a ValueError or an ArithmeticError, or returns NaN or infinity; any other error is
        taken for a mistake in the code and raised at once.
    data : array, sparse matrix or data frame
    n_resamples : int
    subjects : name or position of a column, or one label per row, optional
        Draw whole subjects. In a column, each drawn copy gets a label of its own.
    strata : name or position of a column, several, or one label per row, optional
        Draw within each stratum, as many as it has.
    rng : int or Generator, optional
    executor : concurrent.futures.Executor or Dask Client, optional
        Runs batches of replicates, each with one BLAS thread. The draws do not depend on it.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.
    max_failed : float
        The share of failed replicates above which to raise `ResamplingError`.

    Examples
    --------
    >>> bootstrap(np.median, np.arange(20.0), n_resamples=200, rng=0)
    Resamples(bootstrap, 200 replicates of float64)
    """
    draw = Subjects(data, subjects, strata, "bootstrap", entropy(rng))
    return _resample(
        statistic, draw, whole_number(n_resamples, "n_resamples", 1), executor, progress, max_failed
    )


def jackknife(
    statistic: Callable[[Any], Any],
    data: Any,
    *,
    subjects: Any = None,
    executor: Any = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Resamples:
    """Apply a statistic with each row, or each subject, left out in turn.

    It needs a smooth statistic, which a median is not. The parameters are those of `bootstrap`.

    Examples
    --------
    >>> jackknife(np.mean, np.array([1.0, 2.0, 6.0])).replicates
    array([4. , 3.5, 1.5])
    """
    draw = Subjects(data, subjects, None, "jackknife", [])
    return _resample(statistic, draw, draw.count, executor, progress, max_failed)


def subsample(
    statistic: Callable[[Any], Any],
    data: Any,
    *,
    fraction: float = 0.8,
    n_resamples: int = 1000,
    subjects: Any = None,
    strata: Any = None,
    rng: int | np.random.Generator | None = None,
    executor: Any = None,
    progress: bool | None = None,
    max_failed: float = 0.25,
) -> Resamples:
    """Apply a statistic to a `fraction` of the rows or subjects, drawn without replacement.

    The other parameters are those of `bootstrap`.

    Examples
    --------
    >>> subsample(len, np.arange(10), n_resamples=3, rng=0).replicates
    array([8, 8, 8])
    """
    draw = Subjects(data, subjects, strata, "subsample", entropy(rng))
    if 0 < fraction < 1:
        # No stratum of several is left empty.
        draw.kept = np.round(fraction * draw.sizes).astype(int).clip(min=len(draw.sizes) > 1)
    if not 0 < draw.n_drawn < draw.count:
        raise ValueError(
            f"fraction must keep some and drop some of the {draw.count} rows or subjects, "
            f"which {fraction!r} does not."
        )
    return _resample(
        statistic, draw, whole_number(n_resamples, "n_resamples", 1), executor, progress, max_failed
    )


def require_resamples(resamples: Any) -> None:
    if not isinstance(resamples, Resamples):
        raise TypeError(
            "Expected the result of bootstrap, jackknife or subsample, "
            f"not {type(resamples).__name__}."
        )


def extract(resamples: Resamples, of: Callable[[Any], Any] | None) -> tuple[Array, Array]:
    """The estimate and the replicates as floats."""
    require_resamples(resamples)
    values = stacked([resamples.estimate, *matched(resamples.estimate, resamples.replicates)], of)
    return values[0], values[1:]


def _resample(
    statistic: Callable[[Any], Any], draw: Subjects, count: int, executor: Any,
    progress: bool | None, max_failed: float,
) -> Resamples:  # fmt: skip
    estimate = first_estimate(statistic, draw.table.take(np.arange(draw.table.n_rows)), count)
    values = replicate(statistic, draw, count, draw.kind, executor, progress, max_failed)
    if isinstance(estimate, NamedArray):  # stacking drops their names
        values = in_order([estimate, *values])[1:]
    alike = all(is_numeric(x) and np.shape(x) == np.shape(values[0]) for x in values)
    return Resamples(
        estimate=estimate,
        replicates=np.array(values) if alike else tuple(values),
        kind=draw.kind,
        n_failed=count - len(values),
        n_units=draw.count,
        n_drawn=draw.n_drawn,
        n_strata=len(draw.strata),
    )
