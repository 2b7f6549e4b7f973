"""Step 3: from pairwise estimates to a valid correlation matrix."""

from .completion import completed
from .low_rank import is_wide
from .steadying import kept_shares
from .steps import (
    check_options,
    clip_eigenvalues,
    nearest_correlation,
    repaired,
    require_room,
    shrink,
    steadied_and_repaired,
)

__all__ = [
    "check_options",
    "clip_eigenvalues",
    "completed",
    "is_wide",
    "kept_shares",
    "nearest_correlation",
    "repaired",
    "require_room",
    "shrink",
    "steadied_and_repaired",
]
