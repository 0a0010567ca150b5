"""Reordering in registers: samples into lanes, lanes into rows, and lanes into symbols.

Raw samples are 32-bit words: one for a pair of int16, two for a complex64. Nothing here checks
bounds.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sdrkit.link.kernels.compiler import REGISTER
from sdrkit.link.kernels.lanes import (
    FLOATS,
    LANES,
    LANES_TYPE,
    WORDS,
    index,
    joined,
    parts_of,
    plane_pointers,
)

# int16 samples are left in the upper half of a 32-bit word, which saves a shift.
INT16_SCALE = 2.0**31
_EVEN, _ODD = (WORDS(list(range(first, 2 * LANES, 2))) for first in (0, 1))
_FIRST_HALVES, _SECOND_HALVES = (
    WORDS([first + i // 2 + i % 2 * LANES for i in range(LANES)]) for first in (0, LANES // 2)
)
# Squares as wide as a register are transposed one at a time, so that each stays in registers.
_SIDE = ir.VectorType(ir.IntType(32), REGISTER)
_WORD_MASKS = [
    _SIDE([i // 4 * 4 + first + i % 4 // 2 + i % 2 * REGISTER for i in range(REGISTER)])
    for first in (0, 2)
]
_BLOCK_MASKS = [_SIDE([first + i // 4 * 8 + i % 4 for i in range(REGISTER)]) for first in (0, 4)]


@intrinsic
def spread(
    _: Any, words: Any, at: Any, step: Any, is_int16: Any, planes: Any, row: Any, to: Any
) -> Any:
    """Turn 16 instants of 16 chains, `step` words apart, into lanes in a row for each chain."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source = builder.gep(_data(context, builder, words, arguments[0]), [arguments[1]])
        instants = [
            builder.gep(source, [builder.mul(arguments[2], _long(i))]) for i in range(LANES)
        ]

        def put(chain: int, lane: int, part: int, values: Any) -> None:
            place = (arguments[4], builder.add(arguments[5], _long(chain)), arguments[6])
            pointers = plane_pointers(context, builder, (planes, types.intp, types.intp), place)
            builder.store(values, _pointer(builder, pointers[part], lane, values.type), align=4)

        with builder.if_else(arguments[3]) as (pairs, floats):
            with pairs:
                for chain, lane, packed in _columns(builder, instants, LANES):
                    for part, values in enumerate(_converted(builder, packed)):
                        put(chain, lane, part, values)
            with floats:
                for word, lane, values in _columns(builder, instants, 2 * LANES):
                    put(word // 2, lane, word % 2, values)

    position = types.intp
    return types.void(words, position, position, types.boolean, planes, position, position), emit


@intrinsic
def load_int16(_: Any, words: Any, at: Any) -> Any:
    """Read 16 consecutive pairs of int16."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = builder.gep(_data(context, builder, words, arguments[0]), [arguments[1]])
        return joined(builder, *_converted(builder, _words_at(builder, source, 0)))

    return LANES_TYPE(words, types.intp), emit


@intrinsic
def load_complex(_: Any, words: Any, at: Any) -> Any:
    """Read 16 consecutive complex64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = builder.gep(_data(context, builder, words, arguments[0]), [arguments[1]])
        halves = [_words_at(builder, source, first) for first in (0, LANES)]
        parts = (builder.shuffle_vector(*halves, mask) for mask in (_EVEN, _ODD))
        return joined(builder, *(builder.bitcast(part, FLOATS) for part in parts))

    return LANES_TYPE(words, types.intp), emit


@intrinsic
def store_complex(_: Any, symbols: Any, at: Any, value: Any) -> Any:
    """Write 16 consecutive complex64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = builder.gep(_data(context, builder, symbols, arguments[0]), [arguments[1]])
        for half, mask in enumerate((_FIRST_HALVES, _SECOND_HALVES)):
            pairs = builder.shuffle_vector(*parts_of(builder, arguments[2]), mask)
            builder.store(pairs, _pointer(builder, target, half * LANES, FLOATS), align=4)

    return types.void(symbols, types.intp, value), emit


@intrinsic
def transpose(_: Any, source: Any, rows: Any, target: Any) -> Any:
    """Put lane i of 16 `rows` of `source` into row i of `target`. Rows are one lanes long."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        origin = _pointer(builder, _data(context, builder, source, arguments[0]), 0, FLOATS)
        destination = _data(context, builder, target, arguments[2])
        table = _data(context, builder, rows, arguments[1])
        chosen = [builder.load(builder.gep(table, [index(i)])) for i in range(LANES)]
        starts = [builder.gep(origin, [builder.add(row, row)]) for row in chosen]
        for word, lane, values in _columns(builder, starts, 2 * LANES):
            part, row = divmod(word, LANES)
            place = _pointer(builder, destination, (2 * row + part) * LANES + lane, _SIDE)
            builder.store(values, place, align=4)

    return types.void(source, rows, target), emit


@intrinsic
def prefetch(_: Any, words: Any, at: Any) -> Any:
    """Ask for memory that will soon be used. An address outside the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, index, index, index])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_second_level, as_data = index(0), index(2), index(1)
        word = builder.gep(_data(context, builder, words, arguments[0]), [arguments[1]])
        address = builder.bitcast(word, cgutils.voidptr_t)
        builder.call(function, [address, for_reading, into_second_level, as_data])

    return types.void(words, types.intp), emit


def _long(number: int) -> Any:
    return cgutils.intp_t(number)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _pointer(builder: Any, start: Any, words: int, kind: Any) -> Any:
    word = builder.gep(builder.bitcast(start, index.as_pointer()), [index(words)])
    return builder.bitcast(word, kind.as_pointer())


def _words_at(builder: Any, start: Any, offset: int, kind: Any = WORDS) -> Any:
    return builder.load(_pointer(builder, start, offset, kind), align=2)


def _converted(builder: Any, packed: Any) -> tuple[Any, Any]:
    words = packed.type
    real = builder.shl(packed, words([16] * words.count))
    imag = builder.and_(packed, words([-1 << 16] * words.count))
    floats = ir.VectorType(ir.FloatType(), words.count)
    return builder.sitofp(real, floats), builder.sitofp(imag, floats)


def _columns(builder: Any, rows: list[Any], width: int) -> Iterator[tuple[int, int, Any]]:
    """Yield the columns of 16 rows in pieces: which column, the piece's first row, its words."""
    for left, top in product(range(0, width, REGISTER), range(0, LANES, REGISTER)):
        square = [_words_at(builder, row, left, _SIDE) for row in rows[top : top + REGISTER]]
        for column, words in enumerate(_transposed(builder, square), left):
            yield column, top, words


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose a square of words: first inside each block of 4 by 4, and then the blocks.

    Each pass is an interleaving, in a pattern for which processors have a quick instruction.
    """
    for apart, masks in ((2, _WORD_MASKS), (1, _WORD_MASKS), (4, _BLOCK_MASKS), (8, _BLOCK_MASKS)):
        for row in (row for row in range(REGISTER - apart) if not row & apart):
            pair = rows[row], rows[row + apart]
            rows[row], rows[row + apart] = (builder.shuffle_vector(*pair, mask) for mask in masks)
    return rows
