"""The delay-domain channel estimate. The plain twins are `fit_channel` and `mean_delay`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdrkit.core.estimation.delay import DelayWindow, comb_basis
from sdrkit.core.signals.shifts import phasor
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.kernels.compiler import step
from sdrkit.link.kernels.lanes import (
    LANES,
    Planes,
    conjugate,
    item,
    load,
    splat,
    store,
    times_real,
    to_planes,
    total,
)


class Fit(NamedTuple):
    """The training and each stream's basis, padded with zeros to the largest comb and rank."""

    first_symbols: IntArray
    repeats: int
    comb_sizes: IntArray
    combs: IntArray
    inverse_training: ComplexArray
    training_power: RealArray
    ranks: IntArray
    analysis: Planes  # a row for each stream and basis function
    synthesis: Planes
    freedom: int
    error_gain: float
    has_neighbour: Planes
    delay_per_radian: float


class Spectra(NamedTuple):
    """A frame after the FFT: a row for each group of symbols, output and bin."""

    values: Planes
    rows: IntArray  # the row of each used subcarrier
    size: int
    outputs: int
    padded_outputs: int


def plan_fit(waveform: Waveform, windows: Sequence[DelayWindow]) -> Fit:
    training, streams = waveform.training, waveform.streams
    bases = [comb_basis(waveform, stream, window.width) for stream, window in enumerate(windows)]
    ranks = np.array([min(w.rank, len(basis[1])) for w, basis in zip(windows, bases, strict=True)])
    sizes = np.array([len(comb) for comb in training.combs])
    combs, inverse = (
        np.zeros((streams, sizes.max()), np.int64),
        np.zeros((streams, sizes.max()), "c8"),
    )
    analysis = np.zeros((streams, ranks.max(), sizes.max()), np.complex64)
    synthesis = np.zeros((streams, ranks.max(), len(waveform.subcarriers)), np.complex64)
    for stream, (comb, rank) in enumerate(zip(training.combs, ranks, strict=True)):
        ramp = phasor(-windows[stream].centre * waveform.subcarriers / waveform.fft_size)
        combs[stream, : len(comb)], inverse[stream, : len(comb)] = comb, 1 / training.sent[stream]
        analysis[stream, :rank, : len(comb)] = bases[stream][0].T[:rank] * ramp[comb].conj()
        synthesis[stream, :rank] = bases[stream][1][:rank] * ramp
    spacings = np.diff(waveform.subcarriers, append=waveform.fft_size * 2)
    return Fit(
        first_symbols=training.slots * training.repeats,
        repeats=training.repeats,
        comb_sizes=sizes,
        combs=combs,
        inverse_training=inverse,
        training_power=training.energies / sizes,
        ranks=ranks,
        analysis=to_planes(analysis),
        synthesis=to_planes(synthesis),
        freedom=int(np.sum(training.repeats * sizes - ranks)),
        error_gain=float(np.mean(ranks / (training.repeats * training.energies))),
        has_neighbour=to_planes(spacings == spacings.min()),
        delay_per_radian=float(-waveform.fft_size / (2 * np.pi * spacings.min())),
    )


@step
def spectrum_row(spectra: Spectra, group: int, output: int, position: int) -> int:
    bin_row = spectra.rows[np.uint64(position)]
    return (group * spectra.padded_outputs + output) * spectra.size + bin_row


@step
def fill_ramp(subcarriers: IntArray, cycles: float, ramp: Planes) -> None:
    """Fill `ramp` with the response of a delay that lags each subcarrier by `cycles` more."""
    subcarrier, angle = subcarriers[0], -2 * np.pi * cycles
    stride = complex(np.cos(angle), np.sin(angle))
    turn = complex(np.cos(angle * subcarrier), np.sin(angle * subcarrier))
    for position in range(len(subcarriers)):
        while subcarrier < subcarriers[position]:
            turn, subcarrier = turn * stride, subcarrier + 1
        ramp[0, 0, position], ramp[0, 1, position] = turn.real, turn.imag


@step
def fit_channel(
    spectra: Spectra, plan: Fit, ramp: Planes, scratch: Planes, channel: Planes
) -> float:
    """Fill `channel`, a row for each stream and output, and return the noise variance.

    `ramp` is the phase that the frame's fraction of a sample adds.
    """
    most = len(plan.analysis) // len(plan.ranks)
    residual = 0.0
    for stream in range(len(plan.ranks)):
        for output in range(spectra.outputs):
            energy = _observe(spectra, plan, ramp, stream, output, scratch)
            for basis in range(plan.ranks[stream]):
                sums = splat(0)
                for at in range(0, plan.analysis.shape[-1], LANES):
                    sums = sums + load(scratch, 0, at) * load(
                        plan.analysis, stream * most + basis, at
                    )
                weight = total(sums)
                scratch[1, 0, basis], scratch[1, 1, basis] = weight.real, weight.imag
                energy -= plan.repeats * (
                    np.float64(weight.real) ** 2 + np.float64(weight.imag) ** 2
                )
            residual += energy * plan.training_power[stream]
            for at in range(0, plan.synthesis.shape[-1], LANES):
                sums = splat(0)
                for basis in range(plan.ranks[stream]):
                    shape = load(plan.synthesis, stream * most + basis, at)
                    sums = sums + shape * splat(item(scratch, 1, basis))
                store(channel, stream * spectra.outputs + output, at, sums * load(ramp, 0, at))
    return residual / (plan.freedom * spectra.outputs)


@step
def _observe(
    spectra: Spectra, plan: Fit, ramp: Planes, stream: int, output: int, into: Planes
) -> float:
    """Put least squares, averaged over the repeats, in row 0. Return the repeats' energy."""
    energy, share = 0.0, np.float32(1 / plan.repeats)
    for tooth in range(plan.comb_sizes[stream]):
        position, mean = plan.combs[stream, tooth], np.complex64(0)
        for symbol in range(plan.first_symbols[stream], plan.first_symbols[stream] + plan.repeats):
            row = spectrum_row(spectra, symbol // LANES, output, position)
            value = item(spectra.values, row, symbol % LANES) * plan.inverse_training[stream, tooth]
            energy += value.real * value.real + value.imag * value.imag
            mean += value
        mean *= item(ramp, 0, position).conjugate()
        into[0, 0, tooth], into[0, 1, tooth] = mean.real * share, mean.imag * share
    return energy


@step
def power_and_delay(channel: Planes, plan: Fit, used: int) -> tuple[float, float]:
    """Return the mean power and the mean delay. `channel` needs a spare block of lanes."""
    power = turn = splat(0)
    for row in range(len(channel)):
        for at in range(0, used, LANES):
            here = conjugate(load(channel, row, at))
            power = power + load(channel, row, at) * here
            turn = turn + times_real(
                load(channel, row, at + 1) * here, load(plan.has_neighbour, 0, at)
            )
    whole = total(turn)
    delay = np.arctan2(whole.imag, whole.real) * plan.delay_per_radian
    return total(power).real / (len(channel) * used), delay
