"""The memory that tau's matrices need. Each kernel asks for what it needs of the table's size."""

from _mixedcore.limits import require_memory
from _mixedcore.reading import transposing_advice

from ..sampling import Weighting

# Measured peaks, in matrices of the result's size.
_PLAIN = 1.6
_MORE_FOR_MISSING_VALUES = 2.0
_MORE_FOR_STRATA = 1.2
_MORE_FOR_WEIGHTS = 0.5  # without strata


def matrices_for_tau(weighting: Weighting, *, has_missing: bool) -> float:
    n_matrices = _PLAIN
    if has_missing:
        n_matrices += _MORE_FOR_MISSING_VALUES
    if weighting.strata is not None:
        n_matrices += _MORE_FOR_STRATA
    elif weighting.weights is not None:
        n_matrices += _MORE_FOR_WEIGHTS
    return n_matrices


def require_matrices(p: int, q: int, n_matrices: float, *, n_rows: int, cure: str = "") -> None:
    """Refuse a job whose matrices cannot fit."""
    require_memory(
        8.0 * p * q * n_matrices,
        f"Correlating {p:,} columns with {q:,}",
        f"Use fewer columns.{transposing_advice(n_rows, max(p, q))}{cure}",
    )
