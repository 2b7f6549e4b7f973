"""The search for sparse components of two or more sets: starts, lasso steps, and deflation."""

from .components import Found, search, subtracted
from .rounds import Problem, correlations
from .steps import Rule, Share

__all__ = ["Found", "Problem", "Rule", "Share", "correlations", "search", "subtracted"]
