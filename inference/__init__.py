"""Intervals and tests for any statistic of a table, and for canonical pairs in particular."""

from _mixedcore.diagnostics import ResamplingError, ResamplingWarning, TableWarning
from _mixedcore.limits import TooLargeError

from . import plot
from .asymptotic import asymptotic_intervals
from .canonical import CanonicalIntervals, canonical_intervals
from .intervals import Interval, interval, selection_frequency
from .resampling import Resamples, bootstrap, jackknife, subsample
from .significance import (
    Significance,
    bootstrap_test,
    multiplier_test,
    permutation_test,
    wald_test,
    wilks_test,
)

__all__ = [
    "CanonicalIntervals",
    "Interval",
    "Resamples",
    "ResamplingError",
    "ResamplingWarning",
    "Significance",
    "TableWarning",
    "TooLargeError",
    "asymptotic_intervals",
    "bootstrap",
    "bootstrap_test",
    "canonical_intervals",
    "interval",
    "jackknife",
    "multiplier_test",
    "permutation_test",
    "plot",
    "selection_frequency",
    "subsample",
    "wald_test",
    "wilks_test",
]
