"""Step 3: from pairwise estimates to a valid correlation matrix."""

from .steps import (
    check_options,
    clip_eigenvalues,
    nearest_correlation,
    repaired,
    require_room,
    shrink,
)

__all__ = [
    "check_options",
    "clip_eigenvalues",
    "nearest_correlation",
    "repaired",
    "require_room",
    "shrink",
]
