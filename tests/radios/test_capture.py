import json
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import sigmf

from sdrkit.radios.registry import open_radio
from sdrkit.recordings.reader import open_recording
from tests.radios.stand_ins.air import Counter

BUFFER = 1 << 14
ENDLESS = ["--samples", "1e9", "--sample-rate", "600e3", "--out", "rec", "--json"]


def valid(path):
    """Return the recording, once the sigmf package has accepted it and no splice is found."""
    sigmf.fromfile(f"{path}.sigmf-meta").validate()
    recording = open_recording(path)
    assert Counter.splices(recording.blocks()) == 0
    return recording


def started(server, folder, before=""):
    script = f"{before}\nfrom sdrkit.cli.app import main\nmain()"
    command = [sys.executable, "-c", script, "capture", "--radio", server.uri, *ENDLESS]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, text=True, **pipes)


def test_a_capture_of_the_simulator_holds_its_samples_and_replays_with_no_flags(cli):
    found = cli(
        "capture", "--radio", "sim:seed=3", "--samples", "2e4", "--out", "rec", "--json"
    ).json
    assert [found[key] for key in ("channels", "samples", "gaps", "warnings")] == [
        16,
        20_000,
        0,
        [],
    ]
    with open_radio("sim:seed=3") as radio:
        exact = np.hstack([block.samples for block in radio.blocks(20_000)])
    np.testing.assert_array_equal(open_recording("rec").read(), exact)
    copied = cli("capture", "--radio", "file:rec", "--samples", 30_000, "--out", "copy", "--json")
    assert copied.json["samples"] == 20_000 and "no more" in copied.json["warnings"][0]
    replayed = cli("replay", "copy", "--json").json
    assert replayed["frames"] == 2 and replayed["ber"] < 1e-2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--samples", "0"], "not a count"),
        (["--samples", "1.5"], "not a count"),
        (["--samples", "inf"], "not a count"),
        (["--samples", "9", "--gain", "nan"], "finite"),
        (["--samples", "9", "--array", "ula:4:0.5"], "4 elements"),
        (["--samples", "9", "--calibration", "none.yaml"], "none.yaml"),
    ],
)
def test_a_bad_option_leaves_no_recording(cli, tmp_path, flags, message):
    outcome = cli("capture", "--radio", "sim:", "--out", "rec", *flags)
    assert outcome.status == 2 and message in outcome.err and not list(tmp_path.iterdir())


def test_an_existing_recording_is_kept_and_the_radio_is_not_even_opened(cli, pluto):
    cli("capture", "--radio", "sim:", "--samples", 10, "--out", "rec")
    server = pluto()
    outcome = cli("capture", "--radio", server.uri, "--samples", 10, "--out", "rec")
    assert outcome.status == 2 and "--force" in outcome.err and not server.board.writes


def test_a_radio_that_vanishes_leaves_all_that_arrived_with_its_gaps(cli, pluto):
    server = pluto(Counter())
    server.board.losses = {10: 5000}
    server.after(20, server.vanish)
    outcome = cli("capture", "--radio", server.uri, *ENDLESS)
    assert (outcome.status, outcome.json["samples"], outcome.json["gaps"]) == (1, 15 * BUFFER, 1)
    assert "Check its cable" in outcome.json["warnings"][-1]
    assert (valid("rec").samples, valid("rec").gaps) == (15 * BUFFER, 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_and_kill_keep_every_buffer_that_the_radio_gave(pluto, tmp_path, number):
    server = pluto(Counter())
    with started(server, tmp_path) as process:
        server.after(30, lambda: process.send_signal(number))
        out, err = process.communicate(timeout=120)
    assert process.returncode == 0 and "interrupted" in err and "Traceback" not in err
    given = (server.board.counts["buffers"] - 4) * BUFFER
    assert valid(tmp_path / "rec").samples == json.loads(out)["samples"] == given


def test_after_kill_9_the_recording_still_opens(pluto, tmp_path):
    server, data, killed = pluto(Counter()), tmp_path / "rec.sigmf-data", threading.Event()
    server.board.losses = {10: 5000}

    def kill_once_written():
        while process.poll() is None and (not data.exists() or data.stat().st_size < 80 * BUFFER):
            time.sleep(0.01)
        process.kill()
        killed.set()

    with started(server, tmp_path) as process:
        server.after(30, kill_once_written)
        process.communicate(timeout=120)
    recording = valid(tmp_path / "rec")
    assert killed.wait(5) and recording.samples >= 10 * BUFFER and recording.gaps == 1


def test_a_full_disk_leaves_a_valid_recording(pluto, tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_003, 1_000_003))"
    with started(pluto(Counter()), tmp_path, limit) as process:
        _, err = process.communicate(timeout=120)
    assert process.returncode == 2 and "Free some space" in err and "Traceback" not in err
    assert valid(tmp_path / "rec").samples == 125_000
