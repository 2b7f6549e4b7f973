"""Count discordant pairs by table lookup, on processors with AVX2 and no vector popcount.

A popcount costs them eight operations. Here four comparisons of a right column choose a table of
16 counts, and one operation looks up the same four comparisons of 32 left columns in it.

Pairs of rows are as in `bits`. A key has no room for a mask, so a left column that is not plain
is counted twice, with its ties and gaps as descents and as ascents; they cancel.
"""

import functools

import numpy as np
from numba.core.registry import cpu_target

from _mixedcore.compiling import kernel
from _mixedcore.frozen import Array

from ..workers import Workers, spans
from .simd import BYTES, RUN, TABLES, add_lookups, aligned_zeros, compare_rows, prefetch

_LEAST_COLUMNS = 3 * BYTES  # fewer leave too much of their panels empty
_SLAB = 80 * RUN  # steps in memory at once; their counts fit in a tile's 16 bits
# For each mask and sign of the right column, and each key: the comparisons that disagree.
_COUNTS = np.array(
    [((sign ^ key) & mask).bit_count() for mask, sign, key in np.ndindex(16, 16, 16)], np.uint8
)


def pays(p: int, q: int) -> bool:
    return min(p, q) >= _LEAST_COLUMNS and _suits_processor()


@functools.cache
def _suits_processor() -> bool:
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return "+avx2" in features and "+avx512vpopcntdq" not in features


def count(sides: list[Array], plain: int, sums: Array, workers: Workers) -> None:
    """Take twice the discordant pairs from `sums`. `plain` counts whole panels of left columns."""
    symmetric, n = len(sides) == 1, sides[0].shape[1]
    panels, size = np.concatenate(list(map(_panels, sides))), -(-len(sides[0]) // BYTES)
    right = range(0 if symmetric else size, len(panels))
    # Whose keys are counted: all left panels, and then again those that are not plain.
    owners, n_steps = np.r_[:size, plain:size], -(n * (n - 1) // (-8 * RUN)) * RUN
    slab = min(n_steps, _SLAB)
    keys = aligned_zeros((len(owners) + len(panels) - size, slab, BYTES), np.uint8)
    places = aligned_zeros((len(panels), slab, BYTES), np.uint16)
    work, quiet = 35.0 * len(owners) * len(right) / (1 + symmetric), Workers(workers.threads, False)

    def pack(rows: Array, i: int) -> None:
        _pack(panels[i], rows, places[i], keys[i if i < size else len(owners) + i - size])
        if plain <= i < size:
            keys[size + i - plain] = keys[i] | (places[i] >> 8 ^ 15)

    def count_panel(job: tuple[int, int]) -> None:
        (b, steps), tile = job, aligned_zeros((BYTES, BYTES), np.uint16)
        _count(keys, owners, plain, places[right[b]], b, steps, symmetric, _COUNTS, tile, sums)

    slabs = spans(n_steps, slab)
    with workers.bar("Kendall's tau", len(slabs), work * n_steps) as advance:
        for start, stop in slabs:
            task = functools.partial(pack, _pairs(n, start, stop))
            quiet.run(task, range(len(panels)), 30.0 * len(panels) * slab, "keys")
            jobs = [(b, stop - start) for b in reversed(range(len(right)))]
            quiet.run(count_panel, jobs, work * slab, "lookups")
            advance(1)


def _panels(codes: Array) -> Array:
    """Shape (panels, n, BYTES)."""
    padded = np.pad(codes.astype(np.int16), ((0, -len(codes) % BYTES), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, BYTES, codes.shape[1]).transpose(0, 2, 1))


def _pairs(n: int, start: int, stop: int) -> Array:
    """The two rows of each comparison in these steps. Past the last pair, a row meets itself."""
    lags, rows = np.divmod(each := np.arange(4 * start, 4 * stop), n)
    return np.column_stack([rows, np.where(each < n * (n - 1) // 2, (rows + lags + 1) % n, rows)])


@kernel
def _pack(codes: Array, rows: Array, places: Array, keys: Array) -> None:
    for step in range(len(rows) // 4):
        compare_rows(codes, rows, step, places, keys)


@kernel
def _count(
    keys: Array, owners: Array, plain: int, places: Array, b: int, steps: int, symmetric: bool,
    tables: Array, tile: Array, sums: Array,
) -> None:  # fmt: skip
    slab = keys.shape[1]
    for i in range(len(owners)):
        a = owners[i]
        if symmetric and a > b:
            continue
        for start in range(0, steps, RUN):
            at_a, at_b = (i * slab + start) * BYTES, start * BYTES
            for k in range(0, BYTES, TABLES):
                for line in range(RUN + k, RUN + k + TABLES):  # of the next run
                    prefetch(keys, at_a + line * BYTES)
                    prefetch(places, at_b + line * BYTES)
                    prefetch(places, at_b + line * BYTES + BYTES // 2)
                add_lookups(keys, at_a, places, at_b + k, tables, tile, k * BYTES)
        for j in range(BYTES):
            for k in range(BYTES):
                if a * BYTES + j < sums.shape[0] and b * BYTES + k < sums.shape[1]:
                    sums[a * BYTES + j, b * BYTES + k] -= np.int32(tile[k, j]) << (a < plain)
                tile[k, j] = 0
