from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sdrkit.calibration.files import save_calibration
from sdrkit.calibration.model import Calibration, Reciprocity
from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.lab.bench import open_bench
from sdrkit.experiments.links.circle import run_circle
from sdrkit.experiments.links.interface import RunOptions
from sdrkit.experiments.runner import run
from sdrkit.radios.base import Radio, RadioFaultError

EXAMPLE = Path(__file__).parents[3] / "examples" / "circle.yaml"


def example(*settings, frames=2):
    return load_experiment(EXAMPLE, settings, frames=frames)


class Hardware(Radio):
    """A radio that shows nothing of the simulator inside it, and fails after `lasts` bursts."""

    def __init__(self, inner, lasts=99):
        super().__init__()
        self.settings, self.tx_channels = inner.settings, inner.tx_channels
        self._inner, self._lasts = inner, lasts

    def blocks(self, samples=None):
        return self._inner.blocks(samples)

    def downlink(self, burst, at=None):
        self._lasts -= 1
        if self._lasts < 0:
            raise RadioFaultError("the radio has gone.")
        return self._inner.downlink(burst, at)


def on_hardware(experiment, **options):
    with open_bench(experiment) as bench:
        hidden = replace(bench, radio=Hardware(bench.radio, **options), model=None)
        return run_circle(hidden, RunOptions())


def test_every_device_is_within_a_decibel_and_a_half_of_its_prediction():
    found = run(example(frames=4)).summary
    assert len(found["evm_db"]) == 6 and found["ber"] == 0 and not found["warnings"]
    np.testing.assert_allclose(found["evm_db"], found["predicted_evm_db"], atol=1.5)
    np.testing.assert_allclose(found["departure_deg"], found["true_departure_deg"], atol=0.5)


@pytest.mark.parametrize("setting", ["calibration=off", "calibration.reciprocity=false"])
def test_without_the_transmit_calibration_nothing_is_cancelled(setting):
    found = run(example(setting, "users=2")).summary
    assert min(found["evm_db"]) > -3 and "not calibrated" in found["warnings"][0]
    assert "No device could separate" in found["warnings"][1]


def test_a_played_array_decodes_as_the_simulator_does():
    direct, played = (run(example("users=2", f"emulate={how}")) for how in ("none", "played"))
    assert "played through" in played.summary["source"]
    np.testing.assert_allclose(played.summary["evm_db"], direct.summary["evm_db"], atol=0.7)


def test_on_any_radio_each_channel_is_a_device_and_a_file_calibrates_the_sender(tmp_path):
    settings = "users=2", "radio.channels=2", "radio.tx_channels=8"
    with open_bench(example(*settings)) as bench:
        chains = bench.model.truth.base.transmit
    ratio = Reciprocity(
        chains.gains / chains.gains[0], chains.delays_samples - chains.delays_samples[0]
    )
    save_calibration(
        replace(Calibration.from_gains(np.ones(8)), reciprocity=ratio), tmp_path / "c.yaml"
    )
    found = on_hardware(example(*settings, f"calibration={tmp_path / 'c.yaml'}")).summary
    assert max(found["evm_db"]) < -14 and found["predicted_evm_db"] is None
    assert min(on_hardware(example(*settings)).summary["evm_db"]) > -5


def test_a_fault_keeps_the_frames_before_it():
    done = on_hardware(example("users=1", "chains=perfect", frames=5), lasts=2)
    assert done.has_failed and done.summary["frames"] == 2
    assert "after 2 of 5 frames: the radio has gone" in done.summary["warnings"][-1]
    with pytest.raises(RadioFaultError):
        on_hardware(example("users=1"), lasts=0)


def test_the_recording_decodes_again_to_the_same_result(cli):
    flags = EXAMPLE, "--frames", 2, "--set", "users=3", "--json"
    first = cli("run", *flags, "--out", "out", "--save-symbols").json
    assert np.load("out/symbols.npy").shape == (2, 3, 1, 416)
    assert "Constellations" in Path("out/report.html").read_text()
    assert cli("run", *flags, "--radio", "file:out/recording").json["evm_db"] == first["evm_db"]
    assert cli("run", *flags, "--out", "out").status == 2
    other = cli("run", EXAMPLE, "--radio", "file:out/recording")
    assert other.status == 2 and "not of a circle link with 6 user" in other.err


def test_a_run_that_no_device_hears_says_so_and_leaves_nothing(cli):
    outcome = cli(
        "run",
        EXAMPLE,
        "--frames",
        1,
        "--set",
        "snr_db=-30",
        "--set",
        "calibration=off",
        "--out",
        "out",
    )
    assert outcome.status == 1 and "No frame" in outcome.err
    assert not list(Path().glob("out/*"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "users=15"], "serves at most 14 devices"),
        (["--set", "radio.tx_channels=2"], "serves at most 0 devices"),
        (["--receive-only"], "has to send"),
        (["--set", "search=enrgy"], "energy"),
    ],
)
def test_what_circle_cannot_do_is_refused(cli, flags, message):
    outcome = cli("run", EXAMPLE, *flags)
    assert outcome.status == 2 and message in outcome.err
