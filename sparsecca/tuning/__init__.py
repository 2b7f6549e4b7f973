"""Cross-validation: folds, the grid of penalties and ridges, and the held-out correlation."""

from .judging import best_point, held_out
from .result import Tuning, is_clear, stated
from .validate import cross_validate

__all__ = ["Tuning", "best_point", "cross_validate", "held_out", "is_clear", "stated"]
