"""Rows on the latent scale."""

import numpy as np
from scipy.special import ndtri

from _mixedcore.aliases import RowValues, TableLike
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.named import named
from _mixedcore.names import listed_columns
from _mixedcore.reading import Column, labels_of_rows

from .column_types import rank_and_type
from .covariates import scores_given_covariates
from .parallel import Workers
from .sampling import NewRows, Sample, Types, make_levels, read_new_rows, read_sample, rows_of


def latent_scores(
    data: TableLike,
    types: Types = None,
    *,
    reference: TableLike | None = None,
    strata: RowValues | None = None,
    weights: RowValues | None = None,
    covariates: RowValues | TableLike | None = None,
) -> Array:
    """Put every value on the standard normal scale of its latent variable.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    types : optional
        As in `latent_correlation`.
    reference : array or data frame, optional
        The table that sets the scale, for scoring new rows. Columns are matched by name. A value
        beyond its range scores as its nearest end.
    strata, weights : optional
        As in `latent_correlation`: each stratum has a scale of its own. With a reference, the
        weights are those of its rows, and the strata must be columns of both tables.
    covariates : optional
        As in `latent_correlation`: each score is then what the covariates leave of the latent
        variable, in units of that remainder. With a reference they must be columns of both tables.

    Returns
    -------
    ndarray, shape (n, p)
        It carries the table's column names and row labels, so that later steps match by them.

    Warns
    -----
    DegenerateWarning
        If values are missing. They get 0, the latent mean.

    Notes
    -----
    An untied value of rank i gets Φ⁻¹((i − ½) / n). A tied one gets the mean of the latent variable
    between its thresholds a and b, (φ(a) − φ(b)) / (Φ(b) − Φ(a)), so tied columns have a variance
    below 1.

    Examples
    --------
    >>> latent_scores([[0, 1.5], [0, 0.2], [1, 9.0], [1, 3.1]]).round(2)
    array([[-0.8 , -0.32],
           [-0.8 , -1.15],
           [ 0.8 ,  1.15],
           [ 0.8 ,  0.32]])
    """
    scale = read_sample(
        data if reference is None else reference,
        types,
        strata=strata,
        weights=weights,
        covariates=covariates,
    )
    _, kinds = rank_and_type(scale, Workers())
    rows = rows_of(scale) if reference is None else read_new_rows(data, scale, strata=strata)
    if scale.design.covariates:
        scores = scores_given_covariates(rows, scale, kinds)
    else:
        scores = _scores(rows, scale, kinds)

    incomplete = np.flatnonzero(np.isnan(rows.table.values).any(axis=1))
    if len(incomplete):
        columns = listed_columns(rows.table.names, incomplete)
        warn(f"Missing values were scored 0, the latent mean, in {columns}.", DegenerateWarning)
    return named(scores, rows.table.names, row_labels=labels_of_rows(rows.source))


def _scores(new: NewRows, scale: Sample, kinds: tuple[str, ...]) -> Array:
    """Shape (n, p), with 0 for missing values."""
    reference = scale.counted
    weighting = scale.weighting
    new_members = _members(new.strata, weighting.n_strata)
    reference_members = _members(weighting.row_strata(scale.source.n_rows), weighting.n_strata)

    scores = np.zeros(new.table.values.shape[::-1])
    for j, k in enumerate(new.variables):
        reference_column = reference.column(k)
        new_values = _sortable(new.column_like(j, reference_column))
        reference_values = _sortable(reference_column)
        for rows, reference_rows in zip(new_members, reference_members, strict=True):
            rows = rows[~np.isnan(new.table.values[j, rows])]
            reference_rows = reference_rows[~np.isnan(reference.values[k, reference_rows])]
            if len(rows) and len(reference_rows):
                scores[rows, j] = _on_scale(
                    new_values[rows],
                    reference_values[reference_rows],
                    weights=None
                    if weighting.weights is None
                    else weighting.weights[reference_rows],
                    kind=kinds[k],
                )
    return scores


def _members(strata: Array, n_strata: int) -> list[Array]:
    ends = np.cumsum(np.bincount(strata, minlength=n_strata))
    return np.split(np.argsort(strata, kind="stable"), ends[:-1])


def _sortable(column: Column) -> Array:
    return column.values if column.exact is None else column.exact


def _on_scale(new: Array, reference: Array, *, weights: Array | None, kind: str) -> Array:
    distinct, codes, counts = np.unique(reference, return_inverse=True, return_counts=True)
    levels = make_levels(counts, None if weights is None else np.bincount(codes, weights))
    level = np.searchsorted(distinct, new).clip(max=len(distinct) - 1)
    # A value between two of the reference's gets the threshold between them.
    is_between = (level > 0) & (new < distinct[level])
    return np.asarray(np.where(is_between, ndtri(levels.low)[level], levels.scores(kind)[level]))
