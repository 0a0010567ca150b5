"""How much does time-domain estimation gain at equal pilot energy? (Fig. 4, Table I)"""

from functools import lru_cache

import numpy as np

from sdrkit.core.combining.eigenbeams import svd_precoder
from sdrkit.core.combining.two_stage import per_subcarrier_first_stage
from sdrkit.core.estimation.pilots import (
    PilotPlan,
    frequency_domain_plan,
    printed_time_domain_plan,
    sounded,
    time_domain_plan,
)
from sdrkit.core.linalg import hermitian
from sdrkit.core.metrics import decibels
from sdrkit.core.types import ComplexArray, RealArray
from sdrkit.studies.curves import Panel, Series, Trials
from sdrkit.studies.study import Study, Sweep, TrialCount
from sdrkit.studies.two_stage.settings import PilotSettings, Snr
from sdrkit.studies.two_stage.site import draw_site

_FD, _TD, _PRINTED, _THIN = "FD", "TD", "TD as printed", "TD, 1/K of the energy"
_SUBBANDS = "subbands"


class Settings(PilotSettings):
    """`snr_db` is a sender's total power times the line of sight's gain between two antennas."""

    trials: TrialCount = 60
    snr_db: Sweep[Snr] = (-20, -15, -10, -5, 0, 5, 10, 15, 20, 25, 30)


@lru_cache(maxsize=2)
def _plans(settings: Settings) -> dict[str, PilotPlan]:
    size = settings.subcarriers, settings.taps
    exact = time_domain_plan(*size, settings.comb_size)
    return {
        _FD: frequency_domain_plan(settings.subcarriers),
        _TD: exact,
        _PRINTED: printed_time_domain_plan(*size),
        _THIN: exact,
        _SUBBANDS: time_domain_plan(*size, settings.comb_size, settings.subbands),
    }


def trial(settings: Settings, rng: np.random.Generator) -> dict[str, RealArray]:
    tapped = draw_site(settings, rng).channels(0.0, rng)[0]
    full = tapped.response(np.arange(settings.subcarriers), settings.subcarriers)
    plans, powers = _plans(settings), 10 ** (np.array(settings.snr_db) / 10)
    uplink = settings.uplink_symbols, settings.antennas
    downlink = settings.streams, 1
    outcomes = {}
    for name, channel in _effective_channels(settings, full).items():
        is_uplink = name in ("H", "G")
        sent = channel.swapaxes(-1, -2) if is_uplink else channel
        symbols, sharers = uplink if is_uplink else downlink
        outcomes[name] = np.mean(np.abs(sent) ** 2)
        for method in (_FD, _TD, _PRINTED, _THIN) if name == "H" else (_FD, _TD):
            plan = plans[_SUBBANDS if name != "H" and method == _TD else method]
            share = 1 / sharers / (settings.antennas if method == _THIN else 1)
            errors = (sounded(sent, plan, share * power, symbols, rng) - sent for power in powers)
            outcomes[f"{name}, {method}"] = np.array([np.vdot(e, e).real / e.size for e in errors])
    return outcomes


def _effective_channels(settings: Settings, full: ComplexArray) -> dict[str, ComplexArray]:
    """F, of unit power, and Q come from the middle of each subband and hold over it (eq. 26)."""
    width = settings.subcarriers // settings.subbands
    middles = full[width // 2 :: width]
    precoders = svd_precoder(middles, settings.streams, 1.0)
    first_stages = per_subcarrier_first_stage(middles @ precoders, settings.nc)
    precoder = np.repeat(precoders, width, axis=0)
    reduced = hermitian(np.repeat(first_stages, width, axis=0)) @ full
    return {"H": full, "B": full @ precoder, "G": reduced, "D": reduced @ precoder}


def panels(settings: Settings, trials: Trials) -> list[Panel]:
    def nmse(channel: str, method: str, like: str | None = None) -> Series:
        return trials.series_db(f"{channel}, {method}", settings.snr_db, over=channel, like=like)

    whole = [nmse("H", method) for method in (_FD, _TD, _PRINTED, _THIN)]
    theories = [_theory(settings, trials, method) for method in (_FD, _TD)]
    effective = [
        curve for name in "BGD" for curve in (nmse(name, _TD), nmse(name, _FD, f"{name}, {_TD}"))
    ]
    return [
        Panel("Fig. 4", "SNR, dB", "NMSE, dB", whole + theories),
        Panel(
            f"Effective channels, {settings.subbands} subbands", "SNR, dB", "NMSE, dB", effective
        ),
        _gains(settings, trials),
        _table_one(settings),
    ]


def _theory(settings: Settings, trials: Trials, method: str) -> Series:
    energy = 10 ** (np.array(settings.snr_db) / 10) * settings.uplink_symbols / settings.antennas
    nmse = _plans(settings)[method].noise_gains.mean() / energy / trials.means["H"]
    return Series(f"H, {method}: theory", settings.snr_db, decibels(nmse), like=f"H, {method}")


def _gains(settings: Settings, trials: Trials) -> Panel:
    names = [f"H, {_TD}", f"H, {_THIN}", *(f"{name}, {_TD}" for name in "BGD")]
    measured = trials.series(
        "measured",
        names,
        lambda means: [decibels(means[f"{n[0]}, {_FD}"] / means[n]).mean() for n in names],
    )
    whole, subband = (1 / _plans(settings)[plan].noise_gains.mean() for plan in (_TD, _SUBBANDS))
    theory = Series("theory", names, decibels([whole, whole / settings.antennas, *[subband] * 3]))
    note = "The paper reports 6 to 8 dB for H."
    return Panel("Gain over FD", "estimate", "gain, dB", [measured, theory], note=note)


def _table_one(settings: Settings) -> Panel:
    """Despreading takes one product per port and symbol. An FFT of n takes n/2 log2 n."""
    pairs, symbols = settings.antennas * settings.base_antennas, settings.uplink_symbols
    size, taps, comb = settings.subcarriers, settings.taps, settings.comb_size
    rows = ["pilot symbols", "unknowns", "products to estimate", "products to fill the band"]
    filling = round(pairs * size / 2 * np.log2(size))
    counts = {
        _FD: [symbols * size, pairs * size, pairs * symbols * size, 0],
        _TD: [symbols * comb, pairs * taps, pairs * (symbols + taps) * comb, filling],
    }
    series = [Series(name, rows, each, like=f"H, {name}") for name, each in counts.items()]
    return Panel("Table I, for H", "what", "count", series, log_y=True)


study = Study(
    name="estimation",
    settings=Settings,
    trial=trial,
    panels=panels,
    quick={"trials": 10, "snr_db": [-20, -10, 0, 10, 20, 30]},
)
