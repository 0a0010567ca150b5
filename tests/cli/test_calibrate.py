from pathlib import Path

import numpy as np
import pytest

from sdrkit.calibration.files import load_sweep
from sdrkit.core.geometry import SPEED_OF_LIGHT, line_array
from sdrkit.core.linalg import complex_normal
from sdrkit.experiments.lab.rig_files import load_rig
from sdrkit.radios.registry import open_radio
from tests.bench import Chains, noise_source, over_the_air, tone_source

RIGS = Path(__file__).parents[2] / "calibration" / "rigs"
SAMPLES = 16384


@pytest.fixture
def chains(rng):
    return Chains.draw(rng, 4, offset=300)


def saved(name, samples):
    np.save(name, samples)
    return f"{name}.npy"


def assert_describes(result, chains):
    assert result["phase_deg"] == pytest.approx(np.angle(chains.gains, deg=True), abs=0.7)
    assert result["gain_db"] == pytest.approx(20 * np.log10(np.abs(chains.gains)), abs=0.1)
    assert result["delay_samples"] == pytest.approx(chains.delays, abs=0.02)


def test_calibrate_prints_the_errors_and_inspect_then_finds_none(cli, rng, chains):
    recording = saved("bench", chains.record(rng, samples=SAMPLES))
    result = cli("calibrate", recording, "--out", "cal.yaml", "--json").json
    assert_describes(result, chains)
    assert (result["reference"], result["warnings"]) == (0, [])
    seen = cli("inspect", recording, "--calibration", "cal.yaml", "--json").json
    assert_describes(seen, Chains(np.ones(4), np.zeros(4)))
    assert (seen["channels"], seen["samples"], seen["sample_rate"]) == (4, SAMPLES, None)
    assert (seen["aoa_deg"], seen["warnings"], len(seen["power_dbfs"])) == ([], [], 4)
    assert cli("calibrate", recording, "--out", "cal.yaml").status == 2
    assert "2 (reference)" in cli("calibrate", recording, "--reference", 2).out


def test_a_tone_has_null_delays(cli, rng, chains):
    result = cli(
        "calibrate", saved("tone", chains.record(rng, tone_source, SAMPLES)), "--json"
    ).json
    assert result["delay_samples"] == [None] * 4


def test_no_common_signal_gives_status_1_and_no_file(cli, rng):
    recording = saved("noise", complex_normal(rng, (4, SAMPLES)))
    outcome = cli("calibrate", recording, "--out", "cal.yaml", "--json")
    assert (outcome.status, outcome.json["phase_deg"]) == (1, None)
    assert "no common signal" in outcome.err and not Path("cal.yaml").exists()


def test_over_the_air_then_inspect_gives_angles_and_a_report(cli, rng, chains):
    known, unknown = (
        saved(name, chains.receive(rng, over_the_air(rng, line_array(4), [degrees])))
        for name, degrees in (("known", -20), ("unknown", 37))
    )
    cli("calibrate", known, "--array", "ula:4:0.5", "--source-angle", -20, "--out", "cal.yaml")
    arguments = "--array", "ula:4:0.5", "--calibration", "cal.yaml", "--out", "seen"
    assert cli("inspect", unknown, *arguments, "--json").json["aoa_deg"] == [
        pytest.approx(37, abs=0.3)
    ]
    assert Path("seen/report.html").read_text().count("<img") == 4
    assert cli("inspect", unknown, *arguments).status == 2


def test_the_near_field_rig_file_removes_the_curved_wave(cli, rng, chains):
    corners = 0.03 * np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
    metres = np.linalg.norm(corners - [1.5, 0.4, 0], axis=1)
    paths = np.exp(-2j * np.pi * metres * 2.4e9 / SPEED_OF_LIGHT) / metres
    recording = saved("near", chains.receive(rng, paths[:, None] * noise_source(rng, 32768), 20))
    assert_describes(
        cli("calibrate", recording, "--rig", RIGS / "over-the-air.yaml", "--json").json, chains
    )


def test_a_swap_of_ports_stores_the_splitter_for_later(cli, rng, chains):
    ports = np.array([1, 1.1j**0.1, 0.9, np.exp(-0.3j)])
    straight, moved = (
        saved(
            f"moved{by}",
            chains.receive(rng, np.roll(ports, by)[:, None] * noise_source(rng, 32768), 20),
        )
        for by in (0, 1)
    )
    for swap in (("--swapped", moved), ()):
        result = cli("calibrate", straight, *swap, "--splitter", "ports.yaml", "--json").json
        assert_describes(result, chains)
        assert not result["warnings"]


def test_add_builds_a_sweep_that_warns_between_its_points(cli, rng, chains):
    recording = saved("bench", chains.record(rng, samples=4096))
    for frequency in ("1 GHz", "2 GHz"):
        cli("calibrate", recording, "--frequency", frequency, "--out", "cal.yaml", "--add")
    assert [point.settings.frequency for point in load_sweep("cal.yaml")] == [1e9, 2e9]
    seen = cli("inspect", recording, "--calibration", "cal.yaml", "--frequency", "1.9 GHz")
    assert seen.status == 0 and "2000 MHz, not 1900 MHz" in seen.err


def test_a_rig_file_sweeps_the_simulator_and_finds_its_chains(cli):
    arguments = "--rig", RIGS / "simulator.yaml", "--channels", 3, "--samples", 4096
    result = cli("calibrate", *arguments, "--out", "cal.yaml", "--json").json
    assert len(load_sweep("cal.yaml")) == len(result["sweep"]) == 4
    truth = open_radio("sim:", channels=3, frequency=27.5e9).truth.user.receive
    delays = truth.delays_samples - truth.delays_samples[0]
    assert_describes(result, Chains(truth.gains / truth.gains[0], delays))


@pytest.mark.parametrize("name", ["pluto-splitter.yaml", "usrp-splitter.yaml"])
def test_the_hardware_rig_files_work_with_the_simulator_in_their_place(cli, name):
    arguments = "--rig", RIGS / name, "--radio", "sim:", "--gain", 0, "--samples", 16384
    result = cli("calibrate", *arguments, "--json").json
    assert (result["channels"], result["warnings"]) == (load_rig(RIGS / name).radio.channels, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("calibrate", "Name a recording"),
        ("calibrate x.npy --radio sim:", "one or the other"),
        ("calibrate x.npy --array ula:4", "--source-angle"),
        ("calibrate x.npy --source-angle 20", "--array"),
        ("calibrate x.npy --source-angle nan --array ula:4", "finite"),
        ("calibrate x.npy --source-angle 20 --array ula:5", "5 elements"),
        ("calibrate x.npy --source-position 1,2 --array ula:4", "position"),
        ("calibrate x.npy --source-position 1,2,0 --source-angle 5", "only one"),
        ("calibrate x.npy --add", "--out"),
        ("calibrate x.npy --swapped x.npy --splitter a.yaml --out a.yaml", "same file"),
        ("inspect x.npy --array ula:5", "5 elements"),
        ("inspect x.npy --calibration new.yaml", "version"),
        ("inspect x.npy --calibration far.yaml", "Record for longer"),
    ],
)
def test_bad_input_gets_status_2_and_the_fix(cli, arguments, words):
    saved("x", np.ones((4, 1000), np.complex64))
    Path("new.yaml").write_text("version: 2")
    Path("far.yaml").write_text("{version: 1, phase_deg: [0,0,0,0], delay_samples: [0,0,0,5000]}")
    outcome = cli(*arguments.split())
    assert outcome.status == 2 and words in outcome.err
