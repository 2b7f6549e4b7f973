"""Step 2: from Kendall's tau to the latent correlation, pair by pair."""

from .inversion import bridge, inverse_bridge, invert_matrix, tau_and_slope
from .slope import BOUND, cut_derivatives

__all__ = ["BOUND", "bridge", "cut_derivatives", "inverse_bridge", "invert_matrix", "tau_and_slope"]
