"""The pilots' drift. The plain twin, which explains the method, is `measure_drift`."""

import numpy as np

from sdrkit.core.signals.phase_tracking import CLOCK_DEVIATION, FULL_TRUST, UNAMBIGUOUS_SPAN
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import Planes
from sdrkit.link.kernels.layout import Layout
from sdrkit.link.kernels.turns import angle_of, turn

_TINY = 1e-20


@step
def measure_drift(
    pilots: ComplexArray,
    gains: Planes,
    layout: Layout,
    weights: RealArray,
    sums: ComplexArray,
    phase: RealArray,
) -> tuple[float, float]:
    """Fill `phase` and return the clock and the offset. The other arrays are scratch memory."""
    streams, symbols, count = pilots.shape
    if count == 0:
        return 0.0, 0.0
    for stream in range(streams):
        _weigh(pilots[stream], gains[stream, 0], layout, stream, weights[stream])
    clock, lag = 0.0, min(symbols // 2, max(1, UNAMBIGUOUS_SPAN // layout.symbol_length))
    while lag:
        error = _clock_error(pilots, weights, layout, lag, sums)
        _remove_clock(pilots, layout, error)
        clock += error
        lag = symbols // 2 if lag < symbols // 2 else 0
    turning = trust = 0.0
    for stream in range(streams):
        precision = _TINY
        for pilot in range(count):
            precision += weights[stream, pilot]
        for symbol in range(symbols):
            sums[symbol] = 0
            for pilot in range(count):
                sums[symbol] += pilots[stream, symbol, pilot]
        rate = _smooth_phase(sums, 1 / (2 * precision), phase[stream])
        turning += rate * min(precision, FULL_TRUST)
        trust += min(precision, FULL_TRUST)
    return clock, turning / trust / (2 * np.pi * layout.symbol_length)


@step
def _size(value: complex) -> float:
    return np.sqrt(value.real * value.real + value.imag * value.imag)


@step
def _weigh(
    pilots: ComplexArray, gains: RealArray, layout: Layout, stream: int, weights: RealArray
) -> None:
    """Turn one stream's pilots into errors, each scaled by how far it can be trusted."""
    symbols, count = pilots.shape
    excess = 0.0
    for pilot in range(count):
        gain = max(gains[layout.pilot_bins[pilot]], 0.0)
        weights[pilot] = gain / max(1 - gain, 1e-6)
        sizes = squares = 0.0
        for symbol in range(symbols if symbols >= 3 else 0):
            size = np.float64(_size(pilots[symbol, pilot]))
            sizes, squares = sizes + size, squares + size * size
        excess += 2 * (squares - sizes * sizes / symbols) / max(symbols - 1, 1) * weights[pilot]
    for pilot in range(count):
        sinr = np.float32(weights[pilot] / max(excess / count, 1))
        for symbol in range(symbols):
            pilots[symbol, pilot] *= layout.pilot_values[stream, symbol, pilot].conjugate() * sinr
        weights[pilot] = sinr * _size(layout.pilot_values[stream, 0, pilot]) ** 2


@step
def _clock_error(
    errors: ComplexArray, weights: RealArray, layout: Layout, lag: int, per_pilot: ComplexArray
) -> float:
    streams, symbols, count = errors.shape
    for pilot in range(count):
        per_pilot[pilot] = 0
    for stream in range(streams):
        for symbol in range(symbols - lag):
            common = 0j
            for pilot in range(count):
                change = (
                    errors[stream, symbol + lag, pilot] * errors[stream, symbol, pilot].conjugate()
                )
                per_pilot[count + pilot] = change * (1 / (weights[stream, pilot] + _TINY))
                common += per_pilot[count + pilot]
            common = common.conjugate() * (1 / (_size(common) + _TINY))
            for pilot in range(count):
                per_pilot[pilot] += per_pilot[count + pilot] * common
    weight = slopes = squares = angles = products = 0.0
    for pilot in range(count):
        precision = _TINY
        for stream in range(streams):
            precision += weights[stream, pilot] * (symbols - lag)
        frequency = layout.pilot_frequencies[pilot]
        slope, angle = (
            -2 * np.pi * frequency * lag * layout.symbol_length,
            angle_of(per_pilot[pilot]),
        )
        weight, slopes, angles = (
            weight + precision,
            slopes + precision * slope,
            angles + precision * angle,
        )
        squares, products = (
            squares + precision * slope * slope,
            products + precision * slope * angle,
        )
    information = squares - slopes * slopes / weight + 1 / CLOCK_DEVIATION**2
    return (products - slopes * angles / weight) / information


@step
def _remove_clock(errors: ComplexArray, layout: Layout, clock: float) -> None:
    streams, symbols, count = errors.shape
    for pilot in range(count):
        slope = 2 * np.pi * clock * layout.pilot_frequencies[pilot]
        stride = turn(slope * layout.symbol_length)
        for stream in range(streams):
            factor = turn(slope * layout.ages[stream, 0])
            for symbol in range(symbols):
                errors[stream, symbol, pilot] *= factor
                factor *= stride


@step
def _smooth_phase(sums: ComplexArray, variance: float, phase: RealArray) -> float:
    count = len(phase)
    if count < 3:
        for symbol in range(count):
            phase[symbol] = angle_of(sums[symbol])
        return 0.0
    middle, steps, mean = (count - 1) / 2, 0j, 0j
    for symbol in range(1, count):
        steps += sums[symbol] * sums[symbol - 1].conjugate()
    rate = angle_of(steps)
    for symbol in range(count):
        sums[symbol] *= turn(-rate * (symbol - middle))
        mean += sums[symbol]
    moment = squares = 0.0
    for symbol in range(count):
        phase[symbol] = angle_of(sums[symbol] * mean.conjugate())
        moment, squares = moment + phase[symbol] * (symbol - middle), squares + phase[symbol] ** 2
    tilt = moment / (count * (count * count - 1) / 12)
    kept = max(0.0, 1 - variance / (max(squares - tilt * moment, 0.0) / (count - 2) + _TINY))
    level = angle_of(mean)
    for symbol in range(count):
        time = symbol - middle
        phase[symbol] = level + (rate + tilt) * time + kept * (phase[symbol] - tilt * time)
    return rate + tilt
