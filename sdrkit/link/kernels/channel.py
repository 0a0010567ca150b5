"""The delay-domain channel estimate. The plain twins are `fit_channel` and `mean_delay`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdrkit.core.estimation.delay import DelayWindow, comb_basis
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import IntArray, RealArray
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
from sdrkit.link.kernels.layout import Layout, used_bins
from sdrkit.link.kernels.turns import angle_of, ramp

# The rows of scratch memory.
_RAMP, _OBSERVED, _WEIGHTS = range(3)


class Fit(NamedTuple):
    """The training and each stream's basis, over all bins. The training is zero off a comb."""

    first_symbols: IntArray
    repeats: int
    sent: Planes  # a row for each stream
    inverse_sent: Planes  # divided by the repeats too
    centres: RealArray
    first_shapes: IntArray  # each stream's first row of the basis, and the end of the last
    shapes: Planes  # a real row for each basis function
    freedom: int
    error_gain: float
    used: int
    has_neighbour: Planes
    neighbour_step: int


def plan_fit(waveform: Waveform, windows: Sequence[DelayWindow]) -> Fit:
    training, bins = waveform.training, used_bins(waveform)
    sent = np.zeros((waveform.streams, bins[-1] + 1), np.complex64)
    sent[:, bins] = training.values.sum(axis=0)
    shapes = []
    for stream, window in enumerate(windows):
        synthesis = comb_basis(waveform, stream, window.width)[1][: window.rank]
        shapes.append(np.zeros((len(synthesis), sent.shape[-1]), np.float32))
        shapes[-1][:, bins] = synthesis.real
    ranks, spacings = np.array([len(each) for each in shapes]), np.diff(bins)
    has_neighbour = np.isin(np.arange(sent.shape[-1]), bins[:-1][spacings == spacings.min()])
    return Fit(
        first_symbols=training.slots * training.repeats,
        repeats=training.repeats,
        sent=to_planes(sent),
        inverse_sent=to_planes((sent != 0) / np.where(sent == 0, 1, training.repeats * sent)),
        centres=np.array([window.centre for window in windows], float),
        first_shapes=np.cumsum([0, *ranks]),
        shapes=to_planes(np.concatenate(shapes)),
        freedom=int(training.repeats * np.count_nonzero(sent) - ranks.sum()),
        error_gain=float(np.mean(ranks / (training.repeats * training.energies))),
        used=len(bins),
        has_neighbour=to_planes(has_neighbour),
        neighbour_step=int(spacings.min()),
    )


@step
def fit_channel(
    spectra: Planes, layout: Layout, plan: Fit, shift: float, scratch: Planes, channel: Planes
) -> float:
    """Fill `channel`, a row for each stream and output, and return the noise variance.

    `shift` moves the delay windows. `scratch` needs three rows.
    """
    residual = 0.0
    for stream in range(len(plan.centres)):
        turns, stride = ramp(0.0, -2 * np.pi * (plan.centres[stream] + shift) / layout.fft_size)
        for at in range(0, layout.bins, LANES):
            store(scratch, _RAMP, at, turns)
            turns = turns * stride
        for output in range(layout.outputs):
            row = stream * layout.outputs + output
            first = plan.first_symbols[stream] * layout.outputs + output
            _observe(spectra, first, layout, plan, stream, scratch)
            _project(layout, plan, stream, scratch, channel, row)
            residual += _residual(spectra, first, layout, plan, stream, channel, row)
    return residual / (plan.freedom * layout.outputs)


@step
def _observe(
    spectra: Planes, first: int, layout: Layout, plan: Fit, stream: int, scratch: Planes
) -> None:
    """Find least squares, averaged over the repeats and moved to a delay of zero."""
    for at in range(0, layout.bins, LANES):
        heard = splat(0)
        for repeat in range(plan.repeats):
            heard = heard + load(spectra, first + repeat * layout.outputs, at)
        heard = heard * load(plan.inverse_sent, stream, at)
        store(scratch, _OBSERVED, at, heard * conjugate(load(scratch, _RAMP, at)))


@step
def _project(
    layout: Layout, plan: Fit, stream: int, scratch: Planes, channel: Planes, row: int
) -> None:
    """The basis is orthonormal on the comb, so the same rows analyse and synthesise."""
    first, rank = (
        plan.first_shapes[stream],
        plan.first_shapes[stream + 1] - plan.first_shapes[stream],
    )
    for k in range(rank):
        sums = splat(0)
        for at in range(0, layout.bins, LANES):
            sums = sums + times_real(load(scratch, _OBSERVED, at), load(plan.shapes, first + k, at))
        weight = total(sums)
        scratch[_WEIGHTS, 0, k], scratch[_WEIGHTS, 1, k] = weight.real, weight.imag
    for at in range(0, layout.bins, LANES):
        sums = splat(0)
        for k in range(rank):
            weight = splat(item(scratch, _WEIGHTS, k))
            sums = sums + times_real(weight, load(plan.shapes, first + k, at))
        store(channel, row, at, sums * load(scratch, _RAMP, at))


@step
def _residual(
    spectra: Planes, first: int, layout: Layout, plan: Fit, stream: int, channel: Planes, row: int
) -> float:
    energy = splat(0)
    for at in range(0, layout.bins, LANES):
        sent = load(plan.sent, stream, at)
        on_comb = times_real(sent * load(plan.inverse_sent, stream, at), splat(plan.repeats))
        for repeat in range(plan.repeats):
            heard = times_real(load(spectra, first + repeat * layout.outputs, at), on_comb)
            error = heard - sent * load(channel, row, at)
            energy = energy + error * conjugate(error)
    return total(energy).real


@step
def power_and_delay(channel: Planes, layout: Layout, plan: Fit) -> tuple[float, float]:
    """Return the mean power and the mean delay. `channel` needs `neighbour_step` spare bins."""
    power = turning = splat(0)
    for row in range(len(channel)):
        for at in range(0, layout.bins, LANES):
            here = conjugate(load(channel, row, at))
            power = power + load(channel, row, at) * here
            change = load(channel, row, at + plan.neighbour_step) * here
            turning = turning + times_real(change, load(plan.has_neighbour, 0, at))
    delay = -angle_of(total(turning)) * layout.fft_size / (2 * np.pi * plan.neighbour_step)
    return total(power).real / (len(channel) * plan.used), delay
