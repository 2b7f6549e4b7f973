"""Missing values that depend on other columns: a chain of latent tables that fit the ranks."""

from .estimate import likelihood_correlation
from .imputation import impute

__all__ = ["impute", "likelihood_correlation"]
