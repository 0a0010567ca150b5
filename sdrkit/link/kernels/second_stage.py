"""Unbiased LMMSE. The plain twin is `equalisation.equalise`."""

import numpy as np

from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import (
    LANES,
    Planes,
    add_product,
    conjugate,
    item,
    load,
    over_real,
    splat,
    store,
)
from sdrkit.link.kernels.layout import Layout
from sdrkit.link.kernels.transposes import prefetch, store_complex
from sdrkit.link.kernels.turns import ramp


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
def equalise_pilots(
    spectra: Planes, layout: Layout, weights: Planes, scratch: Planes, pilots: ComplexArray
) -> None:
    """Fill `pilots`, of shape (streams, data symbols, pilots).

    `scratch` needs a row for each row of `weights` and each output, and one more.
    """
    streams, symbols, count = pilots.shape
    heard, result = len(weights), len(weights) + layout.outputs
    _pick_pilots(weights, layout, scratch)
    for symbol in range(symbols):
        first = (layout.training_symbols + symbol) * layout.outputs
        _pick_pilots(spectra[first : first + layout.outputs], layout, scratch[heard:])
        for stream in range(streams):
            for at in range(0, count, LANES):
                value = splat(0)
                for output in range(layout.outputs):
                    weight = load(scratch, stream * layout.outputs + output, at)
                    value = add_product(value, weight, load(scratch, heard + output, at))
                store(scratch, result, at, value)
            for pilot in range(count):
                pilots[stream, symbol, pilot] = item(scratch, result, pilot)


@step
def _pick_pilots(bins: Planes, layout: Layout, picked: Planes) -> None:
    for row in range(len(bins)):
        for pilot, at in enumerate(layout.pilot_bins):
            value = item(bins, row, at)
            picked[row, 0, pilot], picked[row, 1, pilot] = value.real, value.imag


@step
def equalise_data(
    spectra: Planes,
    layout: Layout,
    weights: Planes,
    phase: RealArray,
    clock: float,
    scratch: Planes,
    symbols: ComplexArray,
) -> None:
    """Fill `symbols`, of shape (streams, data symbols, data subcarriers), without the drift."""
    for stream in range(len(symbols)):
        for symbol in range(symbols.shape[1]):
            first = (layout.training_symbols + symbol) * layout.outputs
            slope = 2 * np.pi * clock * layout.ages[stream, symbol] / layout.fft_size
            turns, stride = ramp(slope * layout.lowest_subcarrier - phase[stream, symbol], slope)
            for at in range(0, layout.bins, LANES):
                prefetch(symbols[stream, symbol], at)
                prefetch(symbols[stream, symbol], at + LANES // 2)
                value = splat(0)
                for output in range(layout.outputs):
                    weight = load(weights, stream * layout.outputs + output, at)
                    value = add_product(value, weight, load(spectra, first + output, at))
                store(scratch, 0, at, value * turns)
                turns = turns * stride
            _pick_data(scratch, layout, symbols[stream, symbol])


@step
def _pick_data(bins: Planes, layout: Layout, data: ComplexArray) -> None:
    for copy in range(len(layout.data_lanes)):
        store_complex(data, layout.data_lanes[copy, 1], load(bins, 0, layout.data_lanes[copy, 0]))
    rest = data[len(data) - len(layout.last_data_bins) :]
    for n in range(len(rest)):
        rest[n] = item(bins, 0, layout.last_data_bins[n])
