"""The solver: the lasso on a Gram matrix."""

from .path import lasso_path, read_factors, solve_path
from .working_set import WorkingSet

__all__ = ["WorkingSet", "lasso_path", "read_factors", "solve_path"]
