"""Finding the samples among the variables of a MATLAB or NumPy file, and their orientation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.core.types import ComplexArray, IntArray
from sdrkit.recordings.datatypes import block_data
from sdrkit.recordings.formats.pairing import quadrature_pairs
from sdrkit.recordings.joining import join_channels
from sdrkit.recordings.limits import MAX_CHANNELS, MAX_HERTZ, check_channels
from sdrkit.recordings.paths import match_names
from sdrkit.recordings.recording import Recording, Segment

# Anything shorter is taken for a table of pilots or the like, if the file holds something longer.
_SHORT_SAMPLES = 128
_RATE_NAMES = ("samplerate", "samplingrate", "samprate", "sampfreq", "fs", "rate")
_FREQUENCY_NAMES = ("centerfrequency", "centrefrequency", "centerfreq", "frequency", "freq", "fc")


@dataclass(frozen=True)
class Variable:
    """A numeric array in a file. `read(axis, first, count)` returns a slice along one axis.

    A slice of a complex variable has one more axis at the end, for I and Q.
    """

    name: str
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[int, int, int], NDArray[Any]]

    def __str__(self) -> str:
        size = " x ".join(map(str, self.shape)) or "1"
        return f"'{self.name[:80]}' ({size}, {'complex' if self.is_complex else 'real'})"


def as_pairs(values: NDArray[Any]) -> NDArray[Any]:
    """Give complex numbers, or records of two fields, a last axis of I and Q."""
    if values.dtype.names:
        fields = sorted(values.dtype.names, key=lambda name: name.lower() in ("q", "im", "imag"))
        return np.stack([values[field] for field in fields], axis=-1)
    return values[..., None].view(values.real.dtype) if values.dtype.kind == "c" else values


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iuf" or holds_complex(dtype)


def holds_complex(dtype: np.dtype[Any]) -> bool:
    if dtype.names:
        return len(dtype.names) == 2 and all(dtype[name].kind in "iuf" for name in dtype.names)
    return dtype.kind == "c"


def open_variables(
    name: str, variables: Sequence[Variable], wanted: str | None, channels: int | None
) -> Recording:
    variables = [variable for variable in variables if math.prod(variable.shape)]
    by_name = _with_pairs_joined(variables)
    names = match_names(name, "numeric variable", by_name, wanted) if wanted else by_name
    chosen = list(dict.fromkeys(by_name[each] for each in names))
    if not wanted:
        chosen = [_only_candidate(name, chosen)]
    each = channels if len(chosen) == 1 else None
    recording = join_channels(name, [_open_matrix(name, variable, each) for variable in chosen])
    settings = replace(
        recording.settings,
        sample_rate=_hertz(variables, _RATE_NAMES),
        frequency=_hertz(variables, _FREQUENCY_NAMES),
    )
    return replace(recording, settings=settings)


def _with_pairs_joined(variables: Sequence[Variable]) -> dict[str, Variable]:
    """Return the variables by name. Two such as rx_i and rx_q are one, under either name."""
    by_name = {variable.name: variable for variable in variables}
    real = [variable for variable in variables if not variable.is_complex]
    for first, second in quadrature_pairs([variable.name for variable in real]):
        in_phase, quadrature = real[first], real[second]
        if in_phase.shape == quadrature.shape:
            pair = _pair(in_phase, quadrature)
            by_name |= dict.fromkeys([in_phase.name, quadrature.name, pair.name], pair)
    return by_name


def _pair(in_phase: Variable, quadrature: Variable) -> Variable:
    def read(*where: int) -> NDArray[Any]:
        return np.stack([in_phase.read(*where), quadrature.read(*where)], axis=-1)

    return Variable(f"{in_phase.name}+{quadrature.name}", in_phase.shape, True, read)


def _only_candidate(name: str, variables: Sequence[Variable]) -> Variable:
    arrays = [variable for variable in variables if math.prod(variable.shape) > 1]
    if not arrays:
        raise InputError(
            f"{name} holds no array of samples. Save a full complex matrix of channels by "
            "samples, outside any cell, object or array of structs."
        )
    arrays = [array for array in arrays if max(array.shape) > _SHORT_SAMPLES] or arrays
    candidates = [array for array in arrays if array.is_complex or 2 in array.shape] or arrays
    if len(candidates) > 1:
        listed = ", ".join(map(str, candidates[:10])) + (", ..." if len(candidates) > 10 else "")
        raise InputError(
            f"{name} holds {len(candidates)} variables that could be the samples: {listed}. "
            "Choose one with --variable NAME, or one for each channel with --variable A,B."
        )
    return candidates[0]


def _open_matrix(name: str, variable: Variable, channels: int | None) -> Recording:
    what = f"{name}: {variable}"
    axes = [axis for axis, size in enumerate(variable.shape) if size > 1]
    if not axes:
        raise InputError(f"{what} is a single number. Choose the samples with --variable.")
    time = _time_axis(what, variable.shape, axes, channels if variable.is_complex else None)
    others = [variable.shape[axis] for axis in axes if axis != time]
    if not variable.is_complex and not others and channels:
        return _open_interleaved(name, variable, time, channels)
    found, pairs_first = _layout(what, variable.is_complex, others, channels)
    check_channels(what, found)

    def read(first: int, count: int) -> ComplexArray | IntArray:
        values = np.moveaxis(variable.read(time, first, count), time, 0)
        if pairs_first:
            return block_data(values.reshape(count, 2, found).transpose(2, 0, 1))
        return block_data(values.reshape(count, found, 2).swapaxes(0, 1))

    warnings = []
    if not variable.is_complex and others == [2, 2]:
        warnings.append(f"{what} has two axes of length 2. The later one was read as I and Q.")
    segment = Segment(0, variable.shape[time], read)
    return Recording(what, StreamSettings(found), (segment,), warnings=tuple(warnings))


def _time_axis(what: str, shape: tuple[int, ...], axes: list[int], channels: int | None) -> int:
    sizes = [shape[axis] for axis in axes]
    if len(axes) == 2 and sizes.count(channels or 0) == 1:
        return axes[1 - sizes.index(channels or 0)]
    if sizes.count(max(sizes)) > 1:
        raise InputError(
            f"{what} has no axis longer than the others, so none can be taken for time. "
            "Save a matrix of channels by samples."
        )
    return axes[sizes.index(max(sizes))]


def _layout(
    what: str, is_complex: bool, others: list[int], channels: int | None
) -> tuple[int, bool]:
    """Return the number of channels, and whether the axis of I and Q comes before theirs."""
    if len(others) > (1 if is_complex else 2):
        raise InputError(
            f"{what} has too many axes. Save a matrix of channels by samples, with any frames "
            "one after another."
        )
    if is_complex:
        return math.prod(others), False
    if 2 in others:
        return math.prod(others) // 2, others[-1] != 2
    if channels and others == [2 * channels]:
        return channels, False
    width = math.prod(others)
    if len(others) < 2 and (width == 1 or width % 2 == 0) and width <= 2 * MAX_CHANNELS:
        count = width // 2 or "N"
        hint = f"If it holds I and Q of each channel in turn, pass --channels {count}."
    else:
        hint = "Save complex numbers, or give I and Q an axis of length 2."
    raise InputError(f"{what} is not complex, and has no axis for I and Q. {hint}")


def _open_interleaved(name: str, variable: Variable, axis: int, channels: int) -> Recording:
    width = 2 * channels

    def read(first: int, count: int) -> ComplexArray | IntArray:
        values = variable.read(axis, first * width, count * width)
        return block_data(values.reshape(count, channels, 2).swapaxes(0, 1))

    segment = Segment(0, variable.shape[axis] // width, read)
    return Recording(name, StreamSettings(channels), (segment,))


def _hertz(variables: Sequence[Variable], names: Sequence[str]) -> float | None:
    """Return the number stored under one of `names`. One below 1000 is not in hertz."""
    scalars = {
        variable.name.rpartition(".")[2].lower().replace("_", "").removesuffix("hz"): variable
        for variable in variables
        if math.prod(variable.shape) == 1 and not variable.is_complex
    }
    values = (float(scalars[name].read(0, 0, 1).item()) for name in names if name in scalars)
    return next((value for value in values if 1e3 <= value <= MAX_HERTZ), None)
