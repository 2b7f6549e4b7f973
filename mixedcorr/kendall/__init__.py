"""Step 1: from a table to ranks, and from ranks to Kendall's tau."""

from .gaps import Overlap, StratumShares, n_shared, overlap, shared_rows
from .ranks import Ranks, rank
from .tau import kendall_tau, require_matrices, tau_of_ranks, warn_of_thin
from .tree import Sweep
from .weighted import WeightedSweep

__all__ = [
    "Overlap",
    "Ranks",
    "StratumShares",
    "Sweep",
    "WeightedSweep",
    "kendall_tau",
    "n_shared",
    "overlap",
    "rank",
    "require_matrices",
    "shared_rows",
    "tau_of_ranks",
    "warn_of_thin",
]
