"""Step 2: from Kendall's tau to the latent correlation, pair by pair."""

from .bounds import extreme_tau
from .inversion import bridge, inverse_bridge, invert_matrix, invert_pairs, tau_and_slope
from .slope import BOUND, cut_derivatives

__all__ = [
    "BOUND",
    "bridge",
    "cut_derivatives",
    "extreme_tau",
    "inverse_bridge",
    "invert_matrix",
    "invert_pairs",
    "tau_and_slope",
]
