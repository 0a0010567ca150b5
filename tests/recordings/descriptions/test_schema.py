from typing import Literal

import pytest
from pydantic import Field, model_validator

from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.documents import parse_document
from sdrkit.recordings.descriptions.schema import FileModel, PositiveHertz, Seconds, validate
from sdrkit.recordings.descriptions.waveform_files import load_waveform


class Chain(FileModel):
    gain_db: float = Field(0, le=70)
    serial: str | None = None


class Rig(FileModel):
    version: Literal[1] = 1
    frequency: PositiveHertz = 1
    interval: Seconds = 0
    samples: int = Field(1, ge=1)
    angle_deg: float | None = 0
    layout: Literal["in_turn", "16qam"] = "in_turn"
    signs: list[Literal[1, -1]] = Field([1], min_length=1)
    agc: bool = True
    place: tuple[float, float] = (0, 0)
    chains: list[Chain] = Field([])
    clock: str | Chain = "internal"

    @model_validator(mode="after")
    def _check(self):
        if self.samples == 13:
            raise ValueError("samples must not be 13")
        return self


def read(text):
    return validate(Rig, parse_document(text, "rig.yaml"))


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        *[
            (f"frequency: {typed}", "frequency", 2.4e9)
            for typed in ("2.4e9", "2.4E+09", "2.4 GHz", "2400mhz", "'2.4G'", "2_400_000_000")
        ],
        ("interval: 102 \N{MICRO SIGN}s", "interval", 102e-6),
        ("Samples: 1e6", "samples", 1_000_000),
        ("samples: '010'", "samples", 10),
        ("Angle-Deg: -30°", "angle_deg", -30),
        ("angle deg: None", "angle_deg", None),
        ("layout: 16-QAM", "layout", "16qam"),
        ("layout: In Turn", "layout", "in_turn"),
        ("signs: [+1, '-1', 1.0]", "signs", [1, -1, 1]),
        ("agc: Off", "agc", False),
        ("chains: [{GAIN_DB: 20 dB}]", "chains", [Chain(gain_db=20)]),
        ("clock: {serial: 0012}", "clock", Chain(serial="0012")),
        ("clock: {serial: 31E9876}", "clock", Chain(serial="31E9876")),
        ("clock: no", "clock", "no"),
    ],
)
def test_a_value_may_be_typed_in_any_ordinary_way(text, key, value):
    assert getattr(read(text), key) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frequncy: 1", "line 2: unknown key 'frequncy'. Did you mean 'frequency'?"),
        (
            "chains:\n- {}\n- serial: a\n  gain: 3",
            "line 5: unknown key 'chains[1].gain'. Did you mean 'gain_db'?",
        ),
        ("serial: a", "line 2: unknown key 'serial'. It belongs under 'clock', as clock.serial."),
        ("clock:\n  gain_db: 99", "line 3: clock.gain_db is 99, but must be at most 70."),
        ("new: 1\nversion: 2", "line 3: this is version 2 of the format"),
        ("samples: true", "line 2: samples is 'true', but must be a whole number."),
        ("samples: 1,000", "line 2: samples is '1,000', but must be a whole number, with no comma"),
        ("samples:", "line 2: samples is empty, but must be a whole number."),
        ("samples: 13", "line 2: samples must not be 13."),
        ("angle_deg: 1 rad", "line 2: angle_deg is '1 rad', but must be a number."),
        ("angle_deg: .nan", "line 2: angle_deg is nan, but must be a finite number."),
        ("frequency: 2,4 GHz", "line 2: frequency: '2,4 GHz' has a comma"),
        ("frequency: 5 ms", "line 2: frequency: '5 ms' is not a number with a known unit"),
        ("layout: turn", "line 2: layout cannot be 'turn'. Choose from: in_turn, 16qam."),
        ("signs: []", "line 2: signs has 0 values. Give at least 1."),
        ("place: [1]", "line 2: place has too few values."),
        ("place: [1, 2, 3]", "line 2: place has 3 values. Give at most 2."),
        ("chains: 3", "line 2: chains is 3, but must be a list"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError) as refusal:
        read(f"# my rig\n{text}")
    assert str(refusal.value).startswith(f"rig.yaml, {message}")


def test_keys_laid_over_a_preset_may_be_typed_in_any_case(tmp_path):
    path = tmp_path / "frame.yaml"
    path.write_text("Preset: RENEW\nModulation: 16-QAM\nTRAINING:\n  Repeats: 1", "utf-16")
    expected = load_waveform("renew", modulation="16qam", training={"repeats": 1})
    assert load_waveform(path).description == expected.description


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ({"presett": "renew"}, "Did you mean 'preset'"),
        ({"preset": "renew", "pilots": {"values": [[10**400, 0]] * 4}}, "is not a number"),
        ({"preset": "renew", "fft_size": 2**20}, "at most 32768"),
        ({"preset": "renew", "sample_rate": 1e300}, "at most 1e"),
        ("x" * 300, "neither a waveform preset nor a file"),
    ],
)
def test_a_waveform_past_its_schema_is_refused(description, cause):
    with pytest.raises(InputError, match=cause):
        load_waveform(description)
