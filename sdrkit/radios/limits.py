"""Holding a setting against what the hardware can do, before and after it is applied."""

import math

from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings
from sdrkit.radios.base import RadioRequest

Range = tuple[float, float]

_UNITS = {
    "sample_rate": (1e6, "MS/s"),
    "frequency": (1e6, "MHz"),
    "bandwidth": (1e6, "MHz"),
    "gain_db": (1.0, "dB"),
    "tx_gain_db": (1.0, "dB"),
}
# Synthesisers land a few hertz off, which nobody needs to be told.
_SAME_HERTZ = 20.0
_SAME_GAIN_DB = 0.01


def require_within(setting: str, value: float, limits: Range, who: str, fix: str = "") -> None:
    if not limits[0] <= value <= limits[1]:
        low = _number(setting, limits[0]).split()[0]
        raise InputError(
            f"{setting} is {_number(setting, value)}, but {who} covers {low} to "
            f"{_number(setting, limits[1])}. {fix or 'Choose a value in that range.'}"
        )


def coercions(setting: str, asked: float | None, applied: float, fix: str = "") -> list[str]:
    """Return a warning if the radio applied something other than what was asked."""
    tolerance = _SAME_GAIN_DB if setting.endswith("_db") else _SAME_HERTZ
    if asked is None or math.isclose(asked, applied, abs_tol=tolerance):
        return []
    sentence = (
        f"The radio set {setting} to {_number(setting, applied)}, not {_number(setting, asked)}."
    )
    return [f"{sentence} {fix}".strip()]


def receiver_coercions(
    asked: RadioRequest, applied: StreamSettings, rate_fix: str = ""
) -> list[str]:
    assert applied.sample_rate and applied.frequency and applied.gains_db
    return [
        *coercions("sample_rate", asked.sample_rate, applied.sample_rate, rate_fix),
        *coercions("frequency", asked.frequency, applied.frequency),
        *coercions("bandwidth", asked.bandwidth, applied.bandwidth or 0.0),
        *coercions("gain_db", asked.gain_db, applied.gains_db[0]),
    ]


def clamp(value: float, limits: Range) -> float:
    return min(max(value, limits[0]), limits[1])


def _number(setting: str, value: float) -> str:
    scale, unit = _UNITS[setting]
    return f"{value / scale:.9g} {unit}"
