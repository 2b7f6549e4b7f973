"""Kendall's tau for all pairs of columns."""

from typing import Any, Literal

import numpy as np

from _mixedcore.arguments import one_of
from _mixedcore.compiling import kernel
from _mixedcore.diagnostics import DegenerateWarning, warn
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory
from _mixedcore.named import named
from _mixedcore.names import listed_columns, listed_pairs
from _mixedcore.reading import Table, as_columns, read_table, require_aligned

from ..sampling import emptied, read_sample
from ..workers import Workers, spans
from . import bits, tree, weighted
from .gaps import Overlap, few_rows, overlap, shared_rows
from .ranks import Ranks, rank


def kendall_tau(
    data: Any,
    other: Any = None,
    *,
    variant: Literal["a", "b"] = "a",
    strata: Any = None,
    weights: Any = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Array:
    """Kendall's tau of every pair of columns, exact with ties and missing values.

    Parameters
    ----------
    data : array or data frame, shape (n, p)
        Rows that miss a value are left out pair by pair.
    other : array or data frame, shape (n, q) or (n,), optional
        A second table with the same rows. By default `data` is set against itself.
    variant : {"a", "b"}
        Tau-a divides concordant minus discordant pairs of rows by all pairs, so a tied column's
        tau-a with itself is below 1. Tau-b divides by the geometric mean of the untied pairs.
    strata, weights : optional
        As in `latent_correlation`; columns that they name are those of `data`.
    threads : int, optional
        By default, as many as NumPy's BLAS uses. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs at a terminal or in a notebook.

    Returns
    -------
    ndarray, shape (p, p) or (p, q)
        0, with a warning, for a constant column or a pair with no shared rows.

    Examples
    --------
    >>> kendall_tau([[1, 1], [2, 3], [3, 2], [4, 4]]).round(3)
    array([[1.   , 0.667],
           [0.667, 1.   ]])
    """
    one_of(variant, "variant", "a", "b")
    workers = Workers(threads, progress)
    table = data if other is None else as_columns(data)
    sample = read_sample(table, None, strata, weights, least_rows=2)
    first = second = sample.counted
    if other is not None:
        second = read_table(as_columns(other), least_rows=2)
        if (n := second.values.shape[1]) != sample.source.n_rows:
            raise ValueError(
                f"data has {sample.source.n_rows} rows and other has {n}; they need the same rows."
            )
        require_aligned(sample.source, other, "other")
        second = emptied(second, sample.design)
    p, q = len(first.values), len(second.values)
    gaps = p * q > 1e6 and any(np.isnan(x.values).any() for x in (first, second))
    require_matrices(p, q, 5.5 if not sample.design.plain else 4.4 if gaps else 1.6)
    left = rank(first, workers, sample.design)
    right = left if other is None else rank(second, workers, sample.design)
    tau, undefined = tau_of_ranks(left, right, variant, workers)
    if other is None:
        warn_of_thin(first, left, overlap(left, tau, workers))
    else:
        thin = None
        if not (left.complete and right.complete):
            thin = few_rows(shared_rows(left, right, workers), left.n_samples) % 1 > 0
        _warn_of_zeros(first, ~left.varies, undefined, second, ~right.varies, thin)
    return named(tau, first.names, "both") if other is None else tau


def require_matrices(p: int, q: int, count: float, cure: str = "") -> None:
    """Refuse a job whose `count` matrices cannot fit."""
    require_memory(
        8.0 * p * q * count,
        f"Correlating {p:,} columns with {q:,}",
        f"Use fewer columns. If the variables are in rows, transpose the table.{cure}",
    )


def tau_of_ranks(
    left: Ranks, right: Ranks, variant: str, workers: Workers
) -> tuple[Array, Array | None]:
    """Tau, and which pairs missing values leave undefined (None if there are no such values)."""
    if not left.design.plain:
        return _weighted_tau(left, right, variant, workers)
    counter = bits if _bits_are_faster(left, right) else tree
    tau: Array = counter.concordance(left, right, workers)
    undefined = None
    if left.complete and right.complete:
        n = left.codes.shape[1]
        if variant == "a":
            tau /= n * (n - 1) / 2
        else:
            a, b = np.maximum(left.untied, 1.0), np.maximum(right.untied, 1.0)
            for start, stop in spans(len(a), 256):
                tau[start:stop] /= np.sqrt(np.outer(a[start:stop], b))
    else:
        pairs = shared_rows(left, right, workers).astype(np.float64)
        pairs *= (pairs - 1) / 2
        if variant == "b":
            ties = _shared_ties(left, right, workers)
            other_ties = ties if left is right else _shared_ties(right, left, workers)
            pairs = np.sqrt((pairs - ties) * (pairs - other_ties.T))
        undefined = pairs == 0
        tau /= np.maximum(pairs, 1, out=pairs)
    if variant == "b" and left is right:
        np.fill_diagonal(tau, 1.0)
    return tau, undefined


def _weighted_tau(left: Ranks, right: Ranks, variant: str, workers: Workers) -> tuple[Array, Array]:
    halve = variant == "a" or left.complete
    total, pairs, untied = weighted.sums(left, right, workers, halve=halve)
    if variant == "b" and left is not right:
        pairs = np.sqrt(untied * weighted.sums(right, left, workers)[2].T)
    elif variant == "b":
        pairs = np.sqrt(
            np.outer(untied.diagonal(), untied.diagonal()) if halve else untied * untied.T
        )
    tau = np.clip(total / np.where(pairs > 0, pairs, np.inf), -1, 1)
    tau[np.abs(tau) < 1e-15] = 0  # what rounding leaves where a column does not vary
    if left is right:
        tau = (tau + tau.T) / 2
        np.fill_diagonal(tau, 1.0 if variant == "b" else tau.diagonal())
    return tau, pairs == 0


def warn_of_thin(table: Table, ranks: Ranks, shared: Overlap | None) -> None:
    constant = ~ranks.varies
    if len(within := np.flatnonzero(constant & ranks.pooled.varies)):
        warn(
            "Columns that are constant within every stratum get correlation 0: "
            f"{listed_columns(table.names, within)}. Drop them, or use coarser strata.",
            DegenerateWarning,
        )
        constant = ~ranks.pooled.varies
    unknown, thin = (None, None) if shared is None else (shared.trust == 0, shared.trust % 1 > 0)
    _warn_of_zeros(table, constant, unknown, table, constant, thin)


def _warn_of_zeros(
    first: Table, constant: Array, undefined: Array | None, second: Table, other_constant: Array,
    thin: Array | None = None,
) -> None:  # fmt: skip
    """One warning for all the columns and pairs that rest on nothing, or on very little."""
    columns = [listed_columns(first.names, np.flatnonzero(constant))] if constant.any() else []
    if second is not first and other_constant.any():
        columns += [f"{listed_columns(second.names, np.flatnonzero(other_constant))} of other"]
    parts = []
    if columns:
        parts = [f"Constant or empty columns get correlation 0: {', '.join(columns)}. Drop them."]
    for flags, text in (
        (
            undefined,
            "Pairs with no shared rows that vary have no estimate of their own: {}. If two tables "
            "were joined, check that their row labels match; if a question was skipped after some "
            "answer, fill in what that answer implies.",
        ),
        (thin, "Pairs that rest on very few shared rows are unreliable: {}."),
    ):
        if flags is not None and flags.any():
            flags = flags & ~constant[:, None] & ~other_constant
            rows, cols = np.nonzero(np.triu(flags, 1) if second is first else flags)
            if len(rows):
                parts.append(text.format(listed_pairs(first.names, rows, second.names, cols)))
    if parts:
        warn(" ".join(parts), DegenerateWarning)


def _bits_are_faster(left: Ranks, right: Ranks) -> bool:
    """Compare rough costs in nanoseconds; the crossover part of benchmarks.speed checks them."""
    p, n = left.codes.shape
    q = len(right.codes)
    pairs, columns = (p * (p + 1) / 2, p) if left is right else (p * q, p + q)
    by_bits = n * n / 128 * (0.1 * pairs + 6 * columns)
    by_tree = pairs * (tree.NANOSECONDS_PER_ROW * n + 8000)
    return bool(n <= bits.MOST_ROWS and by_bits < by_tree)


def _shared_ties(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """Tied pairs of each left column, among the rows that each right column has."""
    observed = np.ascontiguousarray((right.codes >= 0).T)
    ties = np.zeros((len(left.codes), len(right.codes)))

    def task(j: int) -> None:
        rows = left.order[j, : left.observed[j]]
        _count_ties(rows, left.codes[j], observed, np.empty(ties.shape[1]), ties[j])

    tied = np.flatnonzero(left.tied).tolist()
    workers.run(task, tied, 0.2 * len(tied) * observed.size, "shared ties")
    return ties


@kernel
def _count_ties(rows: Array, codes: Array, observed: Array, run: Array, ties: Array) -> None:
    last = -1
    for row in rows:
        same, last = codes[row] == last, codes[row]
        for k in range(len(ties)):
            earlier = run[k] if same else 0.0
            ties[k] += earlier * observed[row, k]
            run[k] = earlier + observed[row, k]
