"""Estimates that come with the influence of each row."""

from typing import Any

import numpy as np

from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.names import listed_columns
from _mixedcore.reading import Table

from .. import elliptical
from ..column_types import ranked
from ..evidence import gather, warn_of_saturation
from ..kendall import Overlap, Ranks, rank
from ..result import Influence
from ..sampling import Sample, Types, read_sample
from ..workers import Workers
from .derivatives import on_latent, on_mean, on_pearson, on_tau


def influence(
    data: Any,
    types: Types = None,
    *,
    method: str | None = None,
    strata: Any = None,
    weights: Any = None,
) -> Influence:
    """Each row's influence on every entry of a correlation matrix.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    types : optional
        As in `latent_correlation`, whose estimate is the default. Thresholds have influence too.
    method : {"kendall", "pearson"}, optional
        The estimate of `elliptical_correlation` instead.
    strata, weights : optional
        As in `latent_correlation`. Rows count as independent; for clusters, resample them.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(400, 2))
    >>> float(influence(table).standard_error[0, 1].round(2))  # near π / 3 / √400
    0.05
    """
    if method is not None:
        elliptical.check_method(method)
        if method not in ("kendall", "pearson"):
            raise ValueError(
                f"influence covers the methods kendall and pearson, not {method!r}. "
                "Use the jackknife or the bootstrap for it."
            )
        if types is not None:
            raise ValueError(f"The {method} method takes no types. Give types or method, not both.")
    sample, workers = _prepared(data, types, strata, weights), Workers()
    table, design, kinds = sample.counted, sample.design, None
    if method is None:
        evidence = gather(sample, workers)
        warn_of_saturation(table, evidence)
        ranks, kinds, shared = evidence.ranks, evidence.types, evidence.shared
        r, values = evidence.uncut(evidence.cut), on_latent(evidence)
    else:
        ranks = rank(table, workers, design)
        tau, r, shared = elliptical.pointwise_estimate(table, ranks, method, workers)
        if tau is None:
            columns = elliptical.within_strata(elliptical.scaled_values(table), design)
            values = on_pearson(columns, design.weights, r)
        else:
            values = on_tau(ranks, "b")
            values *= (np.pi / 2 * np.cos(np.pi / 2 * tau))[..., None]
        values[np.abs(r) > 1 - 1e-14] = 0
    return Influence(r, np.moveaxis(values, 2, 0), table.names, kinds, _too_rare(ranks, shared))


def ellipticity_gap(data: Any) -> Influence:
    """Blomqvist's beta minus Kendall's tau, which is 0 in every elliptical copula.

    Pass the result to `inference.wald_test` to check that assumption (Jaser, Haug and Min 2017).
    Ties break the identity, so columns that are not continuous are left out with a warning;
    `names` then lists the columns kept, by position for an array.

    Examples
    --------
    >>> ellipticity_gap(np.random.default_rng(0).normal(size=(100, 3)))
    Influence(3 columns, 100 rows)
    """
    sample, workers = _prepared(data, None, None, None), Workers()
    table, (ranks, types) = sample.table, ranked(sample, workers)
    keep = (np.array(types) == "continuous") & ranks.varies
    if keep.sum() < 2:
        raise ValueError(
            "The ellipticity check needs at least two continuous columns, free of ties."
        )
    if not keep.all():
        tied = listed_columns(table.names, np.flatnonzero(~keep))
        warn(f"Tied columns were left out of the ellipticity check: {tied}.", DegenerateWarning)
        names = tuple((table.names or range(len(keep)))[j] for j in np.flatnonzero(keep).tolist())
        table = Table(np.where(ranks.codes < 0, np.nan, ranks.codes)[keep], names)
        ranks = rank(table, workers)
    tau = elliptical.pointwise_estimate(table, ranks, "kendall", workers)[0]
    signs = elliptical.median_signs(ranks)
    beta = elliptical.cosines(signs, None, centre=False)
    values = on_tau(ranks, "b")
    for j, column in enumerate(signs):
        values[j] = on_mean(column * signs, None) - values[j]
        values[j, j] = 0
    return Influence(beta - tau, np.moveaxis(values, 2, 0), table.names)


def _prepared(data: Any, types: Types, strata: Any, weights: Any) -> Sample:
    sample = read_sample(data, types, strata, weights)
    p, n = sample.table.values.shape
    require_memory(
        8.0 * n * p * (p + 8),
        f"The influence of {n:,} rows on {p:,} columns",
        "Use fewer columns, or the jackknife or the bootstrap.",
    )
    return sample


def _too_rare(ranks: Ranks, shared: Overlap | None) -> Array:
    """By the rows expected in the rarest corner of a pair's cross table, as for a χ² test."""
    rows = ranks.n_samples if shared is None else shared.rows
    off = np.minimum(ranks.pooled.off_mode / np.maximum(ranks.observed, 1), 0.5)
    expected = rows * ranks.effective / max(ranks.n_samples, 1) * np.outer(off, off)
    rarest = np.minimum.outer(off, off)
    # An uneven column also skews the estimate, which takes more rows to fade.
    rare = expected < np.where(rarest < 0.2, 20, np.where(rarest < 0.5, 5, 0))
    if shared is not None:
        rare |= shared.trust < 1
    return np.asarray(rare & np.outer(ranks.varies, ranks.varies) & ~np.eye(len(off), dtype=bool))
