"""Vector operations for the Kendall kernels, written in LLVM's portable vector types.

LLVM maps them to AVX-512, AVX2 or NEON, whichever the machine has. Left to vectorise plain loops,
it neither packs comparisons into bits nor keeps a whole tile in registers.

Each operation is a numba intrinsic: a function of the arguments' types, which returns its signature
and an `emit` that writes its instructions. An array is passed with a flat offset into it.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from _mixedcore.compiling import intrinsic

LANES = 8  # columns in a panel
WORD_BITS = 64
BYTES = 64  # columns in a panel of lookups
TABLES = 4  # columns whose tables are in use at once
RUN = 63  # lookups whose counts, of 4 at most, fit in a byte
AHEAD = 16  # rows by which a leaf of a tree is fetched before it is needed
FANOUT_BITS = 4
FANOUT = 2**FANOUT_BITS  # children of a node in the Fenwick tree
_CACHE_LINE = 64  # bytes

_I8 = ir.IntType(8)
_I16 = ir.IntType(16)
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)
_WORDS = ir.VectorType(_I64, LANES)


def _pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each array replaced by a pointer to its first element."""
    return [
        context.make_array(kind)(context, builder, arg).data
        if isinstance(kind, types.Array)
        else arg
        for kind, arg in zip(signature.args, args, strict=True)
    ]


def _vector_at(builder: Any, pointer: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), kind.as_pointer())


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    blank = ir.VectorType(value.type, count)(ir.Undefined)
    first = builder.insert_element(blank, value, _I32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_I32, count)(None))


def _tally(builder: Any, total: Any, bits: Any) -> None:
    """Add the popcounts of eight words to the eight numbers at `total`."""
    popcount = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_WORDS, [_WORDS]), f"llvm.ctpop.v{LANES}i64"
    )
    builder.store(builder.add(builder.load(total), builder.call(popcount, [bits])), total)


def _add_to_block(builder: Any, matrix: Any, at: Any, width: Any, rows: list[Any]) -> None:
    """Add vectors of eight numbers to the rows of a 32-bit matrix, from flat offset `at` down."""
    narrow = ir.VectorType(_I32, LANES)
    for i, amounts in enumerate(rows):
        row = _vector_at(builder, matrix, builder.add(at, builder.mul(width, _I64(i))), narrow)
        total = builder.add(builder.load(row, align=4), builder.trunc(amounts, narrow))
        builder.store(total, row, align=4)


@intrinsic
def compare_word(_: Any, values: Any, first: Any, second: Any) -> Any:
    """Compare 64 floats from flat offset `first` with 64 from `second`: bits of (<, ≠).

    Both bits are 0 where either float is NaN.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, *offsets = _pointers(context, builder, signature, args)
        kind = ir.VectorType(ir.FloatType(), 64)
        a, b = (builder.load(_vector_at(builder, data, at, kind), align=4) for at in offsets)
        words = [builder.bitcast(builder.fcmp_ordered(op, a, b), _I64) for op in ("<", "!=")]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.int64, 2)(values, types.int64, types.int64), emit


def _tile(left_mask: bool) -> Callable[..., Any]:
    """Make the operation that adds one panel against another to an 8 × 8 block of `sums`.

    A panel holds, word by word, eight sign words and then eight mask words. With `both` the
    product of the masks, the block gains popcount(both) − 2 popcount((sign ^ sign) & both).
    Without `left_mask`, `both` is the right mask alone and its popcount is left to the caller.
    """

    def add_tile(
        _: Any, left: Any, a: Any, right: Any, b: Any, words: Any, sums: Any, at: Any, width: Any
    ) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            left, a, right, b, words, sums, at, width = _pointers(context, builder, signature, args)
            counted = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(LANES)]
            discordant = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(LANES)]
            with cgutils.for_range(builder, words) as loop:
                step = builder.mul(loop.index, _I64(2 * LANES))
                left_words = builder.gep(left, [builder.add(a, step)])
                right_words = builder.gep(right, [builder.add(b, step)])
                sign = builder.load(_vector_at(builder, right_words, _I64(0), _WORDS), align=8)
                mask = builder.load(_vector_at(builder, right_words, _I64(LANES), _WORDS), align=8)

                def left_word(i: int) -> Any:
                    word = builder.load(builder.gep(left_words, [_I64(i)]))
                    return _broadcast(builder, word, LANES)

                for i in range(LANES):
                    both = builder.and_(mask, left_word(LANES + i)) if left_mask else mask
                    differ = builder.xor(sign, left_word(i))
                    _tally(builder, discordant[i], builder.and_(differ, both))
                    if left_mask:
                        _tally(builder, counted[i], both)
            nets = []
            for i in range(LANES):
                against = builder.load(discordant[i])
                nets.append(builder.sub(builder.load(counted[i]), builder.add(against, against)))
            _add_to_block(builder, sums, at, width, nets)

        index = types.int64
        return types.void(left, index, right, index, index, sums, index, index), emit

    return intrinsic(add_tile)


add_masked_tile = _tile(left_mask=True)
add_plain_tile = _tile(left_mask=False)


@intrinsic
def compare_rows(_: Any, codes: Any, rows: Any, step: Any, places: Any, keys: Any) -> Any:
    """Make one step's four comparisons of a panel of 16-bit `codes`, negative where missing.

    `places` gets 256 masks + 16 signs. `keys` gets the signs, with masked ones as descents.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        codes, rows, step, places, keys = _pointers(context, builder, signature, args)
        kind = ir.VectorType(_I16, BYTES)
        narrow = ir.VectorType(_I8, BYTES)
        rows = builder.gep(rows, [builder.mul(step, _I64(8))])  # four pairs to a step
        at = builder.mul(step, _I64(BYTES))

        def row(i: int) -> Any:
            start = builder.mul(builder.load(builder.gep(rows, [_I64(i)])), _I64(BYTES))
            return builder.load(_vector_at(builder, codes, start, kind), align=2)

        place = kind(None)
        for bit in range(4):
            a = row(2 * bit)
            b = row(2 * bit + 1)
            present = builder.icmp_signed(">=", builder.or_(a, b), kind(None))
            for test, value in (("!=", 256 << bit), ("<", 16 << bit)):
                passed = builder.and_(builder.icmp_signed(test, a, b), present)
                place = builder.or_(place, builder.select(passed, kind(value), kind(None)))
        builder.store(place, _vector_at(builder, places, at, kind), align=2)
        signs = builder.trunc(builder.and_(builder.lshr(place, kind(4)), kind(15)), narrow)
        builder.store(signs, _vector_at(builder, keys, at, narrow), align=1)

    return types.void(codes, rows, types.int64, places, keys), emit


@intrinsic
def add_lookups(
    _: Any, keys: Any, a: Any, places: Any, b: Any, tables: Any, tile: Any, at: Any
) -> Any:
    """For TABLES columns and RUN steps, look up a panel of 4-bit `keys`, and add up in `tile`.

    `places` gives each step's table. It needs AVX2: portable LLVM has no lookup.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        keys, a, places, b, tables, tile, at = _pointers(context, builder, signature, args)
        half = ir.VectorType(_I8, 16)
        whole = ir.VectorType(_I8, 32)
        wide = ir.VectorType(_I16, 32)
        twice = ir.VectorType(_I32, 32)([*range(16)] * 2)  # a table in both halves of a register
        lookup = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(whole, [whole, whole]), "llvm.x86.avx2.pshuf.b"
        )
        parts = list(itertools.product(range(TABLES), range(0, BYTES, 32)))
        totals = [cgutils.alloca_once_value(builder, whole(None)) for _ in parts]
        keys = builder.gep(keys, [a])
        places = builder.gep(places, [b])
        with cgutils.for_range(builder, _I64(RUN)) as loop:
            passed = builder.mul(loop.index, _I64(BYTES))
            step_keys = builder.gep(keys, [passed])
            step_places = builder.gep(places, [passed])
            for (i, start), total in zip(parts, totals, strict=True):
                key = builder.load(_vector_at(builder, step_keys, _I64(start), whole), align=1)
                place = builder.zext(builder.load(builder.gep(step_places, [_I64(i)])), _I64)
                table = builder.load(_vector_at(builder, tables, place, half), align=1)
                counts = builder.call(lookup, [builder.shuffle_vector(table, table, twice), key])
                builder.store(builder.add(builder.load(total), counts), total)
        for (i, start), total in zip(parts, totals, strict=True):
            row = _vector_at(builder, tile, builder.add(at, _I64(i * BYTES + start)), wide)
            counts = builder.zext(builder.load(total), wide)
            builder.store(builder.add(builder.load(row, align=2), counts), row, align=2)

    index = types.int64
    return types.void(keys, index, places, index, tables, tile, index), emit


@intrinsic
def add_common_tile(
    _: Any, left: Any, a: Any, right: Any, b: Any, words: Any, counts: Any, at: Any, width: Any
) -> Any:
    """Add popcount(left & right), of one panel against another, to an 8 × 8 block of `counts`.

    A panel holds, word by word, the bits of eight indicators. `words` lists those to count.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        n_words = context.make_array(signature.args[4])(context, builder, args[4]).nitems
        left, a, right, b, words, counts, at, width = _pointers(context, builder, signature, args)
        totals = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(LANES)]
        with cgutils.for_range(builder, n_words) as loop:
            step = builder.mul(builder.load(builder.gep(words, [loop.index])), _I64(LANES))
            left_words = builder.gep(left, [builder.add(a, step)])
            bits = builder.load(_vector_at(builder, right, builder.add(b, step), _WORDS), align=8)
            for i, total in enumerate(totals):
                word = builder.load(builder.gep(left_words, [_I64(i)]))
                _tally(builder, total, builder.and_(bits, _broadcast(builder, word, LANES)))
        _add_to_block(builder, counts, at, width, [builder.load(total) for total in totals])

    index = types.int64
    return types.void(left, index, right, index, words, counts, index, index), emit


@intrinsic
def add_where(_: Any, sums: Any, position: Any, word: Any, amount: Any) -> Any:
    """Add `amount` to those of the 64 `sums` from `position` on whose bit in `word` is set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, at, bits, weight = _pointers(context, builder, signature, args)
        is_set = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WORD_BITS))
        _add_to_lanes(builder, data, at, is_set, weight)

    return types.void(sums, types.int64, types.int64, types.float64), emit


@intrinsic
def add_after(_: Any, sums: Any, position: Any, amount: Any) -> Any:
    """Add `amount` to the counts or weights that follow `position` within its group of 16."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, at, weight = _pointers(context, builder, signature, args)
        lane = _broadcast(builder, builder.trunc(builder.and_(at, _I64(FANOUT - 1)), _I32), FANOUT)
        is_after = builder.icmp_signed(">", ir.VectorType(_I32, FANOUT)(list(range(FANOUT))), lane)
        _add_to_lanes(builder, data, builder.and_(at, _I64(-FANOUT)), is_after, weight)

    return types.void(sums, types.int64, sums.dtype), emit


def _add_to_lanes(builder: Any, data: Any, at: Any, is_chosen: Any, amount: Any) -> None:
    n_lanes = is_chosen.type.count
    kind = ir.VectorType(amount.type, n_lanes)
    add = builder.add if isinstance(amount.type, ir.IntType) else builder.fadd
    group = _vector_at(builder, data, at, kind)
    # All lanes are written: a masked store would stall the next load of these sums.
    added = builder.select(is_chosen, _broadcast(builder, amount, n_lanes), kind(None))
    builder.store(add(builder.load(group, align=4), added), group, align=4)


@intrinsic
def prefetch(_: Any, array: Any, position: Any) -> Any:
    """Start loading an element into the cache. A position out of range is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data, at = _pointers(context, builder, signature, args)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        address = builder.bitcast(builder.gep(data, [at]), cgutils.voidptr_t)
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])  # read, keep close, data

    return types.void(array, types.int64), emit


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """The number of bits set in a 64-bit word."""
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Any:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
