"""Step 1: from a table to ranks, and from ranks to Kendall's tau."""

from .degenerate import warn_of_degenerate
from .level_scores import LevelScores
from .memory import matrices_for_tau, require_matrices
from .overlap import (
    Overlap,
    StratumShares,
    find_overlap,
    n_shared_field,
    rows_in_common,
    shared_rows,
)
from .ranking import rank
from .ranks import Ranks
from .tau import kendall_tau, tau_of_ranks
from .weighted import WeightedSweep

__all__ = [
    "LevelScores",
    "Overlap",
    "Ranks",
    "StratumShares",
    "WeightedSweep",
    "find_overlap",
    "kendall_tau",
    "matrices_for_tau",
    "n_shared_field",
    "rank",
    "require_matrices",
    "rows_in_common",
    "shared_rows",
    "tau_of_ranks",
    "warn_of_degenerate",
]
