"""The latent correlation matrix of a table of mixed types."""

from typing import Literal

from _mixedcore.aliases import RowValues, TableLike

from .kendall import n_shared_field
from .parallel import Workers
from .pointwise import (
    AdjustedEstimate,
    PointwiseEstimate,
    estimate_adjusted,
    estimate_pointwise,
    warn_of_saturation,
)
from .repair import (
    check_options,
    evidence_of,
    is_wide,
    regularize_and_repair,
    repair_matrix,
    require_room,
    weak_columns,
)
from .result import LatentCorrelation
from .sampling import Types, read_sample, warn_of_totals

# The measured peak of memory before the repair: tau, the pointwise estimate, and a mask.
_MATRICES_BEFORE_REPAIR = 2.2
_MIN_ROWS_LEFT = 2


def latent_correlation(
    data: TableLike,
    types: Types = None,
    *,
    repair: Literal["auto", "low_rank", "nearest", "clip"] | None = "auto",
    strata: RowValues | None = None,
    weights: RowValues | None = None,
    covariates: RowValues | TableLike | None = None,
    shrinkage: float = 0.01,
    threads: int | None = None,
    progress: bool | None = None,
) -> LatentCorrelation:
    """Estimate the correlations of the normal variables behind columns of any mix of types.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Only the order of each column's values matters. Missing values are left out pair by pair.
    types : str, sequence of str, or mapping, optional
        One type for all columns, one for each, or a mapping from name or position to type, with
        the rest inferred. See `infer_types` and `Margin`. "indicator" takes a group or treatment as
        it stands, with no latent variable; a column of labels becomes one for each but the first.
    repair : {"auto", "low_rank", "nearest", "clip", None}
        How to make the matrix positive semidefinite. "nearest" is the method of Yoon et al. (2020).
        "auto" first shrinks what rare columns leave in doubt, and then goes on as "nearest". Above
        4,000 columns, if they are over twice the rows, it is "low_rank", which shrinks alike and
        repairs within the span of the rows, at a far lower cost. None skips both repair and
        shrinkage.
    strata : name or position of a column, several, or one label per row, optional
        Gives the correlation within these groups, each with margins of its own.
    weights : name or position of a column, or one number per row, optional
        Sampling weights; only their ratios matter. A column that holds strata or weights is no
        variable.
    covariates : name or position of a column, several, or their values, optional
        Gives the correlation given these. Numbers count by their order, and may act in a curve;
        text and categories are labels. Rows that lack one are left out, with a warning. Columns
        that hold them are no variables.
    shrinkage : float
        The weight of the identity in the result, which makes it invertible.
    threads : int, optional
        By default, as many as NumPy's BLAS uses. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    LatentCorrelation

    Warns
    -----
    SaturationWarning
        If rare levels leave some correlations undetermined.
    DegenerateWarning
        For constant columns, pairs that share too few rows, and small strata.
    TableWarning
        If the table looks misread, or holds counts of unequal depth.

    Notes
    -----
    The model is a latent Gaussian copula: each column is an increasing function, perhaps with flat
    steps, of one coordinate of a normal vector. A pair's expected Kendall's tau is then a known
    function of its latent correlation, the `bridge`, which is inverted at the observed tau. That is
    the method of Fan et al. (2017) for binary columns, and of Yoon et al. (2020) for truncated
    ones.

    The shrinkage of rare columns under "auto" and "low_rank" is this library's own. Its constants
    were chosen by simulation.

    With covariates, each column is fitted on them as an ordered probit, and the estimate is the
    correlation of the probits' errors. No tau is used then.

    References
    ----------
    Fan, J., Liu, H., Ning, Y. and Zou, H. (2017). High dimensional semiparametric latent graphical
    model for mixed data. Journal of the Royal Statistical Society B 79, 405-421.

    Yoon, G., Carroll, R. J. and Gaynanova, I. (2020). Sparse semiparametric canonical correlation
    analysis for data of mixed types. Biometrika.

    Examples
    --------
    >>> from mixedcorr import Margin, simulate
    >>> margins = [Margin("truncated", [0.6]), Margin("binary", [0.3])]
    >>> table = simulate([[1, 0.7], [0.7, 1]], 5000, margins, rng=0)
    >>> estimate = latent_correlation(table)
    >>> estimate.types, float(estimate.matrix[0, 1].round(1))
    (('truncated', 'binary'), 0.7)
    """
    check_options(repair, shrinkage, also=("auto", "low_rank"))
    workers = Workers(threads, progress)
    sample = read_sample(data, types, strata=strata, weights=weights, covariates=covariates)
    if repair == "auto" and is_wide(*sample.table.shape):
        repair = "low_rank"
    require_room(sample, _MATRICES_BEFORE_REPAIR, repair)
    warn_of_totals(sample.table, sample.design.covariates)

    pointwise: PointwiseEstimate | AdjustedEstimate
    if sample.design.covariates:
        pointwise = estimate_adjusted(sample, workers)
        tau = None
        n_samples = max(pointwise.ranks.effective_size - pointwise.n_terms, _MIN_ROWS_LEFT)
    else:
        pointwise = estimate_pointwise(sample, workers)
        tau = pointwise.tau
        n_samples = pointwise.ranks.effective_size

    evidence = evidence_of(pointwise, workers)
    is_weak = weak_columns(evidence)
    if repair in ("auto", "low_rank"):
        warn_of_saturation(sample.table.names, pointwise, is_weak)
        repaired = regularize_and_repair(evidence, repair, shrinkage=shrinkage, workers=workers)
    else:
        warn_of_saturation(sample.table.names, pointwise)
        repaired = repair_matrix(pointwise.matrix, repair, shrinkage=shrinkage, workers=workers)

    return LatentCorrelation(
        matrix=repaired.matrix,
        pointwise=pointwise.matrix,
        tau=tau,
        types=pointwise.types,
        names=sample.table.names,
        n_samples=n_samples,
        saturated=pointwise.is_saturated,
        constant=pointwise.reliability == 0,
        converged=repaired.converged,
        reliability=pointwise.reliability,
        n_shared=n_shared_field(pointwise.overlap),
        repair=repaired.method,
        weak=is_weak,
        **sample.design_fields(),
    )
