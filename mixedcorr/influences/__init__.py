"""Each row's influence on a correlation matrix: the basis of asymptotic intervals and tests."""

from .estimates import ellipticity_gap, influence

__all__ = ["ellipticity_gap", "influence"]
