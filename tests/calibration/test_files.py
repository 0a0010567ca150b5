import json
from dataclasses import replace

import numpy as np
import pytest

from sdrkit.calibration.files import (
    add_to_sweep,
    describe_calibration,
    load_calibration,
    save_calibration,
)
from sdrkit.calibration.model import Calibration, Reciprocity, Ripple, Uncertainty
from sdrkit.core.errors import InputError
from sdrkit.core.streams import StreamSettings

SETTINGS = StreamSettings(3, 5e6, 2.4e9, 4e6, (30.0,) * 3, "pluto 0123", "007")
FULL = replace(
    Calibration.from_gains([0.7j, 1, -1.3 + 0.1j], [-1999.123456789, 0, 0.25]),
    reference=1,
    uncertainty=Uncertainty(*np.full((3, 3), 0.125)),
    dc=np.array([1e-3, -2e-4j, 0]),
    images=np.array([0.01j, 0, -0.02]),
    swapped=(2,),
    ripple=Ripple(np.array([-0.4, 0.4]), np.exp(0.1j * np.arange(6).reshape(3, 2))),
    reciprocity=Reciprocity(np.array([1j, 1, 2]), np.array([0.5, 0, -1])),
    settings=SETTINGS,
    time="2026-01-02T03:04:05Z",
    source="splitter",
    warnings=("Careful: it's hot.",),
)


def at(phase, **changes):
    gains = np.exp(1j * np.radians([0, phase, 0]))
    return replace(Calibration.from_gains(gains), settings=replace(SETTINGS, **changes))


def test_a_file_and_a_recording_keep_everything(tmp_path):
    save_calibration(FULL, tmp_path / "cal.yaml")
    stored = json.loads(json.dumps(describe_calibration(FULL), allow_nan=False))
    frequencies = np.linspace(-0.5, 0.5, 7)
    for source, tolerance in ((tmp_path / "cal.yaml", 1e-4), (stored, 1e-12)):
        loaded = load_calibration(source)
        assert loaded.response(frequencies) == pytest.approx(
            FULL.response(frequencies), abs=tolerance
        )
        for key in ("reference", "swapped", "settings", "time", "source", "warnings"):
            assert getattr(loaded, key) == getattr(FULL, key)
        for key in ("dc", "images"):
            assert getattr(loaded, key) == pytest.approx(getattr(FULL, key))
        assert loaded.reciprocity.gains == pytest.approx(FULL.reciprocity.gains, abs=tolerance)
        assert loaded.uncertainty.gain_db.tolist() == [0.125] * 3


def test_phases_alone_make_a_calibration():
    calibration = load_calibration({"version": 1, "phase_deg": [0, 90, None]})
    assert calibration.gains == pytest.approx([1, 1j, 1])
    assert (calibration.delays_known, calibration.unmeasured) == (False, (2,))


def test_a_sweep_gives_the_nearest_point_and_does_not_guess(tmp_path):
    path = tmp_path / "sweep.yaml"
    save_calibration([at(10), at(20, gains_db=(50.0,) * 3), at(30, frequency=5e9)], path)
    wanted = {
        10: {},
        20: {"gains_db": (45.0,) * 3},
        30: {"frequency": 4e9, "gains_db": (50.0,) * 3},
    }
    for phase, changes in wanted.items():
        chosen = load_calibration(path, replace(SETTINGS, **changes))
        assert chosen.phase_deg[1] == pytest.approx(phase)
    with pytest.raises(InputError, match="--frequency"):
        load_calibration(path, StreamSettings(3))


def test_a_point_of_a_sweep_is_replaced_only_by_force():
    sweep = add_to_sweep([at(10)], at(20, frequency=1e9))
    with pytest.raises(InputError, match="--force"):
        add_to_sweep(sweep, at(30))
    assert [round(each.phase_deg[1]) for each in add_to_sweep(sweep, at(30), force=True)] == [
        20,
        30,
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2\nnew_key: 1", "version"),
        ("phase_deg: [0, 1]", "version"),
        ("version: 1\nphase_deg: [0, 1", "cal.yaml"),
        ("version: 1\nphase_deg: [0, .nan]", "finite"),
        ("version: 1\nphase_deg: [0, 1]\ngain_db: [0]", "gain_db has 1 values"),
        ("version: 1\nphase_deg: [0, 1]\nreference: 2", "no channel 2"),
        ("version: 1\nphase_deg: [0, 1]\ndelay_samples: [0, 1e12]", "at most"),
        ("version: 1\nsource: splitter\ntime: noon\nphase_deg: [0, 1]", "cut short"),
        ("version: 1\nphase_deg: [0, 1, 2]", "for 3 channels"),
    ],
)
def test_a_damaged_newer_or_ill_fitting_file_is_refused(tmp_path, text, words):
    (tmp_path / "cal.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_calibration(tmp_path / "cal.yaml", StreamSettings(2))
