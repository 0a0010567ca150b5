"""What do phase error, delay skew and drift cost, and what does calibration win back?"""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.tracking.settings import TrackingSettings
from sdrkit.calibration.tracking.tracker import BURST_SAMPLES
from sdrkit.core.metrics import decibels
from sdrkit.core.signals.shifts import delayed
from sdrkit.core.streams import Block
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.experiments.receiving.settings import ReceiverSettings
from sdrkit.radios.base import RadioRequest
from sdrkit.radios.sim.radio import SimRadio, open_sim
from sdrkit.studies.curves import Means, Panel, Series, Trials
from sdrkit.studies.study import Study, StudySettings, Sweep, TrialCount

WITHOUT, WITH = "without calibration", "with calibration"
_FRAMES_IN_A_DRIFT = 7
_DRIFT_SECONDS = 0.1

_ERRORS = {
    "phase error": "RMS phase error, degrees",
    "delay skew": "RMS delay skew, samples",
    "drift": "drift of the fastest chain in one beam interval, degrees",
}
_MEASURES = {
    "Angle error": "mean angle error, degrees",
    "EVM": "EVM, dB",
    "Energy that Q captures": "captured, %",
    "Updates of Q": "updates",
}
_NOTES = {
    "EVM against phase error": "Pilots absorb a fixed phase: calibration changes nothing.",
    "Energy that Q captures against phase error": "Q comes from pilots, so it is the same too.",
    "Energy that Q captures against delay skew": "Skew spreads the signal over more dimensions.",
    "Angle error against drift": "Here, calibration means tracking from a burst before each frame.",
    "EVM against drift": "The receiver renews Q when it captures less, which bounds the loss.",
}


class Settings(StudySettings):
    """The simulator's street scene with a still user, and one kind of error at a time."""

    trials: TrialCount = 12
    antennas: int = Field(16, ge=4, le=64)
    snr_db: float = Field(20.0, ge=0, le=60)
    phase_error_deg: Sweep[Annotated[float, Field(ge=0, le=180)]] = (0, 5, 10, 20, 45, 90)
    delay_skew_samples: Sweep[Annotated[float, Field(ge=0, le=4)]] = (0, 0.25, 0.5, 1, 2, 3)
    drift_deg: Sweep[Annotated[float, Field(ge=0, le=180)]] = (0, 20, 45, 90, 135, 180)

    @property
    def sweeps(self) -> dict[str, tuple[float, ...]]:
        values = self.phase_error_deg, self.delay_skew_samples, self.drift_deg
        return dict(zip(_ERRORS, values, strict=True))


@dataclass(frozen=True, eq=False)
class _Captures:
    """What perfect chains receive: a frame on the air, and the calibration source."""

    radio: SimRadio
    frame: ComplexArray
    source: ComplexArray


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    clean = _capture(settings, rng)
    draws, rates = rng.standard_normal(settings.antennas), rng.uniform(-1, 1, settings.antennas)
    # A delay that all chains share is no skew, and would move the frame out of the capture.
    draws = (draws - draws.mean()) / draws.std()
    rates /= np.abs(rates).max()
    outcomes = {
        "phase error": [
            _fixed(clean, np.radians(x) * draws, 0 * draws) for x in settings.phase_error_deg
        ],
        "delay skew": [_fixed(clean, 0 * draws, x * draws) for x in settings.delay_skew_samples],
        "drift": [_drifting(clean, np.radians(x) * rates) for x in settings.drift_deg],
    }
    return {error: np.array(values) for error, values in outcomes.items()}


def _capture(settings: Settings, rng: np.random.Generator) -> _Captures:
    options = f"chains=perfect,speed=0,snr_db={settings.snr_db},seed={rng.integers(2**31)}"
    radio = open_sim(options, RadioRequest(channels=settings.antennas))
    assert radio.beacon_waveform
    frame = radio.snapshot(2 * radio.beacon_waveform.frame_length - 256).samples
    radio.use_calibration_source(True)
    return _Captures(radio, frame, radio.snapshot(8 * BURST_SAMPLES).samples)


def _fixed(clean: _Captures, phases: RealArray, delays: RealArray) -> list[RealArray]:
    gains = np.exp(1j * phases).astype(np.complex64)[:, None]
    frame, source = (gains * delayed(each, delays) for each in (clean.frame, clean.source))
    measured = calibrate([Block(source)], clean.radio.settings)
    return [_receive(clean, [Block(frame)], calibration) for calibration in (None, measured)]


def _drifting(clean: _Captures, final_phases: RealArray) -> list[RealArray]:
    blocks = []
    for index, share in enumerate(np.linspace(0, 1, _FRAMES_IN_A_DRIFT)):
        gains = np.exp(1j * share * final_phases).astype(np.complex64)[:, None]
        start = round(share * _DRIFT_SECONDS * (clean.radio.settings.sample_rate or 0))
        burst = clean.source[:, index * BURST_SAMPLES :][:, :BURST_SAMPLES]
        blocks += [
            Block(gains * burst, start, True),
            Block(gains * clean.frame, start + BURST_SAMPLES),
        ]
    perfect = Calibration.from_gains(np.ones(len(final_phases)))
    tracking = TrackingSettings()
    return [_receive(clean, blocks, None), _receive(clean, blocks, perfect, tracking)]


def _receive(
    clean: _Captures,
    blocks: list[Block],
    calibration: Calibration | None,
    tracking: TrackingSettings | None = None,
) -> RealArray:
    """Return the values of `_MEASURES`, with the EVM as a power."""
    radio = clean.radio
    assert radio.beacon_waveform
    reception = Reception(
        radio.beacon_waveform,
        radio.settings,
        ReceiverSettings(tracking=tracking),
        calibration=calibration,
        array=radio.array,
        seed=radio.beacon_seed,
        threads=1,
    )
    for block in blocks:
        reception.push(block)
    reception.flush()
    history = reception.history
    link = history.mean_error_power.mean(), 100 * history.mean_captured_share
    updates = history.renewal_counts.total()
    if len(blocks) > 1:
        # Angles are found at a renewal of Q, so ask for one at the end of the drift.
        again = replace(blocks[-1], start=blocks[-1].stop + 1)
        reception.receiver.renew_at(again.start)
        reception.push(again)
        reception.flush()
    error = abs(reception.result().summary["aoa_deg"][0] - radio.truth.line_of_sight_deg(0.0))
    return np.array([error, *link, updates])


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    return [
        _panel(trials, error, x, measure)
        for error, x in settings.sweeps.items()
        for measure in _MEASURES
        if measure != "Updates of Q" or error == "drift"
    ]


def _panel(trials: Trials, error: str, x: tuple[float, ...], measure: str) -> Panel:
    def curve(name: str) -> Series:
        def values(means: Means) -> RealArray:
            chosen = means[error][:, (WITHOUT, WITH).index(name), list(_MEASURES).index(measure)]
            return decibels(chosen) if measure == "EVM" else chosen

        return trials.series(name, x, values)

    title = f"{measure} against {error}"
    curves = [curve(WITHOUT), curve(WITH)]
    return Panel(title, _ERRORS[error], _MEASURES[measure], curves, note=_NOTES.get(title, ""))


study = Study(
    name="calibration",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={
        "trials": 3,
        "phase_error_deg": [0, 20, 90],
        "delay_skew_samples": [0, 1, 3],
        "drift_deg": [0, 90, 180],
    },
)
