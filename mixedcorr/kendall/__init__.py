"""Step 1: from a table to ranks, and from ranks to Kendall's tau."""

from .overlap import Overlap, overlap
from .ranks import Ranks, rank
from .tau import kendall_tau, require_matrices, tau_of_ranks, warn_of_thin
from .tree import Sweep

__all__ = [
    "Overlap",
    "Ranks",
    "Sweep",
    "kendall_tau",
    "overlap",
    "rank",
    "require_matrices",
    "tau_of_ranks",
    "warn_of_thin",
]
