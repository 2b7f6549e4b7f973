"""Latent correlation for tables that mix continuous, binary, ordinal and zero-inflated columns."""

from _mixedcore.diagnostics import (
    ConvergenceWarning,
    DegenerateWarning,
    SaturationWarning,
    TableWarning,
)
from _mixedcore.limits import TooLargeError

from . import plot
from .bridges import bridge, inverse_bridge
from .column_types import infer_types
from .elliptical import elliptical_correlation
from .influences import Influence, ellipticity_gap, influence
from .kendall import kendall_tau
from .latent import latent_correlation
from .margin import Margin
from .partial import partial_correlation
from .repair import clip_eigenvalues, nearest_correlation, shrink
from .result import LatentCorrelation
from .scores import latent_scores
from .simulation import simulate

__all__ = [
    "ConvergenceWarning",
    "DegenerateWarning",
    "Influence",
    "LatentCorrelation",
    "Margin",
    "SaturationWarning",
    "TableWarning",
    "TooLargeError",
    "bridge",
    "clip_eigenvalues",
    "elliptical_correlation",
    "ellipticity_gap",
    "infer_types",
    "influence",
    "inverse_bridge",
    "kendall_tau",
    "latent_correlation",
    "latent_scores",
    "nearest_correlation",
    "partial_correlation",
    "plot",
    "shrink",
    "simulate",
]
