"""Canonical correlation analysis: sparse, classical, ridge, and by alternating regressions."""

from _mixedcore.diagnostics import ConvergenceWarning, DegenerateWarning, TableWarning
from _mixedcore.limits import TooLargeError

from . import plot
from .classical import cca
from .deflation import deflate, held_out_correlation
from .lasso import lasso_path
from .pairs import CanonicalPairs, TuningCurve
from .regression import regression_cca
from .regression_pairs import RegressionPairs
from .sparse import sparse_cca
from .variates import scores

__all__ = [
    "CanonicalPairs",
    "ConvergenceWarning",
    "DegenerateWarning",
    "RegressionPairs",
    "TableWarning",
    "TooLargeError",
    "TuningCurve",
    "cca",
    "deflate",
    "held_out_correlation",
    "lasso_path",
    "plot",
    "regression_cca",
    "scores",
    "sparse_cca",
]
