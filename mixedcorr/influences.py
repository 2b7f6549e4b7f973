"""Each row's influence on a correlation matrix: the basis of asymptotic intervals and tests."""

from typing import Any

import attrs
import numpy as np

from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array, Frozen, frame
from _mixedcore.limits import require_memory
from _mixedcore.names import Names, listed_columns
from _mixedcore.reading import Table, read_table

from . import elliptical, latent
from .bridges import cut_derivatives, tau_and_slope
from .column_types import Types, estimate_margins, resolve_types
from .kendall import Ranks, Sweep, rank
from .margin import Margin
from .workers import Workers


@attrs.frozen(eq=False, repr=False)
class Influence(Frozen):
    """A matrix estimate whose error is, to first order, the mean of `values` over rows.

    Attributes
    ----------
    estimate : ndarray, shape (p, p)
        Before any repair or shrinkage.
    values : ndarray, shape (n, p, p)
    names : tuple, or None for an array
    """

    estimate: Array
    values: Array
    names: Names = None

    @property
    def standard_error(self) -> Array:
        """The standard error of each entry, shape (p, p)."""
        n = len(self.values)
        return np.asarray(
            np.sqrt(np.einsum("ijk,ijk->jk", self.values, self.values) / (n * (n - 1)))
        )

    def to_frame(self) -> Any:
        """One row per pair of columns, with its estimate and standard error."""
        rows, cols = np.triu_indices(len(self.estimate), 1)
        names = self.names or range(len(self.estimate))
        return frame(
            {
                "first": [names[j] for j in rows],
                "second": [names[k] for k in cols],
                "estimate": self.estimate[rows, cols],
                "standard_error": self.standard_error[rows, cols],
            }
        )

    def __repr__(self) -> str:
        return f"Influence({len(self.estimate)} columns, {len(self.values)} rows)"


def influence(data: Any, types: Types = None, *, method: str | None = None) -> Influence:
    """Each row's influence on every entry of a correlation matrix.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
    types : optional
        As in `latent_correlation`, whose estimate is the default. Thresholds have influence too.
    method : {"kendall", "pearson"}, optional
        The estimate of `elliptical_correlation` instead.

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
    table, ranks, workers = _prepared(data)
    if method is None:
        return Influence(*_latent(table, ranks, types, workers), table.names)
    tau, r, _ = elliptical.pointwise_estimate(table, ranks, method, workers)
    if tau is None:
        values = _on_pearson(elliptical.scaled_values(table), r)
    else:
        values = _on_tau(ranks, "b")
        values *= (np.pi / 2 * np.cos(np.pi / 2 * tau))[..., None]
    values[np.abs(r) > 1 - 1e-14] = 0
    return Influence(r, np.moveaxis(values, 2, 0), table.names)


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
    table, ranks, workers = _prepared(data)
    keep = (np.array(resolve_types(table, ranks, None)) == "continuous") & (ranks.levels > 1)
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
    beta = elliptical.cosines(signs, centre=False)
    values = _on_tau(ranks, "b")
    for j, column in enumerate(signs):
        values[j] = _mean_influence(column * signs) - values[j]
        values[j, j] = 0
    return Influence(beta - tau, np.moveaxis(values, 2, 0), table.names)


def _prepared(data: Any) -> tuple[Table, Ranks, Workers]:
    table, workers = read_table(data), Workers()
    p, n = table.values.shape
    require_memory(
        8.0 * n * p * (p + 8),
        f"The influence of {n:,} rows on {p:,} columns",
        "Use fewer columns, or the jackknife or the bootstrap.",
    )
    return table, rank(table, workers), workers


def _mean_influence(terms: Array) -> Array:
    """The influence on the mean of each row of `terms`, which holds NaN where it has no term."""
    present = ~np.isnan(terms)
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    mean = np.nansum(terms, axis=1, keepdims=True) / count
    return np.asarray(np.where(present, terms - mean, 0) * (terms.shape[1] / count))


def _on_tau(ranks: Ranks, variant: str) -> Array:
    """Shape (p, p, n). Tau is H / √(U V), three sums over rows that each have influence."""
    p, n = ranks.codes.shape
    values = np.zeros((p, p, n))
    for j in range(p):
        sweep = Sweep(ranks, j)
        for k in range(j + 1, p):
            y = ranks.codes[k, sweep.rows]
            shared = y >= 0
            h = sweep.both_ways(ranks, k)[shared]
            u = v = np.full(len(h), len(h) - 1.0)
            if variant == "b":
                u, v = (len(h) - np.bincount(c)[c] * 1.0 for c in (sweep.x[shared], y[shared]))
            if scale := np.sqrt(u.sum() * v.sum()):
                rows, total = sweep.rows[shared], h.sum(dtype=np.int64)
                effect = 2 * h - total * (u / u.sum() + v / v.sum())
                values[j, k, rows] = values[k, j, rows] = n / scale * effect
    return values


def _on_pearson(columns: Array, r: Array) -> Array:
    p, n = columns.shape
    values = np.empty((p, p, n))
    for j in range(p):
        gaps = 0 * (columns[j] + columns)
        x, y = _mean_influence(columns[j] + gaps), _mean_influence(columns + gaps)
        for side in (x, y):
            length = np.linalg.norm(side, axis=1, keepdims=True)
            side /= np.where(length > 1e-12, length, np.inf)
        values[j] = n * (x * y - r[j, :, None] / 2 * (x * x + y * y))
    return values


def _latent(table: Table, ranks: Ranks, types: Types, workers: Workers) -> tuple[Array, Array]:
    """Differentiate τ = F(r, cuts): dr = (dτ − Σ ∂F/∂cut · dcut) / F′."""
    kinds = resolve_types(table, ranks, types)
    evidence = latent.gather(table, ranks, kinds, workers)
    r, saturated = evidence.pointwise, latent.warn_of_saturation(table, evidence)
    margins = estimate_margins(ranks, kinds)
    cells, values = evidence.cells, _on_tau(ranks, "a")
    cell_of_row = [_cell_of_row(ranks, j, margin) for j, margin in enumerate(margins)]
    for j, k in zip(*np.nonzero(np.triu(~saturated, 1)), strict=True):
        for mine, other in ((j, k), (k, j)):
            if cuts := margins[mine].cuts:
                by_cut = np.empty(len(cuts))
                cut_derivatives(cells.of(mine), cells.of(other), r[j, k], by_cut)
                # A row raises the share of every cut above its cell. The last entry is for gaps.
                effect = np.r_[np.cumsum(by_cut[::-1])[::-1], 0] - by_cut @ cuts
                weight = values.shape[2] / ranks.observed[mine]
                values[j, k] -= np.append(weight * effect, 0)[cell_of_row[mine]]
        slope = tau_and_slope(cells.of(j), cells.of(k), r[j, k : k + 1])[1]
        values[j, k] = values[k, j] = values[j, k] / np.maximum(slope, 1e-12)
    values[saturated] = 0
    return r, np.moveaxis(values, 2, 0)


def _cell_of_row(ranks: Ranks, j: int, margin: Margin) -> Array:
    counts = ranks.counts(j)
    middles = (np.cumsum(counts) - counts / 2) / max(ranks.observed[j], 1)
    return np.asarray(np.append(np.searchsorted(margin.cuts, middles), -1)[ranks.codes[j]])
