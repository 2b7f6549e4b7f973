"""Step 1: from a table to ranks, and from ranks to Kendall's tau."""

from .ranks import Ranks, rank
from .tau import kendall_tau, require_matrices, tau_of_ranks, warn_of_zeros
from .tree import Sweep

__all__ = [
    "Ranks",
    "Sweep",
    "kendall_tau",
    "rank",
    "require_matrices",
    "tau_of_ranks",
    "warn_of_zeros",
]
