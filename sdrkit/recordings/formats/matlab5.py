"""MATLAB files of versions 5 to 7, after MathWorks' "MAT-File Format".

scipy.io.loadmat holds a whole variable in memory, and a damaged file can crash the interpreter
inside it. This reader takes numeric arrays only, also from inside structs, and streams them.
"""

import math
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdrkit.recordings.formats.matrices import Variable
from sdrkit.recordings.limits import MAX_NESTING, MAX_VARIABLES, check_expansion
from sdrkit.recordings.storage import ByteRange, inflate, read_slice, unpack

_FILE_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _COMPLEX_FLAG, _LOGICAL_FLAG = 2, 0x800, 0x200
_STORED_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_CLASS_TYPES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
# Enough for the flags, the shape and the name of a matrix.
_HEAD_BYTES = 1024


@dataclass(frozen=True)
class _Tag:
    """An element's type, the offset and size of its body, and its whole length with padding."""

    kind: int
    offset: int
    size: int
    length: int


@dataclass(frozen=True)
class _Head:
    """What opens every matrix. `content` is the offset of its first element of data."""

    name: str
    shape: tuple[int, ...]
    flags: int
    content: int


def list_variables(data: ByteRange) -> list[Variable]:
    order = "<" if data.read(126, 2) == b"IM" else ">"
    variables: list[Variable] = []
    unpacked_bytes = 0
    for kind, body in _elements(data.part(_FILE_HEADER_BYTES), order):
        if kind == _MATRIX:
            found = _variables(body.read(0, _HEAD_BYTES), _constant(body), order)
        elif kind == _COMPRESSED:
            start = b"".join(inflate(body, _HEAD_BYTES))
            size = _tag(start, order).length
            unpacked_bytes += size
            check_expansion(data.name, data.size, unpacked_bytes)
            found = _variables(start[8:], _inflater(body, size), order)
        else:
            raise ValueError("it holds something other than variables")
        variables += islice(found, MAX_VARIABLES + 1)
        if len(variables) > MAX_VARIABLES:
            raise ValueError(f"it has more than {MAX_VARIABLES:,} variables")
    return variables


def _constant(body: ByteRange) -> Callable[[], ByteRange]:
    return lambda: body


def _inflater(packed: ByteRange, size: int) -> Callable[[], ByteRange]:
    """Return a function that unpacks a compressed matrix, once and only if it is needed."""
    # Asking for one byte more takes zlib to the end of the stream, where it checks the sum.
    return cache(lambda: unpack(packed, inflate(packed, size + 1)).part(8))


def _tag(start: bytes, order: str) -> _Tag:
    kind, size = struct.unpack_from(f"{order}II", start)
    # A body of up to four bytes takes the place of the size, which moves in beside the type.
    if kind >> 16:
        return _Tag(kind & 0xFFFF, 4, min(kind >> 16, 4), 8)
    return _Tag(kind, 8, size, 8 + size + (0 if kind == _COMPRESSED else -size % 8))


def _elements(data: ByteRange, order: str) -> Iterator[tuple[int, ByteRange]]:
    for _ in range(MAX_VARIABLES + 1):
        if data.size < 8:
            return
        tag = _tag(data.read(0, 8), order)
        if tag.offset + tag.size > data.size:
            raise ValueError("it ends in the middle of a variable")
        yield tag.kind, data.part(tag.offset, tag.size)
        data = data.part(tag.length)
    raise ValueError(f"it has more than {MAX_VARIABLES:,} variables")


def _head(start: bytes, order: str) -> _Head:
    bodies, position = [], 0
    for _ in range(3):
        tag = _tag(start[position:], order)
        bodies.append(start[position + tag.offset :][: tag.size])
        position += tag.length
    flags, shape, name = bodies
    return _Head(
        name.decode("latin-1"),
        struct.unpack(f"{order}{len(shape) // 4}I", shape),
        struct.unpack_from(f"{order}I", flags)[0],
        position,
    )


def _variables(
    start: bytes, body: Callable[[], ByteRange], order: str, path: tuple[str, ...] = ()
) -> Iterator[Variable]:
    if len(start) < 16:
        return
    kind = struct.unpack_from(f"{order}I", start, 8)[0] & 0xFF
    if kind != _STRUCT_CLASS and kind not in _CLASS_TYPES:
        return
    head = _head(start, order)
    path = path or (head.name,)
    if kind == _STRUCT_CLASS:
        if math.prod(head.shape) == 1 and len(path) < MAX_NESTING:
            yield from _fields(body().part(head.content), order, path)
    elif path[0] and not head.flags & _LOGICAL_FLAG:
        yield _numeric(replace(head, name=".".join(path)), body, order)


def _fields(content: ByteRange, order: str, path: tuple[str, ...]) -> Iterator[Variable]:
    elements = _elements(content, order)
    (_, width_element), (_, names) = islice(elements, 2)
    (width,) = struct.unpack(f"{order}I", width_element.read(0, 4))
    for index, (_, body) in enumerate(elements):
        name = names.read(index * width, min(width, 256)).partition(b"\0")[0].decode("latin-1")
        yield from _variables(body.read(0, _HEAD_BYTES), _constant(body), order, (*path, name))


def _numeric(head: _Head, body: Callable[[], ByteRange], order: str) -> Variable:
    is_complex = bool(head.flags & _COMPLEX_FLAG)

    @cache
    def parts() -> list[tuple[np.dtype[Any], ByteRange]]:
        elements = islice(_elements(body().part(head.content), order), 1 + is_complex)
        found = [(np.dtype(order + _STORED_TYPES[kind]), data) for kind, data in elements]
        sizes = [data.size // dtype.itemsize for dtype, data in found]
        if sizes != [math.prod(head.shape)] * (1 + is_complex):
            raise ValueError(f"'{head.name}' does not hold as many numbers as its size says")
        return found

    def read(axis: int, first: int, count: int) -> NDArray[Any]:
        where = head.shape[::-1], len(head.shape) - 1 - axis, first, count
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        with np.errstate(invalid="ignore", over="ignore"):
            values = [
                read_slice(data, dtype, *where).T.astype(_CLASS_TYPES[head.flags & 0xFF])
                for dtype, data in parts()
            ]
        return np.stack(values, axis=-1) if is_complex else values[0]

    return Variable(head.name, head.shape, is_complex, read)
