"""Step 3: from pairwise estimates to a valid correlation matrix."""

from .completion import completed
from .steadying import kept_shares, steadied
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
    "completed",
    "kept_shares",
    "nearest_correlation",
    "repaired",
    "require_room",
    "shrink",
    "steadied",
]
