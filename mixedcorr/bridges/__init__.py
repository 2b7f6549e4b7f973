"""Step 2: from Kendall's tau to the latent correlation, pair by pair."""

from .inversion import bridge, inverse_bridge, tau_and_slope
from .slope import BOUND, cut_derivatives
from .table import Bridges, sine

__all__ = [
    "BOUND",
    "Bridges",
    "bridge",
    "cut_derivatives",
    "inverse_bridge",
    "sine",
    "tau_and_slope",
]
