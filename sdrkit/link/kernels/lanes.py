"""A numba type for 16 complex numbers in vector registers, with +, - and *.

LLVM maps it to whatever the processor has. In memory, lanes live in "planes": float32 arrays of
shape (rows, 2, length) that hold each row's real parts and then its imaginary parts. Nothing here
checks bounds. Each intrinsic returns its signature and the function that emits its code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from sdrkit.core.types import ComplexArray, RealArray

LANES = 16
Lanes: TypeAlias = Any
Planes: TypeAlias = RealArray

FLOATS, WORDS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_PAIR = ir.LiteralStructType([FLOATS, FLOATS])
index = ir.IntType(32)
# Sums keep their order, so that a + b * c is four fused multiplications and no more.
_FAST = ("contract", "nsz", "arcp")
_DOUBLE = types.complex128


def empty_planes(rows: int, length: int) -> Planes:
    """Return zeroed planes, a whole number of lanes long and aligned to the cache's lines."""
    size = rows * 2 * -(-length // LANES) * LANES
    memory = np.zeros(size + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + size].reshape(rows, 2, -1)


def to_planes(values: ComplexArray) -> Planes:
    """Return (..., length) as planes, with the leading axes run together as rows."""
    rows = values.reshape(-1, values.shape[-1])
    planes = empty_planes(*rows.shape)
    planes[:, 0, : rows.shape[1]], planes[:, 1, : rows.shape[1]] = rows.real, rows.imag
    return planes


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sdrkit.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


LANES_TYPE = _LanesType()


def parts_of(builder: Any, pair: Any) -> tuple[Any, Any]:
    return builder.extract_value(pair, 0), builder.extract_value(pair, 1)


def joined(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), real, 0), imag, 1)


def _vector(builder: Any, kind: Any, scalars: list[Any]) -> Any:
    vector = kind(ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, index(lane))
    return vector


def plane_pointers(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Any]:
    """Return where the real and the imaginary parts are, for arguments (planes, row, at)."""
    kind = kinds[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    row, at = (context.cast(builder, arguments[i], kinds[i], types.intp) for i in (1, 2))
    parts = (context.get_constant(types.intp, part) for part in (0, 1))
    items = (cgutils.get_item_pointer(context, builder, kind, array, [row, p, at]) for p in parts)
    return [builder.bitcast(item, FLOATS.as_pointer()) for item in items]


@intrinsic
def load(_: Any, planes: Any, row: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = plane_pointers(context, builder, signature.args, arguments)
        return joined(builder, *(builder.load(pointer, align=4) for pointer in pointers))

    return LANES_TYPE(planes, row, at), emit


@intrinsic
def store(_: Any, planes: Any, row: Any, at: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointers = plane_pointers(context, builder, signature.args, arguments)
        for part, pointer in zip(parts_of(builder, arguments[3]), pointers, strict=True):
            builder.store(part, pointer, align=4)

    return types.void(planes, row, at, value), emit


@intrinsic
def item(_: Any, planes: Any, row: Any, at: Any) -> Any:
    """Read one complex number from planes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = context.make_complex(builder, types.complex64)
        number.real, number.imag = (
            builder.load(builder.bitcast(pointer, ir.FloatType().as_pointer()))
            for pointer in plane_pointers(context, builder, signature.args, arguments)
        )
        return number._getvalue()

    return types.complex64(planes, row, at), emit


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single = context.cast(builder, arguments[0], number, types.complex64)
        parts = (_vector(builder, FLOATS, [part] * LANES) for part in parts_of(builder, single))
        return joined(builder, *parts)

    return LANES_TYPE(number), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """Add up the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = []
        for part in parts_of(builder, arguments[0]):
            for shift in (8, 4, 2, 1):
                turned = builder.shuffle_vector(
                    part, part, WORDS([i ^ shift for i in range(LANES)])
                )
                part = builder.fadd(part, turned)
            sums.append(builder.extract_element(part, index(0)))
        number = context.make_complex(builder, types.complex64)
        number.real, number.imag = sums
        return number._getvalue()

    return types.complex64(value), emit


@intrinsic
def powers(_: Any, first: Any, ratio: Any) -> Any:
    """Give lane i `first * ratio**i`, worked out in double precision."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        multiply = context.get_function(operator.mul, _DOUBLE(_DOUBLE, _DOUBLE))
        terms, factor = [arguments[0]], arguments[1]
        while len(terms) < LANES:
            terms += [multiply(builder, (term, factor)) for term in terms]
            factor = multiply(builder, (factor, factor))
        singles = [context.cast(builder, term, _DOUBLE, types.complex64) for term in terms]
        parts = zip(*(parts_of(builder, single) for single in singles), strict=True)
        return joined(builder, *(_vector(builder, FLOATS, list(part)) for part in parts))

    return LANES_TYPE(_DOUBLE, _DOUBLE), emit


class _Part:
    """The real or the imaginary parts of all lanes, so that formulas can be written plainly."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    def _with(self, instruction: str, other: "_Part | float") -> "_Part":
        operand = other.vector if isinstance(other, _Part) else FLOATS([other] * LANES)
        emitted = getattr(self.builder, instruction)(self.vector, operand, flags=_FAST)
        return _Part(self.builder, emitted)

    def __add__(self, other: "_Part | float") -> "_Part":
        return self._with("fadd", other)

    def __sub__(self, other: "_Part") -> "_Part":
        return self._with("fsub", other)

    def __mul__(self, other: "_Part | float") -> "_Part":
        return self._with("fmul", other)

    def __truediv__(self, other: "_Part") -> "_Part":
        return self._with("fdiv", other)


def _formula(parts_of_result: Callable[..., tuple[_Part, _Part]]) -> Any:
    """Make an intrinsic from a formula in the real and imaginary parts of up to three operands."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [_Part(builder, part) for pair in arguments for part in parts_of(builder, pair)]
        return joined(builder, *(part.vector for part in parts_of_result(*parts)))

    operands = parts_of_result.__code__.co_argcount // 2
    typed = LANES_TYPE(*[LANES_TYPE] * operands), emit
    forms = (lambda _, x: typed, lambda _, x, y: typed, lambda _, x, y, z: typed)
    return intrinsic(forms[operands - 1])


conjugate = _formula(lambda a, b: (a, b * -1.0))
times_minus_j = _formula(lambda a, b: (b, a * -1.0))
times_real = _formula(lambda a, b, c, d: (a * c, b * c))
add_product = _formula(lambda r, i, a, b, c, d: (r + a * c - b * d, i + a * d + b * c))
over_real = _formula(lambda a, b, c, d: (a / (c + 1e-20), b / (c + 1e-20)))


def _define(operation: Any, formula: Any) -> None:
    def choose(x, y):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda x, y: formula(x, y)) if x == LANES_TYPE and y == LANES_TYPE else None

    overload(operation, jit_options={"_nrt": False})(choose)


_define(operator.add, _formula(lambda a, b, c, d: (a + c, b + d)))
_define(operator.sub, _formula(lambda a, b, c, d: (a - c, b - d)))
_define(operator.mul, _formula(lambda a, b, c, d: (a * c - b * d, a * d + b * c)))
