"""What rate do SOMP's hybrid beams reach on each estimate of the channel? (Fig. 5)"""

import numpy as np
from pydantic import model_validator

from sdrkit.core.combining.eigenbeams import strongest_modes
from sdrkit.core.combining.sparse_hybrid import (
    averaged_precoder,
    bandwidth_efficiency,
    somp_combiner,
    somp_precoder,
)
from sdrkit.core.combining.two_stage import lmmse_second_stage
from sdrkit.core.precoding.single_user import wideband_precoder
from sdrkit.core.signals.single_carrier import draw_psk, equalised, through_taps, zero_padded
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.studies.curves import Panel, Trials, by_name
from sdrkit.studies.lms.link import (
    OMP,
    PAPER_FILTERS,
    OneStepSettings,
    SingleCarrierLink,
    Size,
    Snr,
)
from sdrkit.studies.study import Count, Study, Sweep, TrialCount

_DIGITAL, _KNOWN, _PRINTED = "digital, true channel", "hybrid, true channel", "eq. 57 as printed"
_HYBRID = _KNOWN, _PRINTED, *PAPER_FILTERS, OMP
_DATA_BLOCKS = 20


class Settings(OneStepSettings):
    trials: TrialCount = 24
    antennas: Size = 8
    clusters: Size = 6
    subcarriers: Size = 16
    frames: Count = 40
    streams: Size = 4
    snr_db: Sweep[Snr] = (-15, -10, -5, 0, 5, 10)

    @model_validator(mode="after")
    def _whole_band(self) -> "Settings":
        if self.subcarriers != self.frame.fft_size:
            raise ValueError(f"beams need the whole band. Set subcarriers to {self.frame.fft_size}")
        if self.streams > self.chains:
            raise ValueError(f"each stream needs a chain. Lower streams to {self.chains}")
        return self


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    rays = settings.draw_rays(rng)
    links = (SingleCarrierLink(settings, rays, snr_db, rng) for snr_db in settings.snr_db)
    return by_name([_at_one_snr(settings, link) for link in links])


def _at_one_snr(settings: Settings, link: SingleCarrierLink) -> dict[str, float]:
    filters = link.filters(PAPER_FILTERS, settings.step)
    link.learn(filters, settings.frames)
    beamspaces = {name: each.estimate for name, each in filters.items()} | {OMP: link.pursuit()}
    estimates = {name: link.space.channel(each) for name, each in beamspaces.items()}

    beams = strongest_modes(link.channel, settings.streams)[0] / np.sqrt(settings.streams)
    best = link.channel @ beams
    row = {_DIGITAL: bandwidth_efficiency(best, lmmse_second_stage(best, link.noise), link.noise)}
    for name, estimate in (estimates | dict.fromkeys([_KNOWN, _PRINTED], link.channel)).items():
        aim = averaged_precoder if name == _PRINTED else wideband_precoder
        target = aim(estimate, settings.streams)
        precoder = np.matmul(*somp_precoder(target, link.space.transmit, settings.chains))
        parts = somp_combiner(estimate @ precoder, link.noise, link.space.receive, settings.chains)
        combiners = np.matmul(*parts)
        row[name] = bandwidth_efficiency(link.channel @ precoder, combiners, link.noise)
        row[f"{name}: error"] = _symbol_error(settings, link, precoder, combiners)
    return row


def _symbol_error(
    settings: Settings, link: SingleCarrierLink, precoder: ComplexArray, combiners: ComplexArray
) -> float:
    """Send padded blocks of data through the taps, and equalise them in the frequency domain."""
    symbols = draw_psk((_DATA_BLOCKS, settings.symbols, settings.streams), link.rng)
    sent = zero_padded(symbols, settings.taps) @ precoder.T
    received = through_taps(sent, link.taps, link.noise, link.rng)
    return float(np.mean(np.abs(equalised(received, combiners, settings.symbols) - symbols) ** 2))


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    rates = [trials.series(name, settings.snr_db) for name in (_DIGITAL, *_HYBRID)]
    errors = [trials.series_db(name, settings.snr_db, f"{name}: error") for name in _HYBRID]
    note = (
        f"The filters have had {settings.frames} frames, and OMP one. Eq. 57 has the true channel."
    )
    return [
        Panel("Fig. 5", "SNR, dB", "bandwidth efficiency, bit/s/Hz", rates, note=note),
        Panel("Data after frequency-domain equalisation", "SNR, dB", "symbol error, dB", errors),
    ]


study = Study(
    name="lms-rate",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 4, "frames": 30, "snr_db": [-15, -5, 5]},
)
