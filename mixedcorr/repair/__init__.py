"""Step 3: from pairwise estimates to a valid correlation matrix."""

from .steps import (
    REPAIR_MATRICES,
    check_options,
    clip_eigenvalues,
    nearest_correlation,
    repaired,
    shrink,
)

__all__ = [
    "REPAIR_MATRICES",
    "check_options",
    "clip_eigenvalues",
    "nearest_correlation",
    "repaired",
    "shrink",
]
