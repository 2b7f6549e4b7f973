"""Split groups' correlation matrices into low-rank parts of their own and a shared sparse part."""

from _mixedcore.diagnostics import ConvergenceWarning, FoldWarning, TableWarning, TuningWarning
from _mixedcore.limits import TooLargeError

from . import plot
from .fit import decompose
from .rank import estimate_rank
from .result import Decomposition, Tuning
from .tuning import cross_validate

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "FoldWarning",
    "TableWarning",
    "TooLargeError",
    "Tuning",
    "TuningWarning",
    "cross_validate",
    "decompose",
    "estimate_rank",
    "plot",
]
