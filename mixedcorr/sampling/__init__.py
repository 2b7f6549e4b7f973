"""What every step starts from: a table's variables, its strata and weights, and their levels."""

from .design import PLAIN, Design
from .levels import Levels, make_levels
from .sample import Sample, Types, emptied, read_sample

__all__ = ["PLAIN", "Design", "Levels", "Sample", "Types", "emptied", "make_levels", "read_sample"]
