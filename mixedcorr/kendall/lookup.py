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
from .simd import BYTES, RUN, TABLES, add_lookups, aligned_zeros

_LEAST_COLUMNS = 3 * BYTES  # fewer leave too much of their panels empty
_SLAB_BYTES = 2**24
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
    left, right = _panels(sides[0]), _panels(sides[-1])
    n_steps, twice = -(n * (n - 1) // (-8 * RUN)) * RUN, np.arange(plain, len(left))
    owners = np.r_[np.arange(len(left)), twice]
    runs = _SLAB_BYTES // (RUN * BYTES * (len(owners) + 2 * len(right)))
    slab = min(n_steps, RUN * int(np.clip(runs, 32, 256)))  # a tile's sums have 16 bits
    keys = aligned_zeros((len(owners), slab, BYTES), np.uint8)
    places = aligned_zeros((len(right), slab, BYTES), np.uint16)
    work, quiet = 25.0 * len(owners) * len(right) / (1 + symmetric), Workers(workers.threads, False)

    def pack(job: tuple[int, int, int]) -> None:
        i, start, stop = job
        if i < len(owners):
            _pack_keys(left[owners[i]], start, stop, i >= len(left), keys[i])
        else:
            _pack_places(right[i - len(owners)], start, stop, places[i - len(owners)])

    def count_panel(job: tuple[int, int]) -> None:
        (b, steps), tile = job, aligned_zeros((BYTES, BYTES), np.uint16)
        _count(keys, owners, plain, places, b, steps, symmetric, _COUNTS, tile, sums)

    slabs = spans(n_steps, slab)
    with workers.bar("Kendall's tau", len(slabs), work * n_steps) as advance:
        for start, stop in slabs:
            jobs = [(i, start, stop) for i in range(len(owners) + len(right))]
            quiet.run(pack, jobs, 20.0 * len(jobs) * slab, "keys")
            panels = [(b, stop - start) for b in reversed(range(len(right)))]
            quiet.run(count_panel, panels, work * slab, "lookups")
            advance(1)


def _panels(codes: Array) -> Array:
    """Shape (panels, n, BYTES)."""
    padded = np.pad(codes.astype(np.int16), ((0, -len(codes) % BYTES), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, BYTES, codes.shape[1]).transpose(0, 2, 1))


@kernel
def _pack_keys(codes: Array, start: int, stop: int, upper: bool, out: Array) -> None:
    n = len(codes)
    x, lag = 4 * start % n, 4 * start // n + 1
    for step in range(stop - start):
        for bit in range(4):
            y = x + lag if x + lag < n else (x + lag) % n
            for c in range(out.shape[1]):
                a, b = codes[x, c], codes[y, c]
                gap = (a < 0) | (b < 0)
                sign = (a <= b) | gap if upper else (a < b) & ~gap
                out[step, c] = np.int32(out[step, c]) * (2 if bit else 0) + sign
            x, lag = (x + 1, lag) if x + 1 < n else (0, lag + 1)


@kernel
def _pack_places(codes: Array, start: int, stop: int, out: Array) -> None:
    n = len(codes)
    x, lag = 4 * start % n, 4 * start // n + 1
    for step in range(start, stop):
        for bit in range(4):
            # Past the last pair, a row meets itself, which is a tie.
            y = x if 8 * step + 2 * bit >= n * (n - 1) else x + lag if x + lag < n else x + lag - n
            for c in range(out.shape[1]):
                a, b = codes[x, c], codes[y, c]
                bits = (256 if (a != b) & (a >= 0) & (b >= 0) else 0) | (16 if a < b else 0)
                out[step - start, c] = np.int32(out[step - start, c]) * (2 if bit else 0) + bits
            x, lag = (x + 1, lag) if x + 1 < n else (0, lag + 1)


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
            at_a, at_b = (i * slab + start) * BYTES, (b * slab + start) * BYTES
            for k in range(0, BYTES, TABLES):
                add_lookups(keys, at_a, places, at_b + k, tables, tile, k * BYTES)
        for j in range(BYTES):
            for k in range(BYTES):
                if a * BYTES + j < sums.shape[0] and b * BYTES + k < sums.shape[1]:
                    sums[a * BYTES + j, b * BYTES + k] -= np.int32(tile[k, j]) << (a < plain)
                tile[k, j] = 0
