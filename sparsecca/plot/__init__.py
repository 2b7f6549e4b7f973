"""Pictures of canonical fits. They need matplotlib, the `plot` extra. Each returns its axes."""

from .columns import circle, heatmap
from .fits import curve, steps, tuning, weights
from .rows import scores

__all__ = ["circle", "curve", "heatmap", "scores", "steps", "tuning", "weights"]
