"""Whether a calibration still holds, by its settings and its age. What is unknown passes."""

import math
from datetime import datetime, timedelta, timezone

import numpy as np

from sdrkit.core.streams import StreamSettings

# Synthesisers land a few hertz from what was asked, and gain steps are a quarter dB or more.
_SAME_HERTZ = 1e-6
_SAME_GAIN_DB = 0.1
# Phases follow temperature, which goes through its cycle in a day.
_OLD = timedelta(days=1)

_IN_HERTZ = {
    "frequency": ("a carrier frequency", "MHz", "phases change with frequency"),
    "sample_rate": ("a sample rate", "MS/s", "delays and filters change with the rate"),
    "bandwidth": ("a bandwidth", "MHz", "the analogue filters change phase and delay"),
}


def setting_mismatches(held: StreamSettings, used: StreamSettings) -> list[str]:
    """Return one sentence for each way in which `used` differs from `held`."""
    reasons = []
    if _differ(held.radio, used.radio):
        reasons.append(f"on the radio {held.radio}, not {used.radio}: each has its own errors")
    for key, (name, unit, why) in _IN_HERTZ.items():
        then, now = getattr(held, key), getattr(used, key)
        if _hertz_apart(then, now):
            reasons.append(
                f"at {name} of {then / 1e6:.9g} {unit}, not {now / 1e6:.9g} {unit}: {why}"
            )
    if _gains_apart_db(held, used):
        reasons.append(
            f"at a gain of {_gains(held)} dB, not {_gains(used)} dB: phases step with gain"
        )
    if _differ(held.tuning, used.tuning):
        reasons.append("before a retune or restart, which this radio's phases do not survive")
    return [f"The calibration was measured {reason}. Calibrate again." for reason in reasons]


def age_warnings(time: str | None) -> list[str]:
    """Warn if a calibration is too old for samples taken now. A time with no zone is in UTC."""
    try:
        measured = datetime.fromisoformat((time or "").removesuffix("Z"))
    except ValueError:
        return []
    age = datetime.now(timezone.utc) - measured.replace(tzinfo=measured.tzinfo or timezone.utc)
    if age < _OLD:
        return []
    return [
        f"The calibration was measured {age.days:,} day{'s' * (age.days > 1)} ago: phases follow "
        "temperature and cables. Calibrate again."
    ]


def same_point(first: StreamSettings, second: StreamSettings) -> bool:
    """Return whether two calibrations of a sweep would compete for the same settings."""
    return not any(_differences(first, second))


def distance(held: StreamSettings, used: StreamSettings) -> tuple[float, ...]:
    """Return a key that sorts a sweep, best match first. The tuning only breaks ties."""
    return (*_differences(held, used), held.tuning != used.tuning)


def _differences(held: StreamSettings, used: StreamSettings) -> tuple[float, ...]:
    """What moves phases most comes first."""
    in_hertz = (_hertz_apart(getattr(held, key), getattr(used, key)) for key in _IN_HERTZ)
    return (_differ(held.radio, used.radio), *in_hertz, _gains_apart_db(held, used))


def _differ(then: str | None, now: str | None) -> bool:
    return bool(then and now and then != now)


def _hertz_apart(then: float | None, now: float | None) -> float:
    if then and now and not math.isclose(then, now, rel_tol=_SAME_HERTZ):
        return abs(then - now)
    return 0.0


def _gains_apart_db(held: StreamSettings, used: StreamSettings) -> float:
    if not held.gains_db or not used.gains_db:
        return 0.0
    then, now = np.resize(held.gains_db, held.channels), np.resize(used.gains_db, held.channels)
    apart = float(np.abs(then - now).max())
    return apart if apart > _SAME_GAIN_DB else 0.0


def _gains(settings: StreamSettings) -> str:
    gains = settings.gains_db or ()
    return ", ".join(f"{gain:g}" for gain in (gains[:1] if len(set(gains)) == 1 else gains))


def recalibration_advice(*, is_calibrated: bool) -> str:
    return "Calibrate again" if is_calibrated else "Pass --calibration"


def no_plane_waves(*, is_calibrated: bool) -> str:
    """Return the warning for angles whose waves do not explain the signal."""
    return (
        "The angles cannot be trusted: the signal does not look like plane waves on this array. "
        f"{recalibration_advice(is_calibrated=is_calibrated)}, and check the array's spacing and "
        "the order of its channels."
    )
