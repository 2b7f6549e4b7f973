"""Concordant minus discordant pairs of columns with few levels, from their cross tables.

Each level has an *indicator*, with a bit for each row; a missing value sets none. A cell of a cross
table is the popcount of two indicators, 512 rows a step. Rare levels, such as the largest counts,
lie together, so that their empty words can be passed over. With weights, each row instead adds its
weight to the cells of 64 levels at once.

Columns are handled in *blocks*, and the cross tables of two blocks lie side by side in one matrix.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array
from _mixedcore.limits import require_memory

from ..parallel import Workers
from . import costs
from .ranks import Ranks
from .simd import LANES, WORD_BITS, add_common_tile, add_where, aligned_zeros

_MAX_BLOCK_LEVELS = 512  # the cells of two blocks fit in the second-level cache
_MIN_BLOCKS = 8  # keeps the threads level
_CHUNK_WORDS = 128  # two panels of a chunk fit in the first-level cache


class _Indicators(NamedTuple):
    """Of a block's levels, the commonest first, in *panels* of eight."""

    bits: Array  # (panels, words, LANES)
    used_words: Array  # those that have a bit set, panel after panel
    chunk_starts: Array  # (panels, chunks + 1): places in `used_words`


class _RowBits(NamedTuple):
    """What a block holds with weights."""

    words: Array  # for each row, a bit for each of the block's levels
    codes: Array  # (columns, n), in bytes


class _Block(NamedTuple):
    columns: slice
    starts: Array  # each column's first level in the block, and last the number of levels
    places: Array  # of each level among the cells
    packed: Any  # `_Indicators`; with weights, `_RowBits`


def concordance(left: Ranks, right: Ranks, workers: Workers) -> Array:
    """The (p, q) sums of sign products over pairs of rows. No column may pass `MOST_LEVELS`."""
    is_symmetric = left is right
    weights = left.weighting.weights
    left_blocks = _blocks(left, workers)
    right_blocks = left_blocks if is_symmetric else _blocks(right, workers)
    result = np.empty((left.n_columns, right.n_columns))

    def count(blocks: tuple[_Block, _Block]) -> None:
        a, b = blocks
        if weights is None:
            cells = _counted_cells(a.packed, b.packed)
        else:
            cells = _weighted_cells(a, b, weights)
        sums = np.empty((len(a.starts) - 1, len(b.starts) - 1))
        _sum_signs(
            cells=cells,
            left_starts=a.starts,
            left_places=a.places,
            right_starts=b.starts,
            right_places=b.places,
            scratch=np.empty((2, len(b.places))),
            out=sums,
        )
        result[a.columns, b.columns] = sums
        if is_symmetric:
            result[b.columns, a.columns] = sums.T

    if is_symmetric:
        tasks = list(itertools.combinations_with_replacement(left_blocks, 2))
    else:
        tasks = list(itertools.product(left_blocks, right_blocks))
    cost = costs.of_cross_tables(costs.job_of(left, right))
    workers.run(count, tasks, nanoseconds=cost, label="Kendall's tau")
    return result


def _blocks(ranks: Ranks, workers: Workers) -> list[_Block]:
    n_levels = int(ranks.n_levels.sum())
    job = f"Crossing {n_levels:,} levels of {ranks.n_rows:,} rows"
    require_memory(n_levels * ranks.n_rows / 8, job, "Use fewer rows or columns.")

    is_weighted = ranks.weighting.weights is not None
    size = min(max(n_levels // _MIN_BLOCKS, WORD_BITS), _MAX_BLOCK_LEVELS)
    runs = _runs_within(ranks.n_levels, WORD_BITS if is_weighted else size)
    blocks = {}

    def pack(columns: slice) -> None:
        blocks[columns.start] = _block(ranks, columns)

    workers.run(pack, runs, nanoseconds=0.2 * n_levels * ranks.n_rows, label="levels")
    return [blocks[columns.start] for columns in runs]


def _block(ranks: Ranks, columns: slice) -> _Block:
    starts = np.cumsum([0, *ranks.n_levels[columns]], dtype=np.int64)
    codes = ranks.stored[columns].astype(np.int8)
    if ranks.weighting.weights is not None:
        places = np.arange(starts[-1], dtype=np.int64)
        return _Block(columns, starts, places, _RowBits(_bits_by_row(codes, starts), codes))

    counts = ranks.level_counts[ranks.first_levels[columns.start] :][: starts[-1]]
    places = np.argsort(np.argsort(-counts))
    return _Block(columns, starts, places, _indicators(_bits_by_level(codes, starts, places)))


def _runs_within(sizes: Array, limit: int) -> list[slice]:
    """Runs of neighbours whose sizes add up to `limit` at most. An empty column counts as 1."""
    edges = [0]
    total = 0
    for j, size in enumerate(np.maximum(sizes, 1).tolist()):
        if total + size > limit:
            edges.append(j)
            total = 0
        total += size
    return [slice(start, stop) for start, stop in itertools.pairwise([*edges, len(sizes)])]


def _bits_by_level(codes: Array, starts: Array, places: Array) -> Array:
    n_rows = codes.shape[1]
    n_levels = np.diff(starts)
    n_panels = math.ceil(starts[-1] / LANES)
    n_words = math.ceil(n_rows / WORD_BITS)
    packed = np.zeros((n_panels * LANES, 8 * n_words), np.uint8)
    for level in range(n_levels.max()):
        has_level = n_levels > level
        indicators = np.packbits(codes[has_level] == level, axis=1)
        packed[places[starts[:-1][has_level] + level], : indicators.shape[1]] = indicators

    panels = aligned_zeros((n_panels, n_words, LANES), np.int64)
    panels[:] = packed.view(np.int64).reshape(n_panels, LANES, n_words).transpose(0, 2, 1)
    return np.asarray(panels)


def _indicators(bits: Array) -> _Indicators:
    n_panels, n_words, _ = bits.shape
    # The eight truth values of a word are the bytes of one number.
    used = np.flatnonzero((bits != 0).view(np.int64))
    chunk_edges = np.append(np.arange(0, n_words, _CHUNK_WORDS), n_words)
    chunk_starts = used.searchsorted(n_words * np.arange(n_panels)[:, None] + chunk_edges)
    return _Indicators(bits, used % n_words, chunk_starts)


def _bits_by_row(codes: Array, starts: Array) -> Array:
    words = np.zeros(codes.shape[1], np.int64)
    _set_bits(codes, starts, words)
    return words


@kernel
def _set_bits(codes: Array, starts: Array, words: Array) -> None:
    for j in range(len(codes)):
        for row in range(len(words)):
            code = codes[j, row]
            words[row] |= 1 << (starts[j] + code) if code >= 0 else 0


def _counted_cells(a: _Indicators, b: _Indicators) -> Array:
    cells: Array = aligned_zeros((len(a.bits) * LANES, len(b.bits) * LANES), np.int32)
    _count(a, b, cells)
    return cells


@kernel
def _count(left: _Indicators, right: _Indicators, cells: Array) -> None:
    panel_size = left.bits.shape[1] * LANES
    width = cells.shape[1]
    for chunk in range(left.chunk_starts.shape[1] - 1):
        for a in range(len(left.bits)):
            of_left = left.used_words[left.chunk_starts[a, chunk] : left.chunk_starts[a, chunk + 1]]
            for b in range(len(right.bits)):
                first = right.chunk_starts[b, chunk]
                last = right.chunk_starts[b, chunk + 1]
                # A word counts only if both panels use it, so the shorter list serves.
                words = of_left if len(of_left) < last - first else right.used_words[first:last]
                left_at = a * panel_size
                right_at = b * panel_size
                corner = (a * width + b) * LANES
                add_common_tile(
                    left.bits, left_at, right.bits, right_at, words, cells, corner, width
                )


def _weighted_cells(a: _Block, b: _Block, weights: Array) -> Array:
    # One more row of cells takes the left columns' missing values.
    cells: Array = aligned_zeros((int(a.starts[-1]) + 1, WORD_BITS), np.float64)
    _weigh(a.packed.codes, a.starts, words=b.packed.words, weights=weights, cells=cells)
    return cells


@kernel
def _weigh(codes: Array, starts: Array, words: Array, weights: Array, cells: Array) -> None:
    spare = len(cells) - 1
    for row in range(len(words)):
        word = words[row]
        weight = weights[row]
        for j in range(len(codes)):
            code = codes[j, row]
            level = starts[j] + code if code >= 0 else spare
            add_where(cells, level * WORD_BITS, word, weight)


@kernel
def _sum_signs(
    cells: Array,
    left_starts: Array,
    left_places: Array,
    right_starts: Array,
    right_places: Array,
    scratch: Array,
    out: Array,
) -> None:
    """Each cross table's sum of sign products.

    A table is read row by row, and each row is set against the sum of the rows before it.
    """
    row = scratch[0]
    earlier = scratch[1]
    for j in range(out.shape[0]):
        for b in range(len(row)):
            row[b] = earlier[b] = 0
        for k in range(out.shape[1]):
            out[j, k] = 0
        for a in range(left_starts[j], left_starts[j + 1]):
            place = np.uint64(left_places[a])
            for b in range(len(row)):
                earlier[b] += row[b]
                row[b] = cells[place, np.uint64(right_places[b])]
            if a == left_starts[j]:
                continue
            for k in range(out.shape[1]):
                net = below_in_row = below_in_earlier = 0.0
                for level in range(np.uint64(right_starts[k]), np.uint64(right_starts[k + 1])):
                    net += row[level] * below_in_earlier - earlier[level] * below_in_row
                    below_in_row += row[level]
                    below_in_earlier += earlier[level]
                out[j, k] += net
