"""The method that works on rows: canonical correlation by alternating regressions."""

from .fit import regression_cca

__all__ = ["regression_cca"]
