from dataclasses import replace
from datetime import datetime, timedelta, timezone

import pytest

from sdrkit.calibration.model import Calibration
from sdrkit.calibration.validity import age_warnings
from sdrkit.core.streams import StreamSettings

SETTINGS = StreamSettings(3, 5e6, 2.4e9, 4e6, (30.0,) * 3, "pluto 0123", "007")
HELD = replace(Calibration.from_gains([1, 1j, -1]), settings=SETTINGS)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"frequency": 2.5e9}, "2400 MHz, not 2500 MHz"),
        ({"sample_rate": 1e7}, "sample rate"),
        ({"bandwidth": 8e6}, "bandwidth"),
        ({"gains_db": (30.0, 30.0, 31.0)}, "gain of 30 dB, not 30, 30, 31"),
        ({"radio": "pluto 9"}, "pluto 9"),
        ({"tuning": "008"}, "retune"),
    ],
)
def test_each_setting_that_differs_gives_its_reason(changes, words):
    assert [words in each for each in HELD.mismatches(replace(SETTINGS, **changes))] == [True]


def test_unknown_settings_and_a_few_hertz_are_no_mismatch():
    assert HELD.mismatches(StreamSettings(3, frequency=2.4e9 + 3)) == []


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M+00:00", "%Y-%m-%d"])
def test_an_old_calibration_gets_a_warning(form):
    then = datetime.now(timezone.utc) - timedelta(days=40)
    assert "40 days ago" in age_warnings(then.strftime(form))[0]


def test_a_recent_or_unknown_time_gives_no_warning():
    recent = datetime.now(timezone.utc) - timedelta(hours=20)
    for time in (recent.isoformat(), "last Monday", None):
        assert age_warnings(time) == []
