"""Which first stage is best, with how many outputs, for how long, and at what cost?"""

from dataclasses import replace

import numpy as np

from sdrkit.core.combining.two_stage import (
    outputs_needed,
    whitened_first_stage,
    wideband_covariance,
    wideband_first_stage,
)
from sdrkit.core.geometry import line_array
from sdrkit.core.linalg import hermitian
from sdrkit.core.rates import log_det_rate
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.two_stage.scenario import CoherenceBlock, Scenario
from sdrkit.studies.two_stage.schemes import IDEAL, Scheme, SchemeReceiver, added_schemes
from sdrkit.studies.two_stage.settings import Duration, RateSettings, Snr
from sdrkit.studies.two_stage.site import beam_interval
from sdrkit.studies.two_stage.walking import SHARE

_WIDEBAND = Scheme("wideband", "wideband")
_FOLLOWING = Scheme("wideband, renewed by captured energy", "wideband", renewal="energy")
_AUTO = "wideband, Nc from the eigenvalues"
_JAMMED = ("all antennas", "wideband, whitened", "wideband")
_AGE_STEPS = 20


class Settings(RateSettings):
    """Ages run up to `oldest`. `jammer_db` is against the signal, at each antenna."""

    trials: TrialCount = 160
    snr_db: Snr = 0.0
    oldest: Duration = 0.5
    jammer_db: Sweep[Snr] = (-30, -20, -10, 0, 10, 20, 30)


def _schemes(settings: Settings) -> list[Scheme]:
    built_in = _WIDEBAND, Scheme("per-subcarrier"), Scheme("LSAA", "lsaa")
    return list(dict.fromkeys([*built_in, *added_schemes(settings)]))


def _output_counts(settings: Settings) -> list[int]:
    spread = np.geomspace(settings.streams, settings.antennas, 7).round().astype(int)
    return sorted({settings.nc, *spread.tolist()})


def _ages(settings: Settings) -> RealArray:
    return np.linspace(settings.block_time, settings.oldest, _AGE_STEPS + 1)


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    scenario = Scenario(settings, rng)
    first, halfway = scenario.block(0.0), scenario.block(beam_interval(settings) / 2)
    later = [scenario.block(age) for age in _ages(settings)]

    def rates(scheme: Scheme, blocks: list[CoherenceBlock]) -> RealArray:
        receiver = SchemeReceiver(scheme, settings, scenario, settings.snr_db)
        receiver.renew(first)
        return np.concatenate([receiver.rate(block) for block in blocks])

    precoded = first.opening(scenario.link("exact", settings.snr_db)).arriving[0]
    nc = outputs_needed(np.linalg.eigvalsh(wideband_covariance(precoded)), settings.streams)
    outcomes = {
        "nc": np.array(nc),
        f"nc {IDEAL.name}": rates(IDEAL, [halfway]),
        f"nc {_AUTO}": rates(replace(_WIDEBAND, nc=nc), [halfway]),
        "jammed": _jammed_rates(settings, precoded, rng),
        "unjammed": log_det_rate(precoded).mean(),
    }
    for scheme in _schemes(settings):
        sized = [replace(scheme, nc=count) for count in _output_counts(settings)]
        outcomes[f"nc {scheme.name}"] = np.concatenate([rates(each, [halfway]) for each in sized])
    for scheme in (IDEAL, _FOLLOWING, *_schemes(settings)):
        outcomes[f"age {scheme.name}"] = rates(scheme, later)
    return outcomes


def _jammed_rates(
    settings: Settings, precoded: ComplexArray, rng: np.random.Generator
) -> RealArray:
    """Return (combiners, jammer powers), for a known channel and a jammer at a random angle."""
    steering = line_array(settings.antennas).steering(rng.uniform(-np.pi / 3, np.pi / 3))
    signal = settings.streams * np.mean(np.abs(precoded) ** 2)
    everything, plain = np.eye(settings.antennas), wideband_first_stage(precoded, settings.nc)
    rates = []
    for jammer_db in settings.jammer_db:
        noise = everything + signal * 10 ** (jammer_db / 10) * np.outer(steering, steering.conj())
        whitened = whitened_first_stage(wideband_first_stage, precoded, noise, settings.nc)
        rates.append(
            [
                log_det_rate(hermitian(q) @ precoded, hermitian(q) @ noise @ q).mean()
                for q in (everything, whitened, plain)
            ]
        )
    return np.transpose(rates)


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    names = [scheme.name for scheme in _schemes(settings)]

    def share(against: str, name: str, x: RealArray) -> Series:
        own, ideal = f"{against} {name}", f"{against} {IDEAL.name}"
        return trials.series(name, x, lambda means: 100 * means[own] / means[ideal])

    def jammed(row: int) -> Series:
        return trials.series(
            _JAMMED[row],
            settings.jammer_db,
            lambda means: 100 * means["jammed"][row] / means["unjammed"],
        )

    by_outputs = [share("nc", name, np.array(_output_counts(settings))) for name in names]
    by_outputs.append(share("nc", _AUTO, np.array([trials.means["nc"]])))
    by_age = [share("age", name, 1e3 * _ages(settings)) for name in (*names, _FOLLOWING.name)]
    return [
        Panel("Rate half a beam interval after a renewal", "Nc", SHARE, by_outputs),
        _cost_panel(settings),
        Panel(f"Rate as Q ages, Nc = {settings.nc}", "age of Q, ms", SHARE, by_age),
        Panel(
            "Rate beside a jammer, with known channels",
            "jammer over signal, dB",
            "share of the rate with no jammer, %",
            [jammed(row) for row in range(len(_JAMMED))],
        ),
    ]


def _cost_panel(settings: Settings) -> Panel:
    """Count Q, the FFTs, W, and one LMMSE solution for each subcarrier and block."""
    outputs = np.array(_output_counts(settings))
    antennas, streams = settings.antennas, settings.streams
    fft = np.log2(settings.subcarriers) / 2
    per_output = streams + 2 * streams**2 / settings.block_symbols
    costs = {
        "wideband": outputs * (antennas + fft + per_output),
        "per-subcarrier": antennas * fft + outputs * (antennas + per_output),
        "all antennas": np.full(len(outputs), antennas * (fft + per_output)),
    }
    series = [Series(name, outputs, cost) for name, cost in costs.items()]
    return Panel("Cost", "Nc", "complex products per sample of the array", series)


study = Study(
    name="first-stage",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 12},
)
