"""An array captured a few antennas at a time, while a signal repeats."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sdrkit.calibration.correction import corrected_blocks
from sdrkit.calibration.model import Calibration
from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray
from sdrkit.radios.alignment import aligned, padded_slice, phase_track, without_dc
from sdrkit.radios.base import ATTEMPTS, Radio, RadioFaultError, first_samples
from sdrkit.radios.emulated.switches import Switch

_PHASE_WINDOW = 1024


def slot_count(antennas: int, radio: Radio) -> int:
    """Return how many captures it takes to visit every antenna."""
    if radio.settings.channels < 2:
        raise InputError(
            f"a switched array needs two channels, one of them for the reference antenna, but "
            f"{radio.name} has one. Use a radio with two, or a played array."
        )
    return -(-antennas // (radio.settings.channels - 1))


class SwitchedArray(Radio):
    """Channel 0 of `radio` stays on a reference antenna, which is no part of the array.

    In slot s the other C - 1 channels see the antennas from s (C - 1) on. The signal must repeat
    every `period` samples, and the channel must hold still through a sweep. With two channels,
    every antenna has the same chain, whose error then cancels. With more, `chains` must give the
    errors of the radio's channels. Once made, the array owns the radio.
    """

    def __init__(
        self,
        radio: Radio,
        switch: Switch,
        antennas: int,
        period: int,
        chains: Calibration | None = None,
    ) -> None:
        super().__init__()
        self.radio, self._switch, self._period, self._chains = radio, switch, period, chains
        self._slots = slot_count(antennas, radio)
        self.share_warnings(radio)
        self.tx_channels = radio.tx_channels
        gains = radio.settings.gains_db
        self.settings = replace(
            radio.settings,
            channels=antennas,
            gains_db=gains and tuple(np.resize(gains[1:], antennas).tolist()),
            radio=f"{radio.name} switched",
            tuning=radio.settings.tuning if radio.settings.channels > 2 else None,
        )
        if chains:
            self.warnings += chains.mismatches(radio.settings)
        elif radio.settings.channels > 2:
            self.warn(
                "The switched antennas use several chains whose errors are unknown, so angles "
                "will be wrong. Give radio.chain_calibration, or use two channels."
            )

    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        """A sweep is longer than a period, so that it holds the frame that its start cuts."""
        sweeps = (self.snapshot(self._period + self._period // 4) for _ in itertools.count())
        return first_samples(sweeps, samples)

    def snapshot(self, samples: int) -> Block:
        def again(length: int) -> Block:
            # A little over one period more, because the transmitter's clock is not ours.
            return self.radio.snapshot(length + self._period + self._period // 64)

        self._switch.select(0)
        sweep = self._sweep(self.radio.snapshot(max(samples, self._period)), again)
        return replace(sweep, data=sweep.data[:, :samples])

    def transmit(self, samples: ComplexArray) -> None:
        self.radio.transmit(samples)
        self._period = np.shape(samples)[1]

    def stop_transmitting(self) -> None:
        self.radio.stop_transmitting()

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        def again(length: int) -> Block:
            capture = self.radio.downlink(burst)
            # The burst may lie anywhere in each capture, so there must be room to slide.
            slack = max(capture.length, length) - np.shape(burst)[1]
            data = padded_slice(without_dc(capture.samples), -slack, length + 3 * slack)
            return replace(capture, data=data)

        self._switch.select(0)
        return self._sweep(self.radio.downlink(burst, at), again)

    def locks(self) -> dict[str, bool]:
        return self.radio.locks()

    def close(self) -> None:
        self.radio.close()

    def _sweep(self, first: Block, capture: Callable[[int], Block]) -> Block:
        slots = [self._corrected(first)]
        for slot in range(1, self._slots):
            self._switch.select(slot)
            slots.append(self._tied(slot, slots[0][0], capture))
        return Block(np.vstack([slot[1:] for slot in slots])[: self.settings.channels], first.start)

    def _tied(
        self, slot: int, reference: ComplexArray, capture: Callable[[int], Block]
    ) -> ComplexArray:
        """Capture one slot, and give it the timing, frequency and phase that slot 0 had."""
        for _ in range(ATTEMPTS):
            if found := aligned(self._corrected(capture(len(reference))), reference):
                samples = found[0]
                return samples * phase_track(samples[:1], reference, _PHASE_WINDOW).conj()
        raise RadioFaultError(
            f"channel 0 did not hear the same signal in slot {slot} as in slot 0. Check the "
            f"reference antenna, and that the transmitter repeats every {self._period:,} samples."
        )

    def _corrected(self, block: Block) -> ComplexArray:
        if self._chains is None:
            return without_dc(block.samples)
        parts = corrected_blocks([block], self._chains)
        return without_dc(np.hstack([part.samples for part in parts]))
