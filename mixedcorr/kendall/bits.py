"""Concordant minus discordant pairs, by counting bits: O(n²) a pair, but 512 comparisons a step.

Row i is compared with row (i + lag) mod n for lags up to n / 2, which meets each pair of rows once.
Each comparison leaves a sign bit and a mask bit, which is 0 for ties and missing values. Columns
are handled in *panels* of eight, and two panels make a *tile* of the result.

A *plain* column is complete and has few ties. Its mask is ignored, which halves the work, and its
ties are put right afterwards, one by one.
"""

import functools
import math

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..parallel import Workers, slices
from . import lookup
from .ranks import Ranks, ascending_order
from .simd import BYTES, LANES, add_masked_tile, add_plain_tile, aligned_zeros, compare_word

_PLAIN_TIES = 0.005  # share of tied pairs up to which the correction is cheaper than the mask
_SLAB_BYTES = 2**24  # bits in memory at once, unless that would be under one chunk
_CHUNK_WORDS = 256  # one panel of a chunk is the size of the first-level cache
_BLOCK_PANELS = 12  # and a block of them fits in the second
_COLUMNS_PER_TASK = 128
_STRIP = 16  # rows of the result whose mirrored writes share cache lines


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows."""
    is_symmetric = left is right
    p, n = left.codes.shape
    q = right.n_columns

    # The count runs on the columns in another order, with the plain ones first.
    is_plain = (left.n_observed == n) & (left.n_tied_pairs <= _PLAIN_TIES * n * n / 2)
    left_order = np.argsort(~is_plain, kind="stable")
    right_order = left_order if is_symmetric else np.arange(q, dtype=np.int64)
    codes = [left.codes[left_order]] if is_symmetric else [left.codes[left_order], right.codes]
    values = [_wrapped(table) for table in codes]
    right_untied = right.n_untied_pairs[right_order].astype(np.int32)

    by_lookup = lookup.is_faster(p, q)
    width = BYTES if by_lookup else LANES
    n_plain_panels = math.ceil(p / width) if is_plain.all() else int(is_plain.sum()) // width
    n_plain = n_plain_panels * width
    sums = np.zeros((_padded(p), _padded(q)), np.int32)
    if by_lookup:
        sums[n_plain:, :q] = right_untied
        lookup.count(codes, sums, n_plain_panels=n_plain_panels, workers=workers)
    else:
        _count_bits(values, sums, n_rows=n, n_plain_panels=n_plain_panels, workers=workers)

    right_by_row = np.ascontiguousarray(values[-1][:q, :n].T)

    def correct(part: slice) -> None:
        columns = left_order[part]
        has_ties = left.n_tied_pairs[columns] > 0
        tied_codes = left.codes[columns[has_ties]]
        # Plain tiles left out the size of the right mask.
        sums[part, :q] += right_untied
        _correct_ties(
            codes=tied_codes,
            order=ascending_order(tied_codes),
            places=np.arange(part.start, part.stop, dtype=np.int64)[has_ties],
            is_symmetric=is_symmetric,
            right_by_row=right_by_row,
            sums=sums,
        )

    workers.run(
        correct,
        slices(min(p, n_plain), _COLUMNS_PER_TASK),
        nanoseconds=0.2 * q * (p + left.n_tied_pairs[is_plain].sum()),
        label="ties",
    )

    result = np.empty((p, q))
    workers.run(
        lambda part: _restore_order(
            sums,
            left_order=left_order,
            right_order=right_order,
            first=part.start,
            last=part.stop,
            is_symmetric=is_symmetric,
            out=result,
        ),
        slices(p, _COLUMNS_PER_TASK),
        nanoseconds=2.0 * result.size,
        label="pairs",
    )
    return result


def _padded(n_columns: int) -> int:
    return math.ceil(n_columns / LANES) * LANES


def _wrapped(codes: Array) -> Array:
    """Ranks as floats, NaN where missing, each column followed by its own first half."""
    p, n = codes.shape
    values = np.full((_padded(p), n + n // 2 + 64), np.nan, np.float32)
    np.copyto(values[:p, :n], codes, where=codes >= 0, casting="unsafe")
    values[:, n : n + n // 2] = values[:, : n // 2]
    return values


def _count_bits(
    values: list[Array], sums: Array, *, n_rows: int, n_plain_panels: int, workers: Workers
) -> None:
    """Add to `sums`, a slab of words at a time. `values` holds one table, or the left and right."""
    n_panels = [len(table) // LANES for table in values]
    n_words = (n_rows // 2) * math.ceil(n_rows / 64)
    bytes_per_chunk = 2 * 8 * LANES * sum(n_panels) * _CHUNK_WORDS
    slab_size = min(n_words, max(1, _SLAB_BYTES // bytes_per_chunk) * _CHUNK_WORDS)
    words = [aligned_zeros((count, slab_size, 2, LANES), np.int64) for count in n_panels]

    def pack(slab: slice, task: tuple[int, slice]) -> None:
        table, panels = task
        _pack(
            values[table],
            n_rows=n_rows,
            first=panels.start,
            last=panels.stop,
            start=slab.start,
            stop=slab.stop,
            out=words[table],
        )

    def count(slab: slice, panels: slice) -> None:
        _count(
            left=words[0],
            right=words[-1],
            first=panels.start,
            last=panels.stop,
            n_words=slab.stop - slab.start,
            n_plain_panels=n_plain_panels,
            is_symmetric=len(values) == 1,
            sums=sums,
        )

    to_pack = [
        (table, panels)
        for table, size in enumerate(n_panels)
        for panels in slices(size, 4096 / slab_size)
    ]
    cost_per_word = 2.5 * n_panels[0] * n_panels[-1]
    # Eight blocks or more keep the threads level, unless the whole count is brief.
    min_blocks = 8 if cost_per_word * slab_size > 1e5 else 1
    blocks = slices(n_panels[0], min(_BLOCK_PANELS, n_panels[0] / min_blocks))

    slabs = slices(n_words, slab_size)
    quiet = workers.quiet()
    with workers.bar("Kendall's tau", len(slabs), cost_per_word * n_words) as advance:
        for slab in slabs:
            size = slab.stop - slab.start
            packing_cost = 50.0 * sum(n_panels) * size
            counting_cost = cost_per_word * size
            quiet.run(functools.partial(pack, slab), to_pack, nanoseconds=packing_cost, label="")
            quiet.run(functools.partial(count, slab), blocks, nanoseconds=counting_cost, label="")
            advance(1)


@kernel
def _pack(
    values: Array, n_rows: int, first: int, last: int, start: int, stop: int, out: Array
) -> None:
    """Write the sign and mask words `start` to `stop`, of the panels `first` to `last`."""
    width = values.shape[1]
    words_per_lag = (n_rows + 63) // 64
    for panel in range(first, last):
        lag = start // words_per_lag + 1
        row = start % words_per_lag * 64
        for word in range(stop - start):
            # At lag n / 2 the second half of the rows would repeat the first.
            n_left = (lag if 2 * lag == n_rows else n_rows) - row
            valid_bits = 0
            if n_left >= 64:
                valid_bits = -1
            elif n_left > 0:
                valid_bits = (1 << n_left) - 1
            for lane in range(LANES):
                offset = (panel * LANES + lane) * width + row
                sign, mask = compare_word(values, offset, offset + lag)
                out[panel, word, 0, lane] = sign
                out[panel, word, 1, lane] = mask & valid_bits
            row += 64
            if row >= n_rows:
                lag += 1
                row = 0


@kernel
def _count(
    left: Array,
    right: Array,
    first: int,
    last: int,
    n_words: int,
    n_plain_panels: int,
    is_symmetric: bool,
    sums: Array,
) -> None:
    """Add the tiles of each left panel a, from `first` to `last`, with each right panel b."""
    slab_size = left.shape[1]
    width = sums.shape[1]
    for start in range(0, n_words, _CHUNK_WORDS):
        size = _CHUNK_WORDS if start + _CHUNK_WORDS < n_words else n_words - start
        for b in range(first if is_symmetric else 0, right.shape[0]):
            end = b + 1 if is_symmetric and b < last else last
            for a in range(first, end):
                left_at = (a * slab_size + start) * 2 * LANES
                right_at = (b * slab_size + start) * 2 * LANES
                corner = (a * width + b) * LANES
                if a < n_plain_panels:
                    add_plain_tile(left, left_at, right, right_at, size, sums, corner, width)
                else:
                    add_masked_tile(left, left_at, right, right_at, size, sums, corner, width)


@kernel
def _correct_ties(
    codes: Array, order: Array, places: Array, is_symmetric: bool, right_by_row: Array, sums: Array
) -> None:
    """Plain tiles counted each tie as a descent. `places` gives each column's row of `sums`."""
    n, q = right_by_row.shape
    for j in range(len(places)):
        a = places[j]
        # Unsigned indices need no wrap-around test, so the inner loop vectorises.
        begin = np.uint64(a if is_symmetric else 0)
        end = np.uint64(q)
        for t in range(n - 1):
            u = t + 1
            while u < n and codes[j, order[j, u]] == codes[j, order[j, t]]:
                # The tied rows, in the order in which the count compared them.
                row = order[j, t]
                partner = order[j, u]
                lag = (partner - row) % n
                if 2 * lag > n or (2 * lag == n and row > partner):
                    row, partner = partner, row
                for b in range(begin, end):
                    ascends = right_by_row[row, b] < right_by_row[partner, b]
                    descends = right_by_row[row, b] > right_by_row[partner, b]
                    sums[a, b] += ascends - descends
                u += 1


@kernel
def _restore_order(
    sums: Array,
    left_order: Array,
    right_order: Array,
    first: int,
    last: int,
    is_symmetric: bool,
    out: Array,
) -> None:
    for top in range(first, last, _STRIP):
        bottom = top + _STRIP if top + _STRIP < last else last
        for b in range(top if is_symmetric else 0, len(right_order)):
            for a in range(top, bottom):
                if not is_symmetric:
                    out[left_order[a], right_order[b]] = sums[a, b]
                elif a <= b:
                    out[left_order[a], right_order[b]] = sums[a, b]
                    out[right_order[b], left_order[a]] = sums[a, b]
