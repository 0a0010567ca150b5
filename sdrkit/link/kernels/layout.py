"""Where a frame's values lie after the FFT.

The kernels work on bins: every subcarrier from the lowest used one to the highest, with zero
weights on those that are empty. Spectra have a row for each symbol and output.
"""

from typing import NamedTuple

import numpy as np

from sdrkit.core.signals.phase_tracking import symbol_ages
from sdrkit.core.signals.waveforms import Waveform
from sdrkit.core.types import ComplexArray, IntArray, RealArray
from sdrkit.link.kernels.lanes import LANES


class Layout(NamedTuple):
    outputs: int
    bins: int
    lowest_subcarrier: int
    fft_size: int
    symbol_length: int
    training_symbols: int
    data_lanes: IntArray  # copies of 16 bins that pick out the data: from where, and to where
    last_data_bins: IntArray  # those that are left, since a whole copy would not fit
    pilot_bins: IntArray
    pilot_frequencies: RealArray  # in cycles per sample
    pilot_values: ComplexArray
    ages: RealArray


def used_bins(waveform: Waveform) -> IntArray:
    return (waveform.subcarriers - waveform.subcarriers[0]).astype(np.int64)


def plan_layout(waveform: Waveform, outputs: int) -> Layout:
    bins = used_bins(waveform)
    data_lanes, last_data_bins = _plan_copies(bins[waveform.data_positions])
    return Layout(
        outputs=outputs,
        bins=int(bins[-1]) + 1,
        lowest_subcarrier=int(waveform.subcarriers[0]),
        fft_size=waveform.fft_size,
        symbol_length=waveform.prefix + waveform.fft_size,
        training_symbols=waveform.training_starts.size,
        data_lanes=data_lanes,
        last_data_bins=last_data_bins,
        pilot_bins=bins[waveform.pilots],
        pilot_frequencies=waveform.subcarriers[waveform.pilots] / waveform.fft_size,
        pilot_values=np.ascontiguousarray(waveform.pilot_values, np.complex64),
        ages=symbol_ages(waveform),
    )


def _plan_copies(bins: IntArray) -> tuple[IntArray, IntArray]:
    """A copy may run past a pilot or an empty bin. The next one begins there and overwrites it."""
    copies, done = [], 0
    while done + LANES <= len(bins):
        copies.append((bins[done], done))
        done += int(np.sum(bins[done : done + LANES] == bins[done] + np.arange(LANES)))
    return np.array(copies, np.int64).reshape(-1, 2), bins[done:]
