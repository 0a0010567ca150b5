import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

from sdrkit.experiments.experiment import load_experiment

SMALL = ("--set", "channels=6", "--set", "tx_channels=12")
CONTRACT = {
    "frames", "antennas", "nc", "cfo_hz", "evm_db", "ber", "first_stage_updates", "aoa_deg",
    "warnings",
}  # fmt: skip
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("sim-*.yaml"))


def test_run_prints_the_contracts_keys_and_honours_its_flags(cli):
    summary = cli("run", *SMALL, "--frames", 1, "--nc", 5, "--seed", 9, "--json").json
    assert summary.keys() >= CONTRACT
    assert (summary["frames"], summary["nc"], summary["source"]) == (1, 5, "sim:seed=9")


def test_out_holds_results_and_a_recording_that_only_force_replaces(cli):
    command = ("run", *SMALL, "--frames", 2, "--out", "out", "--save-symbols")
    assert "EVM against sent symbols" in cli(*command).out
    assert np.load("out/symbols.npy").shape == (2, 3, 12, 400)
    assert "<html" in Path("out/report.html").read_text()
    sigmf.fromfile("out/recording.sigmf-meta").validate()
    samples = Path("out/recording.sigmf-data").read_bytes()
    assert cli(*command, "--seed", 1).status == 2
    assert cli(*command, "--force", "--nc", 99).status == 2
    assert Path("out/recording.sigmf-data").read_bytes() == samples
    assert cli(*command, "--seed", 1, "--force").status == 0
    summary = json.loads(Path("out/summary.json").read_text())
    assert cli("replay", "out/recording", "--json").json["evm_db"] == summary["evm_db"]
    assert Path("out/recording.sigmf-data").read_bytes() != samples


def test_each_of_several_users_gets_a_row_and_a_recording_of_its_own(cli):
    outcome = cli("run", *SMALL, "--frames", 1, "--set", "users=2", "--out", "out")
    user = json.loads(Path("out/summary.json").read_text())["users"][1]
    assert f"{user['evm_db'][0]:.1f} dB" in outcome.out
    assert cli("replay", "out/user-1/recording", "--json").json["evm_db"] == user["evm_db"]


def test_a_run_that_finds_no_frame_exits_with_1_and_a_hint(cli):
    outcome = cli("run", "--receive-only", "--radio", "sim:beacon=false", "--set", "channels=3")
    assert outcome.status == 1
    assert "No frame was found" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--nc", 2], "below the 3 streams"),
        (["--nc", 17], "above the 16 antennas"),
        (["--set", "simulator.snr=3"], "snr_db"),
        (["--set", "frames"], "KEY=VALUE"),
        (["--radio", "sim:sped=3"], "speed"),
        (["--radio", "sim:channels=2"], "--set radio.channels=2"),
        (["--radio", "file:rec", "--set", "emulate=played"], "a recording cannot play"),
        (["--radio", "hackrf:"], "no kind of radio"),
        (["--waveform", "lte"], "lte"),
        (["--calibration", "none.yaml"], "none.yaml"),
        (["missing.yaml"], "missing.yaml"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, arguments, words):
    outcome = cli("run", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_method_is_imported_when_typed_but_never_from_a_file(cli):
    Path("own_beams.py").write_text(
        "import numpy\ndef beams(channel, streams):\n"
        "    open('called', 'w').close()\n    return numpy.eye(channel.shape[-1], streams)\n"
    )
    Path("link.yaml").write_text("frames: 1\nlink: {precoder: 'own_beams:beams'}\n")
    assert cli("run", "link.yaml", *SMALL).status == 2
    assert not Path("called").exists()
    assert cli("run", "link.yaml", *SMALL, "--set", "link.precoder=own_beams:beams").status == 0
    assert Path("called").exists()


def test_the_last_setting_of_a_method_wins_and_the_others_are_not_imported(cli):
    settings = "--set", "precoder=no_such_module:beams", "--set", "link.precoder=wideband"
    assert cli("run", *SMALL, "--frames", 1, *settings).status == 0


def test_a_tilde_that_the_shell_left_puts_every_result_in_the_home_folder(cli, monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    cli("run", *SMALL, "--frames", 1, "--out=~/out", "--save-symbols")
    written = {path.name for path in Path("home/out").iterdir()}
    assert written >= {"summary.json", "symbols.npy", "recording.sigmf-data"}
    assert not Path("~").exists()


def test_init_writes_the_built_in_experiment_and_replaces_nothing(cli):
    assert cli("init").status == 0
    ours, built_in = load_experiment("experiment.yaml"), load_experiment()
    assert ours.waveform.description == built_in.waveform.description
    assert (
        ours.settings.model_copy(update={"waveform": {}}).model_dump()
        == built_in.settings.model_dump()
    )
    assert cli("init").status == 2


def test_every_commented_key_of_the_written_file_is_a_real_one(cli):
    uri = 'uhd:addr0=10.0.0.1,name="a #b"'
    cli("init", "rig.yaml", "--radio", uri)
    lines = Path("rig.yaml").read_text().splitlines()
    keys = [line.replace("# ", "", 1) if is_commented_key(line) else line for line in lines]
    Path("rig.yaml").write_text("\n".join(keys))
    settings = load_experiment("rig.yaml").settings
    assert (settings.radio.uri, settings.radio.frequency) == (uri, 2.45e9)


def is_commented_key(line):
    words = line.split()
    return len(words) > 1 and words[0] == "#" and words[1].endswith(":")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_simulated_example_decodes(cli, example):
    summary = cli("run", example, "--frames", 1, "--json").json
    assert summary["ber"] < 1e-3
