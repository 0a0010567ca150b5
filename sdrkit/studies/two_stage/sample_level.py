"""Does the streaming receiver's EVM match the SINR that the theory predicts?"""

from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from sdrkit.core.channels.tapped import TappedChannel
from sdrkit.core.combining.two_stage import lmmse_second_stage, stream_sinr, wideband_first_stage
from sdrkit.core.linalg import complex_normal, hermitian
from sdrkit.core.metrics import decibels
from sdrkit.core.precoding.single_user import wideband_precoder
from sdrkit.core.signals.waveforms import TRANSMIT_RMS, Waveform
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.link.receiver import Receiver
from sdrkit.link.transmitter import transmit_frames
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.two_stage.settings import ChannelSettings, Snr
from sdrkit.studies.two_stage.site import draw_site

_SILENCE = 300


class Settings(ChannelSettings):
    """The default frame, sent `frames` times through one block's channel on flat beams."""

    trials: TrialCount = 100
    snr_db: Sweep[Snr] = (0, 5, 10, 15, 20)
    frames: Annotated[int, Field(ge=1, le=200)] = 4

    @model_validator(mode="after")
    def _frame_fits(self) -> "Settings":
        prefix = _waveform(self.streams).prefix
        if self.taps > prefix:
            raise ValueError(f"taps is {self.taps}, over the frame's prefix of {prefix}. Lower it")
        return self


@lru_cache(maxsize=4)
def _waveform(streams: int) -> Waveform:
    return load_waveform("default", streams=streams)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    waveform = _waveform(settings.streams)
    band = waveform.subcarriers[waveform.data_positions], waveform.fft_size
    channel = draw_site(settings, rng).channels(0.0, rng)[0]
    beams = wideband_precoder(channel.taps, settings.streams) / np.sqrt(settings.streams)
    precoded = TappedChannel(channel.taps @ beams)
    response, clean = precoded.response(*band), _received(waveform, precoded, settings.frames)
    reduced = hermitian(wideband_first_stage(response, settings.nc)) @ response
    predicted, measured = [], []
    for noise in 10 ** (-np.array(settings.snr_db) / 10):
        sinr = stream_sinr(lmmse_second_stage(reduced, noise), reduced, noise)
        predicted.append(np.mean(1 / np.maximum(sinr, 1e-30), axis=0))
        measured.append(_error_power(waveform, settings.nc, clean, noise, rng))
    return {"predicted": decibels(predicted), "measured": decibels(measured)}


def _received(waveform: Waveform, precoded: TappedChannel, frames: int) -> ComplexArray:
    sent = np.hstack(list(transmit_frames(waveform, frames, seed=0)))
    sent = np.pad(sent, ((0, 0), (_SILENCE, _SILENCE)))
    return np.sum([tap @ np.roll(sent, delay, -1) for delay, tap in enumerate(precoded.taps)], 0)


def _error_power(
    waveform: Waveform, nc: int, clean: ComplexArray, noise: float, rng: np.random.Generator
) -> RealArray:
    """Return each stream's error, or NaN if no frame is found. `noise` is per subcarrier."""
    per_sample = noise * TRANSMIT_RMS**2 * waveform.fft_size / len(waveform.subcarriers)
    samples = clean + np.sqrt(per_sample) * complex_normal(rng, clean.shape)
    samples *= TRANSMIT_RMS / np.sqrt(np.mean(np.abs(samples) ** 2))
    receiver = Receiver(waveform, nc=nc, seed=0, threads=1)
    errors = [frame.error_power for frame in receiver.frames([samples.astype(np.complex64)])]
    return np.mean(errors, axis=0) if errors else np.full(waveform.streams, np.nan)


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def curve(key: str, stream: int) -> Series:
        name = f"stream {stream}"
        name, like = (name, None) if key == "measured" else (f"{name}, {key}", name)
        return trials.series(name, settings.snr_db, lambda means: means[key][:, stream], like=like)

    def gap(stream: int) -> Series:
        return trials.series(
            f"stream {stream}",
            settings.snr_db,
            lambda means: (means["measured"] - means["predicted"])[:, stream],
        )

    streams = range(settings.streams)
    curves = [curve(key, stream) for stream in streams for key in ("measured", "predicted")]
    within = np.mean(np.abs(trials["measured"] - trials["predicted"]) <= 1)
    note = f"Of all the single channels, streams and SNRs, {within:.0%} agree within 1 dB."
    return [
        Panel("EVM, and the band's mean of 1 / SINR", "SNR, dB", "EVM, dB", curves),
        Panel(
            "Measured less predicted", "SNR, dB", "gap, dB", [gap(s) for s in streams], note=note
        ),
    ]


study = Study(
    name="sample-level",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 12},
)
