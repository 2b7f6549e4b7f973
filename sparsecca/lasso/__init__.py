"""The solver: the lasso on a Gram matrix."""

from .path import lasso_path, read_factors, solve_path

__all__ = ["lasso_path", "read_factors", "solve_path"]
