"""Concordant minus discordant pairs, by counting bits: O(n²) a pair, but 512 comparisons a step.

Row i is compared with row (i + lag) mod n for lags up to n / 2, which meets each pair of rows once.
Each comparison leaves a sign bit and a mask bit, which is 0 for ties and missing values.

A *plain* column is complete and has few ties. Its mask is ignored, which halves the work, and its
ties are put right afterwards, one by one.
"""

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..workers import Workers, spans
from . import lookup
from .ranks import Ranks
from .simd import BYTES, LANES, add_masked_tile, add_plain_tile, aligned_zeros, compare_word

MOST_ROWS = 2**15  # keeps the counts within 32 bits
_PLAIN_TIES = 0.005  # share of tied pairs up to which the correction is cheaper than the mask
_SLAB_BYTES = 2**24  # bits in memory at once, unless that would be under one chunk
_CHUNK_WORDS = 256  # one panel of a chunk is the size of the first-level cache
_BLOCK_PANELS = 12  # and a block of them fits in the second


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows."""
    symmetric = left is right
    p, n = left.codes.shape
    plain = (left.observed == n) & (left.tied <= _PLAIN_TIES * n * n / 2)
    rows = np.argsort(~plain, kind="stable")
    cols = rows if symmetric else np.arange(len(right.codes))
    sides = [left.codes[rows]] + ([] if symmetric else [right.codes])
    sums, untied = (
        np.zeros([LANES * _panels(len(x)) for x in (rows, cols)], np.int32),
        right.untied[cols],
    )
    values, by_lookup = list(map(_wrapped, sides)), lookup.pays(p, len(cols))
    width = BYTES if by_lookup else LANES
    plain_panels = -(-p // width) if plain.all() else int(plain.sum()) // width
    if by_lookup:
        sums[plain_panels * width :, : len(cols)] = untied
        lookup.count(sides, plain_panels, sums, workers)
    else:
        _count_bits(values, n, plain_panels, sums, workers)

    # Plain tiles counted each tie as a descent, and left out the size of the right mask.
    by_row = np.ascontiguousarray(values[-1][: len(cols), :n].T)
    workers.run(
        lambda span: _correct(left.codes, left.order, rows, *span, symmetric, by_row, untied, sums),
        spans(min(p, plain_panels * width), 128),
        0.2 * len(cols) * (p + left.tied[plain].sum()),
        "ties",
    )
    result = np.empty((p, len(cols)))
    workers.run(
        lambda span: _unshuffle(sums, rows, cols, *span, symmetric, result),
        spans(p, 128),
        2.0 * result.size,
        "pairs",
    )
    return result


def _panels(n_columns: int) -> int:
    return -(-n_columns // LANES)


def _wrapped(codes: Array) -> Array:
    """Ranks as floats, NaN where missing, each column followed by its own first half."""
    p, n = codes.shape
    values = np.full((_panels(p) * LANES, n + n // 2 + 64), np.nan, np.float32)
    np.copyto(values[:p, :n], codes, where=codes >= 0, casting="unsafe")
    values[:, n : n + n // 2] = values[:, : n // 2]
    return values


def _count_bits(values: list[Array], n: int, plain: int, sums: Array, workers: Workers) -> None:
    symmetric = len(values) == 1
    panels = [len(side) // LANES for side in values]
    n_words = (n // 2) * -(-n // 64)
    slab = min(n_words, max(1, _SLAB_BYTES // (128 * sum(panels) * _CHUNK_WORDS)) * _CHUNK_WORDS)
    planes = [aligned_zeros((count, slab, 2, LANES), np.int64) for count in panels]
    packs = [(i, *span) for i, count in enumerate(panels) for span in spans(count, 4096 / slab)]
    tile_work = 2.5 * panels[0] * panels[-1]
    # Eight blocks or more keep the threads level, unless the whole count is brief.
    blocks = spans(panels[0], min(_BLOCK_PANELS, panels[0] / (8 if tile_work * slab > 1e5 else 1)))
    quiet = Workers(workers.threads, progress=False)

    def count_slab(start: int, stop: int) -> None:
        quiet.run(
            lambda job: _pack(values[job[0]], n, job[1], job[2], start, stop, planes[job[0]]),
            packs,
            50.0 * sum(panels) * (stop - start),
            "bits",
        )
        quiet.run(
            lambda span: _count(planes[0], planes[-1], *span, stop - start, plain, symmetric, sums),
            blocks,
            tile_work * (stop - start),
            "bits",
        )

    slabs = spans(n_words, slab)
    with workers.bar("Kendall's tau", len(slabs), tile_work * n_words) as advance:
        for start, stop in slabs:
            count_slab(start, stop)
            advance(1)


@kernel
def _pack(values: Array, n: int, first: int, last: int, start: int, stop: int, out: Array) -> None:
    width, per_lag = values.shape[1], (n + 63) // 64
    for panel in range(first, last):
        lag, row = start // per_lag + 1, start % per_lag * 64
        for word in range(stop - start):
            # At lag n / 2 the second half of the rows would repeat the first.
            left = (lag if 2 * lag == n else n) - row
            valid = -1 if left >= 64 else (1 << left) - 1 if left > 0 else 0
            for lane in range(LANES):
                at = (panel * LANES + lane) * width + row
                sign, mask = compare_word(values, at, at + lag)
                out[panel, word, 0, lane] = sign
                out[panel, word, 1, lane] = mask & valid
            row += 64
            if row >= n:
                lag, row = lag + 1, 0


@kernel
def _count(
    left: Array, right: Array, first: int, last: int, n_words: int, plain: int, symmetric: bool,
    sums: Array,
) -> None:  # fmt: skip
    slab, width = left.shape[1], sums.shape[1]
    for start in range(0, n_words, _CHUNK_WORDS):
        words = _CHUNK_WORDS if start + _CHUNK_WORDS < n_words else n_words - start
        for b in range(first if symmetric else 0, right.shape[0]):
            for a in range(first, b + 1 if symmetric and b < last else last):
                at_a, at_b = (a * slab + start) * 2 * LANES, (b * slab + start) * 2 * LANES
                corner = (a * width + b) * LANES
                if a < plain:
                    add_plain_tile(left, at_a, right, at_b, words, sums, corner, width)
                else:
                    add_masked_tile(left, at_a, right, at_b, words, sums, corner, width)


@kernel
def _correct(
    codes: Array, order: Array, rows: Array, first: int, last: int, symmetric: bool,
    by_row: Array, untied: Array, sums: Array,
) -> None:  # fmt: skip
    n, q = by_row.shape
    for a in range(first, last):
        j = rows[a]
        # Unsigned indices need no wrap-around test, so these loops vectorise.
        begin, end = np.uint64(a if symmetric else 0), np.uint64(q)
        for b in range(begin, end):
            sums[a, b] += untied[b]
        for t in range(n - 1):
            u = t + 1
            while u < n and codes[j, order[j, u]] == codes[j, order[j, t]]:
                x, y = order[j, t], order[j, u]
                lag = (y - x) % n
                if 2 * lag > n or (2 * lag == n and x > y):
                    x, y = y, x
                for b in range(begin, end):
                    sums[a, b] += (by_row[x, b] < by_row[y, b]) - (by_row[x, b] > by_row[y, b])
                u += 1


@kernel
def _unshuffle(
    sums: Array, rows: Array, cols: Array, first: int, last: int, symmetric: bool, out: Array
) -> None:
    # In strips of 16, so that the mirrored writes share cache lines.
    for top in range(first, last, 16):
        for b in range(top if symmetric else 0, len(cols)):
            for a in range(top, top + 16 if top + 16 < last else last):
                if not symmetric:
                    out[rows[a], cols[b]] = sums[a, b]
                elif a <= b:
                    out[rows[a], cols[b]] = out[cols[b], rows[a]] = sums[a, b]
