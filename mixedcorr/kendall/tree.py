"""Concordant minus discordant pairs in O(n log n), for tall tables with many levels.

The rows are *walked* in the order of one column, x, and a tree counts or weighs the earlier rows
below each value of the other, y. It is a Fenwick tree with 16 children to a node, which holds their
running totals.

Each column *omits* some rows, and *lists* the others. Only rows that both columns list reach the
tree. A column omits its missing values, or else, if that saves more, its floor. The pairs of a
listed row and a row on the floor all have one sign in that column, so they add up to a sum of the
other column's centred mid-ranks (the weight below a value, less the weight above it). Those ranks
count the rows that the first column misses as well. To take them out again, it lists them as a
level above all others.
"""

from typing import NamedTuple

import numpy as np

from _mixedcore.compiling import helper, kernel
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory

from ..parallel import Workers, mirror
from . import costs
from .ranks import Ranks, ascending_order
from .simd import AHEAD, FANOUT, FANOUT_BITS, add_after, aligned_zeros, prefetch

_ROWS_PER_BATCH = 2e6  # they stay in the last-level cache while every y is set against them
_MIN_FULL_COLUMNS_PER_BATCH = 8  # each y is prepared anew for each batch, from all its rows
_MOST_CACHED_CODES = 250_000  # of 32 bits, in a second-level cache of 1 MB
_NANOSECONDS_TO_SORT = 15.0  # for each listed row
_BYTES_PER_LISTED_ROW = 8  # and as many again for its weight, and for each level
_BYTES_HELD_PER_VALUE = 12  # by the table and its ranks


class _Side(NamedTuple):
    """A table, and how its columns take part."""

    ranks: Ranks
    omits_floor: Array
    n_listed: Array
    priority: Array  # of two columns, the one of higher priority is walked


class _Walk(NamedTuple):
    """One column's listed rows, in ascending order."""

    rows: Array
    levels: Array
    mid_ranks: Array  # of each level, among the listed rows; empty if no y omits its floor
    n_off_floor: int  # rows that have a value, if the floor is omitted; else 0
    weight_off_floor: float


class _Batch(NamedTuple):
    """Several walks, end to end."""

    columns: Array
    row_starts: Array
    level_starts: Array
    rows: Array
    levels: Array
    weights: Array | None  # of `rows`
    mid_ranks: Array
    n_off_floor: Array
    weight_off_floor: Array


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows."""
    job = costs.job_of(left, right)
    left_side = _side(left, job.left)
    right_side = _side(right, job.right)
    result = np.zeros((left.n_columns, right.n_columns))
    cost = costs.of_tree(job)
    if left is not right:
        _add_walks(left_side, right_side, result, cost=cost, workers=workers)
        # Where two priorities are equal, the first call has left the pair to this one.
        raised = right_side._replace(priority=np.nextafter(right_side.priority, np.inf))
        _add_walks(raised, left_side, result.T, cost=cost, workers=workers)
        return result

    places = np.argsort(np.argsort(left_side.priority, kind="stable"))
    side = left_side._replace(priority=places)
    _add_walks(side, side, result, cost=cost, workers=workers)
    mirror(result, places, workers)
    np.fill_diagonal(result, left.untied_weight)
    return result


def _side(ranks: Ranks, columns: costs.ColumnSizes) -> _Side:
    return _Side(
        ranks=ranks,
        omits_floor=columns.omits_floor,
        n_listed=columns.n_listed,
        priority=costs.priority_to_walk(columns, ranks.n_rows),
    )


def _add_walks(x: _Side, y: _Side, out: Array, *, cost: float, workers: Workers) -> None:
    """Write the pairs in which the column of `x` has the higher priority."""
    walked = np.flatnonzero(x.priority > y.priority.min())
    if not len(walked):
        return
    has_mid_ranks = bool(y.omits_floor.any())
    groups = _groups_of_columns(x, walked)
    partners = [np.flatnonzero(y.priority < x.priority[group[-1]]).tolist() for group in groups]
    n_tasks = sum(map(len, partners))

    # One batch at a time, as all the walks of a sparse table can take the room of a dense one.
    with workers.bar("Kendall's tau", n_tasks, cost) as advance:
        for group, y_columns in zip(groups, partners, strict=True):
            batch = _batch(x, group, has_mid_ranks=has_mid_ranks, workers=workers.quiet())

            def run(k: int, batch: _Batch = batch) -> None:
                first = int(x.priority[batch.columns].searchsorted(y.priority[k], side="right"))
                out[batch.columns[first:], k] = _against(batch, y, k, first=first)

            share = len(y_columns) / n_tasks
            workers.quiet().run(run, y_columns, nanoseconds=share * cost, label="")
            advance(len(y_columns))


def _groups_of_columns(side: _Side, columns: Array) -> list[Array]:
    """The columns of each batch, by ascending priority."""
    columns = columns[np.argsort(side.priority[columns], kind="stable")]
    batch_size = max(_ROWS_PER_BATCH, _MIN_FULL_COLUMNS_PER_BATCH * side.ranks.n_rows)
    batch_of_column = np.cumsum(side.n_listed[columns]) // batch_size
    return np.split(columns, np.flatnonzero(np.diff(batch_of_column)) + 1)


def _batch(side: _Side, columns: Array, *, has_mid_ranks: bool, workers: Workers) -> _Batch:
    _require_memory(side, columns)
    by_column = {}

    def sort_column(j: int) -> None:
        by_column[j] = _walk(side, j, has_mid_ranks=has_mid_ranks)

    cost = _NANOSECONDS_TO_SORT * side.n_listed[columns].sum()
    workers.run(sort_column, columns.tolist(), nanoseconds=cost, label="")
    walks = [by_column[j] for j in columns.tolist()]
    rows = np.concatenate([walk.rows for walk in walks])
    weights = side.ranks.weighting.weights
    return _Batch(
        columns=columns,
        row_starts=np.cumsum([0, *(len(walk.rows) for walk in walks)], dtype=np.int64),
        level_starts=np.cumsum([0, *(len(walk.mid_ranks) for walk in walks)], dtype=np.int64),
        rows=rows,
        levels=np.concatenate([walk.levels for walk in walks]),
        weights=None if weights is None else weights[rows],
        mid_ranks=np.concatenate([walk.mid_ranks for walk in walks]),
        n_off_floor=np.array([walk.n_off_floor for walk in walks], np.int64),
        weight_off_floor=np.array([walk.weight_off_floor for walk in walks], np.float64),
    )


def _require_memory(side: _Side, columns: Array) -> None:
    n_listed = int(side.n_listed[columns].sum())
    n_weights = 0 if side.ranks.weighting.weights is None else n_listed
    n_numbers = n_listed + n_weights + int(side.ranks.n_levels[columns].sum())
    n_bytes = _BYTES_PER_LISTED_ROW * n_numbers + _BYTES_HELD_PER_VALUE * side.ranks.n_stored
    require_memory(n_bytes, f"Sorting {n_listed:,} values", "Use fewer rows or columns.")


def _walk(side: _Side, j: int, *, has_mid_ranks: bool) -> _Walk:
    ranks = side.ranks
    omits_floor = side.omits_floor[j]
    codes = ranks.codes_of(j)
    rows = np.flatnonzero(codes != (0 if omits_floor else -1)).astype(np.int32)
    levels = codes.take(rows)
    levels[levels < 0] = ranks.n_levels[j]
    order = ascending_order(levels)

    # With weights, the floor is omitted only if no value is missing.
    masses = np.append(ranks.masses(j), 0.0)
    if omits_floor:
        masses[0] = 0
        masses[-1] = ranks.n_rows - ranks.n_observed[j]
    return _Walk(
        rows=rows.take(order),
        levels=levels.take(order),
        mid_ranks=_centred_mid_ranks(masses) if has_mid_ranks else np.empty(0),
        n_off_floor=ranks.n_observed[j] - ranks.n_at_minimum[j] if omits_floor else 0,
        weight_off_floor=masses[:-1].sum() if omits_floor else 0.0,
    )


def _centred_mid_ranks(masses: Array) -> Array:
    """For each level, the weight below it less the weight above it."""
    mid_ranks = np.zeros(len(masses))
    mid_ranks[1:] = np.cumsum(masses[:-1])
    mid_ranks[:-1] -= np.cumsum(masses[:0:-1])[::-1]
    return mid_ranks


def _against(batch: _Batch, y: _Side, k: int, *, first: int) -> Array:
    """The sums of a batch's columns, from the `first` on, with column `k` of `y`."""
    top_level = int(y.ranks.n_levels[k])
    omitted = 0 if y.omits_floor[k] else -1
    y_mid_ranks = np.zeros(top_level + 1)  # a missing value has 0
    if batch.n_off_floor[first:].any():
        y_mid_ranks[:-1] = _centred_mid_ranks(y.ranks.masses(k))
    # Every row off the floor of x is first taken for one that y omits. The kernel mends the others.
    of_omitted = y_mid_ranks[omitted]
    sums = of_omitted * batch.weight_off_floor

    tier_starts, n_nodes = _tiers(top_level + 1)
    longest = int(np.diff(batch.row_starts).max())
    _sweep(
        first=first,
        row_starts=batch.row_starts,
        level_starts=batch.level_starts,
        rows=batch.rows,
        levels=batch.levels,
        weights=batch.weights,
        x_mid_ranks=batch.mid_ranks,
        n_off_floor=batch.n_off_floor,
        y_codes=_compact_codes(y.ranks, k),
        omitted=omitted,
        y_gains=y_mid_ranks - of_omitted,
        tree=aligned_zeros((n_nodes,), np.int32 if batch.weights is None else np.float64),
        tier_starts=tier_starts,
        places=np.empty(longest + 1, np.uint32),
        y=np.zeros(longest + AHEAD, np.int32),
        sums=sums,
    )
    return np.asarray(sums[first:])


def _compact_codes(ranks: Ranks, k: int) -> Array:
    """A walk reads them in no order, so those of a very tall column are shrunk to fit the cache."""
    codes = ranks.codes_of(k)
    fits_a_byte = ranks.n_levels[k] <= np.iinfo(np.int8).max
    return codes.astype(np.int8) if fits_a_byte and ranks.n_rows > _MOST_CACHED_CODES else codes


def _tiers(n_levels: int) -> tuple[Array, int]:
    """Where each tier starts in a tree for the values 0 to `n_levels`, and the tree's size."""
    starts = [0]
    size = n_levels
    while size:
        size //= FANOUT
        starts.append(starts[-1] + (size + 1) * FANOUT)
    return np.array(starts[:-1], np.int64), starts[-1]


@kernel
def _sweep(
    first: int,
    row_starts: Array,
    level_starts: Array,
    rows: Array,
    levels: Array,
    weights: Array | None,
    x_mid_ranks: Array,
    n_off_floor: Array,
    y_codes: Array,
    omitted: int,
    y_gains: Array,
    tree: Array,
    tier_starts: Array,
    places: Array,
    y: Array,
    sums: Array,
) -> None:
    """Add to `sums`. `tree`, `places` and `y` are scratch space.

    Unsigned indices spare numba's wrap-around test.
    """
    top_level = len(y_gains) - 1
    for j in range(first, len(sums)):
        # Keep the rows that y lists, with no branch to mispredict.
        n = np.uint64(0)
        for place in range(np.uint64(row_starts[j]), np.uint64(row_starts[j + 1])):
            code = y_codes[np.uint32(rows[place])]
            places[n] = place
            y[n] = code
            n += np.uint64(code != omitted)
        n_kept = np.int64(n)

        # The pairs with a row on the floor of y, and those with a row on the floor of x.
        with_floors = 0.0
        if omitted == 0 or n_off_floor[j]:
            for t in range(n_kept):
                weight = _weight_at(weights, places[t])
                if y[t] < 0:
                    y[t] = top_level
                elif omitted == 0:
                    level = np.uint64(level_starts[j] + levels[places[t]])
                    with_floors += weight * x_mid_ranks[level]
                if places[t] < row_starts[j] + n_off_floor[j]:
                    with_floors += weight * y_gains[np.uint32(y[t])]

        for node in range(len(tree)):
            tree[node] = 0
        start = stop = 0
        inserted = among_listed = 0
        while start < n_kept:
            # Rows that are tied in x are all scored before any is inserted.
            run_level = levels[places[np.uint64(start)]]
            while stop < n_kept and levels[places[np.uint64(stop)]] == run_level:
                prefetch(tree, y[np.uint64(stop + AHEAD)])
                value = np.int64(y[np.uint64(stop)])
                # Rows below less rows above: those below, plus those not above, less all.
                score = -inserted
                for tier in range(len(tier_starts)):
                    shift = FANOUT_BITS * tier
                    score += tree[np.uint64(tier_starts[tier] + (value >> shift))]
                    score += tree[np.uint64(tier_starts[tier] + ((value + 1) >> shift))]
                among_listed += _weight_at(weights, places[np.uint64(stop)]) * score
                stop += 1
            while start < stop:
                value = np.int64(y[np.uint64(start)])
                weight = _weight_at(weights, places[np.uint64(start)])
                for tier in range(len(tier_starts)):
                    add_after(tree, tier_starts[tier] + (value >> (FANOUT_BITS * tier)), weight)
                inserted += weight
                start += 1
        sums[j] += with_floors + among_listed


@helper
def _weight_at(weights: Array | None, place: int) -> int:
    """Numba compiles one branch only, so that counts stay integers."""
    if weights is None:
        return 1
    return weights[place]  # type: ignore[no-any-return]
