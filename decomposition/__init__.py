"""Split groups' correlation matrices into low-rank parts of their own and a shared sparse part."""

from . import plot
from .diagnostics import ConvergenceWarning, FoldWarning, TuningWarning
from .fit import decompose
from .limits import TooLargeError
from .rank import estimate_rank
from .result import Decomposition, Tuning
from .tuning import cross_validate

__all__ = [
    "ConvergenceWarning",
    "Decomposition",
    "FoldWarning",
    "TooLargeError",
    "Tuning",
    "TuningWarning",
    "cross_validate",
    "decompose",
    "estimate_rank",
    "plot",
]
