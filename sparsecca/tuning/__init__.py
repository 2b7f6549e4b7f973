"""Cross-validation: folds, the grid of penalties and ridges, and the held-out correlation."""

from .result import Tuning
from .validate import cross_validate

__all__ = ["Tuning", "cross_validate"]
