"""A model's antenna signals, played through real chains a few at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.fft

from sdrkit.core.errors import InputError
from sdrkit.core.signals.waveforms import TRANSMIT_RMS
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.radios.alignment import padded_slice
from sdrkit.radios.base import ATTEMPTS, Radio, RadioFaultError
from sdrkit.radios.emulated.loop import BAND, GUARD, LoopPass, recover, separable_lanes, sound

_PIECE = 1 << 14
_BURST = 1 << 17
# Pieces overlap by this much, so that no filter's edge shows where they are joined.
_OVERLAP = 32
_RECEIVE_LEVEL_DBFS = -18.0
# The gain goes up by the first while nothing is heard, and is left alone within the second.
_BLIND_STEP_DB, _CLOSE_ENOUGH_DB = 20.0, 3.0
_HIGHEST_PEAK = 0.95
_POOR_LOOP_DB = 25.0
_LOST_LOOP_DB = 6.0


class SilentLoopError(InputError):
    """The radio does not hear its own transmitter."""


class PlayedArray(Radio):
    """Behaves as `model` does, but every sample that it gives has been through `radio`.

    The radio's outputs must reach its inputs, by cable or over the air. The two sample rates need
    not agree. With `adjust_gain`, the receive gain is set to suit the loop; the transmit gain is
    never raised. Once made, the array owns both radios.
    """

    def __init__(self, model: Radio, radio: Radio, adjust_gain: bool = True) -> None:
        super().__init__()
        self.model, self.radio = model, radio
        self.share_warnings(radio)
        model.share_warnings(radio)
        self.settings = replace(model.settings, radio=f"{model.name} played through {radio.name}")
        self.tx_channels = model.tx_channels
        self.has_uplink = model.has_uplink
        self.has_calibration_source = model.has_calibration_source
        self.lanes = separable_lanes(self._first_sounding(adjust_gain))
        self._signal = self._error = 0.0
        self._has_warned = False

    @property
    def loop_snr_db(self) -> float:
        """The signal over all that the real chains have added to it, so far."""
        return _ratio_db(self._signal, self._error)

    def blocks(self, samples: int | None = None) -> Iterator[Block]:
        return map(self.play, self.model.blocks(samples))

    def transmit(self, samples: ComplexArray) -> None:
        self.model.transmit(samples)

    def stop_transmitting(self) -> None:
        self.model.stop_transmitting()
        self.radio.stop_transmitting()

    def downlink(self, burst: ComplexArray, at: float | None = None) -> Block:
        return self.play(self.model.downlink(burst, at))

    def uplink(self, burst: ComplexArray, at: float | None = None) -> Block:
        return self.play(self.model.uplink(burst, at))

    def use_calibration_source(self, enabled: bool) -> None:
        self.model.use_calibration_source(enabled)

    def play(self, block: Block) -> Block:
        """Return any block as it is after a pass through the real chains."""
        samples = block.samples
        pieces = []
        for first in range(0, block.length, _PIECE):
            length = min(_PIECE, block.length - first)
            piece = self._play_rows(padded_slice(samples, first - _OVERLAP, length + 2 * _OVERLAP))
            pieces.append(piece[:, _OVERLAP:-_OVERLAP])
        if self.loop_snr_db < _POOR_LOOP_DB and not self._has_warned:
            self._has_warned = True
            self.warn(
                f"The loop through {self.radio.name} has an SNR of only {self.loop_snr_db:.0f} dB, "
                "which limits the result. Raise radio.tx_gain_db, or use less attenuation."
            )
        return replace(block, data=np.hstack(pieces))

    def locks(self) -> dict[str, bool]:
        return self.radio.locks()

    def description(self) -> dict[str, Any]:
        return self.model.description()

    def close(self) -> None:
        with ExitStack() as radios:
            radios.callback(self.model.close)
            radios.callback(self.radio.close)

    def _first_sounding(self, adjust_gain: bool) -> LoopPass:
        radio, every_lane = self.radio, list(range(self.radio.tx_channels))
        if not every_lane:
            raise radio.cannot("transmit, which a played array needs")
        sounding = sound(radio, every_lane)
        for _ in range(ATTEMPTS if adjust_gain and radio.gain_range_db else 0):
            assert radio.gain_range_db and radio.settings.gains_db
            step = (
                _RECEIVE_LEVEL_DBFS - 20 * np.log10(sounding.level) if sounding else _BLIND_STEP_DB
            )
            gain = float(np.clip(round(radio.settings.gains_db[0] + step), *radio.gain_range_db))
            if abs(gain - radio.settings.gains_db[0]) < _CLOSE_ENOUGH_DB:
                break
            radio.set_gain(gain)
            sounding = sound(radio, every_lane)
        if sounding is None:
            raise SilentLoopError(
                f"{radio.name} does not hear its transmitter, so it cannot play an array. Cable "
                "each output to an input through an attenuator, or raise radio.tx_gain_db."
            )
        return sounding

    def _play_rows(self, rows: ComplexArray) -> ComplexArray:
        """Each row is sent at the same level, whatever its own, and scaled back afterwards."""
        lanes, length = len(self.lanes), rows.shape[1]
        size = scipy.fft.next_fast_len(max(length + 2 * GUARD, 4 * GUARD))
        rms = np.sqrt(np.mean(np.abs(rows) ** 2, axis=1, keepdims=True))
        peaks = np.abs(rows).max(axis=1, keepdims=True)
        scales = np.maximum(rms / TRANSMIT_RMS, peaks / _HIGHEST_PEAK)
        sent = np.zeros((-(-len(rows) // lanes) * lanes, size), np.complex64)
        sent[: len(rows), GUARD : GUARD + length] = rows / np.where(scales > 0, scales, 1)
        slots, most = sent.reshape(-1, lanes, size), max(_BURST // size, 1)
        heard = [self._play_slots(slots[at : at + most]) for at in range(0, len(slots), most)]
        return np.concatenate(heard).reshape(-1, size)[: len(rows), GUARD : GUARD + length] * scales

    def _play_slots(self, sent: ComplexArray) -> ComplexArray:
        signal = _energy_in_band(sent)
        for _ in range(ATTEMPTS):
            sounding = sound(self.radio, self.lanes, np.hstack(list(sent)))
            if sounding is None:
                continue
            heard = recover(sounding, sent)
            errors = _energy_in_band(heard - sent)
            if _ratio_db(signal.max(), errors.max()) > _LOST_LOOP_DB:
                self._signal += float(signal.sum())
                self._error += float(errors.sum())
                return heard
        raise RadioFaultError(
            f"what {self.radio.name} sends does not come back clearly enough to play an array. "
            "Check the cables from its outputs to its inputs, or raise radio.tx_gain_db."
        )


def _energy_in_band(slots: ComplexArray) -> RealArray:
    """Every real chain filters out the edges of the band, so the loop is not judged on them."""
    inside = np.abs(scipy.fft.fftfreq(slots.shape[-1])) < BAND / 2
    return np.sum(np.abs(scipy.fft.fft(slots)[..., inside]) ** 2, axis=(1, 2))


def _ratio_db(signal: float, error: float) -> float:
    return float(10 * np.log10(signal / error)) if signal and error else np.inf
