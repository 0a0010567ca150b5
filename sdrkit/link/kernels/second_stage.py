"""Unbiased LMMSE. The plain twin is `equalisation.equalise`."""

from typing import NamedTuple

import numpy as np

from sdrkit.core.signals.phase_tracking import symbol_ages
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.kernels.channel import Spectra, spectrum_row
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import (
    LANES,
    Lanes,
    Planes,
    conjugate,
    item,
    load,
    over_real,
    splat,
    store,
)
from sdrkit.link.kernels.transposes import COLLECTED, collect


class Layout(NamedTuple):
    """Where a frame's pilots and data are. The arrays are those of a Waveform."""

    subcarriers: IntArray
    data_positions: IntArray
    pilots: IntArray
    pilot_values: ComplexArray
    ages: RealArray
    training_symbols: int
    spacing: int
    fft_size: int


def plan_layout(waveform: Waveform) -> Layout:
    return Layout(
        waveform.subcarriers.astype(np.int64),
        waveform.data_positions.astype(np.int64),
        waveform.pilots.astype(np.int64),
        np.ascontiguousarray(waveform.pilot_values, np.complex64),
        symbol_ages(waveform),
        waveform.training_starts.size,
        waveform.prefix + waveform.fft_size,
        waveform.fft_size,
    )


@step
def solve(channel: Planes, noise: float, system: Planes, weights: Planes, gains: Planes) -> None:
    """Fill `weights` with W^H, and `gains` with the bias that it was divided by.

    This reduces [H^H H + noise I | H^H] by Gauss-Jordan elimination. The matrix is positive
    definite, so each pivot is real and no rows need exchanging.
    """
    streams = len(gains)
    outputs = len(channel) // streams
    width = streams + outputs
    for at in range(0, weights.shape[-1], LANES):
        for row in range(streams):
            for column in range(streams):
                entry = splat(noise if row == column else 0.0)
                for output in range(outputs):
                    adjoint = conjugate(load(channel, row * outputs + output, at))
                    entry = entry + adjoint * load(channel, column * outputs + output, at)
                    store(system, row * width + streams + output, 0, adjoint)
                store(system, row * width + column, 0, entry)
        for pivot in range(streams):
            inverse = over_real(splat(1), load(system, pivot * width + pivot, 0))
            for column in range(pivot + 1, width):
                scaled = load(system, pivot * width + column, 0) * inverse
                for row in range(streams):
                    rest = load(system, row * width + column, 0)
                    rest = rest - load(system, row * width + pivot, 0) * scaled
                    store(system, row * width + column, 0, scaled if row == pivot else rest)
        for row in range(streams):
            gain = splat(0)
            for output in range(outputs):
                weight = load(system, row * width + streams + output, 0)
                gain = gain + weight * load(channel, row * outputs + output, at)
            store(gains, row, at, gain)
            inverse = over_real(splat(1), gain)
            for output in range(outputs):
                weight = load(system, row * width + streams + output, 0)
                store(weights, row * outputs + output, at, weight * inverse)


@step
def _stream_lanes(
    spectra: Spectra, weights: Planes, stream: int, group: int, position: int
) -> Lanes:
    value = splat(0)
    for output in range(spectra.outputs):
        weight = splat(item(weights, stream * spectra.outputs + output, position))
        value = value + weight * load(
            spectra.values, spectrum_row(spectra, group, output, position), 0
        )
    return value


@step
def equalise_pilots(
    spectra: Spectra, layout: Layout, weights: Planes, scratch: Planes, pilots: ComplexArray
) -> None:
    """Fill `pilots`, of shape (streams, data symbols, pilots)."""
    streams, symbols, count = pilots.shape
    for stream in range(streams):
        for pilot in range(count):
            for at in range(0, layout.training_symbols + symbols, LANES):
                value = _stream_lanes(spectra, weights, stream, at // LANES, layout.pilots[pilot])
                store(scratch, 0, at, value)
            for symbol in range(symbols):
                pilots[stream, symbol, pilot] = item(scratch, 0, layout.training_symbols + symbol)


@step
def equalise_data(
    spectra: Spectra,
    layout: Layout,
    weights: Planes,
    phase: RealArray,
    clock: float,
    tile: Planes,
    symbols: ComplexArray,
) -> None:
    """Fill `symbols`, of shape (streams, data symbols, data subcarriers), without the drift."""
    streams, count, used = symbols.shape
    for stream in range(streams):
        for at in range(0, layout.training_symbols + count, LANES):
            first, subcarrier = at - layout.training_symbols, layout.subcarriers[0]
            for lane in range(LANES):
                symbol = min(max(first + lane, 0), count - 1)
                slope = 2 * np.pi * clock * layout.ages[stream, symbol] / layout.fft_size
                for row, angle in enumerate((slope * subcarrier - phase[stream, symbol], slope)):
                    tile[row, 0, lane], tile[row, 1, lane] = np.cos(angle), np.sin(angle)
            turn, stride = load(tile, 0, 0), load(tile, 1, 0)
            for k in range(used):
                position = layout.data_positions[k]
                while subcarrier < layout.subcarriers[np.uint64(position)]:
                    turn, subcarrier = turn * stride, subcarrier + 1
                value = _stream_lanes(spectra, weights, stream, at // LANES, position)
                store(tile, k % COLLECTED, 0, value * turn)
                if k % COLLECTED == COLLECTED - 1:
                    collect(tile, symbols[stream], first, k + 1 - COLLECTED)
            for k in range(used - used % COLLECTED, used):
                for symbol in range(max(first, 0), min(first + LANES, count)):
                    symbols[stream, symbol, k] = item(tile, k % COLLECTED, symbol - first)
