"""From the columns of a table, or of another matrix, to the sets of a fit."""

from .normal_scores import level_scores
from .numbers import Codings, finite_columns
from .scales import RankScale, Scale, StandardScale, coded_columns
from .sets import locate, sets_of
from .variates import ScoredSet, variate_correlations_of_rows

__all__ = [
    "Codings",
    "RankScale",
    "Scale",
    "ScoredSet",
    "StandardScale",
    "coded_columns",
    "finite_columns",
    "level_scores",
    "locate",
    "sets_of",
    "variate_correlations_of_rows",
]
