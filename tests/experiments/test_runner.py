import signal
from functools import cache

import numpy as np
import pytest

from sdrkit.calibration.files import save_calibration
from sdrkit.core.errors import InputError
from sdrkit.core.streams import Block
from sdrkit.experiments.experiment import load_experiment
from sdrkit.experiments.lab import bench
from sdrkit.experiments.links.continuous import Pace
from sdrkit.experiments.receiving.replay import replay
from sdrkit.experiments.runner import run
from sdrkit.radios.base import Radio, RadioFaultError, RadioRequest
from sdrkit.radios.sim.radio import open_sim

SMALL = "frames=2 channels=8 tx_channels=16 linewidth=0"


@cache
def ran(settings):
    return run(load_experiment(None, settings.split()))


def evm(settings):
    return np.array(ran(settings).summary["evm_db"])


class PlainRadio(Radio):
    """Two cabled channels with no uplink and no calibration source, which can fail."""

    is_live = True

    def __init__(self, lasts=np.inf):
        super().__init__()
        options = "scene=cable,snr_db=30,beacon=false"
        self._air = open_sim(options, RadioRequest(channels=2, tx_channels=2))
        self.settings, self.tx_channels = self._air.settings, 2
        self.is_sending, self._lasts = False, lasts

    def blocks(self, samples=None):
        return map(self._checked, self._air.blocks(samples))

    def transmit(self, samples):
        self.is_sending = True
        self._air.transmit(samples)

    def stop_transmitting(self):
        self.is_sending = False

    def downlink(self, burst, at=None):
        return self._checked(self._air.downlink(burst, at))

    def _checked(self, block):
        self._lasts -= 1
        if self._lasts < 0:
            raise RadioFaultError("the radio has gone.")
        return block


@pytest.fixture
def plug_in(monkeypatch):
    def use(radio):
        monkeypatch.setattr(bench, "open_experiment_radio", lambda *_: radio)
        return radio

    return use


@pytest.fixture(scope="module")
def default_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return run(record=folder).summary, folder / "recording"


def test_the_default_link_decodes_three_streams_and_finds_the_line_of_sight(default_run):
    summary, _ = default_run
    assert (summary["frames"], summary["antennas"], summary["nc"]) == (36, 16, 4)
    assert len(summary["evm_db"]) == 3
    assert summary["ber"] < 1e-3
    assert summary["first_stage_updates"] >= 4
    assert summary["aoa_deg"][0] == pytest.approx(summary["true_aoa_deg"], abs=1)
    assert summary["cfo_hz"] == pytest.approx(1.5e-6 * 28e9, abs=500)
    assert summary["warnings"] == []


def test_replay_of_a_runs_recording_gives_that_runs_result(default_run):
    summary, recording = default_run
    again = replay(recording).summary
    assert {key: summary[key] for key in again} | {"source": again["source"]} == again


def test_four_outputs_lose_less_than_a_decibel_to_sixteen_on_the_same_samples(default_run):
    summary, recording = default_run
    assert summary["evm_db"] == pytest.approx(replay(recording, nc=16).summary["evm_db"], abs=1)


@pytest.mark.parametrize(
    ("chains", "least_db", "most_db"),
    [
        ("chains=mismatched", -0.5, 0.5),
        ("chains=matched reciprocity=false", -0.5, 0.5),
        ("chains=mismatched reciprocity=false", 5, 50),
    ],
)
def test_the_link_matches_perfect_chains_once_transmit_chains_are_known(chains, least_db, most_db):
    perfect = evm(f"{SMALL} frames=6 chains=perfect calibration=off")
    assert least_db < np.mean(evm(f"{SMALL} frames=6 {chains}") - perfect) < most_db


def test_a_calibration_from_a_file_is_used_in_place_of_a_measurement(tmp_path):
    save_calibration(ran(SMALL).result.calibration, tmp_path / "cal.yaml")
    errors = []
    for seed in (0, 1):
        settings = [*SMALL.split(), f"seed={seed}", f"calibration={tmp_path / 'cal.yaml'}"]
        summary = run(load_experiment(None, settings)).summary
        errors.append(abs(summary["aoa_deg"][0] - summary["true_aoa_deg"]))
    assert errors[0] < 1 < errors[1]


def test_joint_precoding_separates_three_users_who_stand_close_together():
    crowd = "frames=2 channels=4 tx_channels=32 users=3 user_spacing=1.5"
    users = ran(crowd).summary["users"]
    assert [user["ber"] < 1e-3 for user in users] == [True] * 3
    assert len({round(user["cfo_hz"], -3) for user in users}) == 3
    assert np.all(evm(crowd) < evm(f"{crowd} precoder=wideband") - 6)


def test_streams_that_a_single_path_cannot_carry_are_named():
    warnings = ran(f"{SMALL} scene=line_of_sight streams=2").summary["warnings"]
    assert [warning[:8] for warning in warnings] == ["Stream 1"]


def test_a_precoder_of_ones_own_is_given_all_antennas_and_then_the_first_stages_outputs():
    shapes = []

    def first_antennas(channel, streams):
        shapes.append(channel.shape)
        return np.eye(channel.shape[-1], streams)

    run(load_experiment(None, SMALL.split(), link={"precoder": first_antennas}))
    assert shapes == [(416, 8, 16), (416, 4, 16)]


@pytest.mark.parametrize("mode", ["frame_interval=0", "receive_only=true"])
def test_a_continuous_run_stops_at_the_frames_asked_for_and_replays_alike(mode, tmp_path):
    experiment = load_experiment(None, [*SMALL.split(), "frames=7", mode])
    summary = run(experiment, record=tmp_path).summary
    again = replay(tmp_path / "recording").summary
    assert (summary["frames"], again["frames"], again["evm_db"]) == (7, 7, summary["evm_db"])
    assert summary["ber"] < 1e-2
    assert summary["real_time_factor"] > 0
    assert summary["latency_ms"] is None


@pytest.mark.parametrize(
    "tracking",
    [
        "tracking=bursts",
        "tracking.source=tone tracking.tone_frequency=14e6",
        "tracking.interval=1ms frame_interval=0 frames=24",
    ],
)
def test_a_tracked_jump_is_found_and_renews_the_first_stage(tracking):
    jump = "frames=6 frame_interval=1ms jump_deg=90 jump_channel=2 jump_at=7ms"
    summary = ran(f"{SMALL} {jump} {tracking}").summary
    (found,) = summary["tracking"]["jumps"]
    assert (found["channels"], summary["renewal_reasons"]["phase jump"]) == ([2], 1)
    assert 0.007 - 1e-4 < found["time"] < 0.007 + 0.002


def test_a_recording_can_stand_in_for_the_radio(default_run):
    summary = run(load_experiment(radio=f"file:{default_run[1]}", frames=3)).summary
    assert (summary["frames"], summary["ber"], summary["calibrated"]) == (3, 0, True)


@pytest.mark.parametrize("frames", [1, 3])
def test_a_short_continuous_run_gives_no_more_frames_than_were_asked_for(frames):
    assert ran(f"{SMALL} frame_interval=0 frames={frames}").summary["frames"] == frames


def test_a_small_rig_runs_what_it_can_and_says_what_it_left_out(plug_in):
    plug_in(PlainRadio())
    summary = run({"frames": 2}).summary
    assert (summary["streams"], summary["ber"], summary["aoa_deg"]) == (2, 0, [])
    for words in ("2 stream(s) in place of 3", "no precoder", "no calibration source"):
        assert sum(words in warning for warning in summary["warnings"]) == 1


@pytest.mark.parametrize("interval", [0.01, 0])
def test_a_fault_in_mid_run_keeps_the_earlier_frames_and_stops_sending(plug_in, interval, tmp_path):
    radio = plug_in(PlainRadio(lasts=3))
    done = run({"frames": 9, "frame_interval": interval}, record=tmp_path)
    assert done.has_failed
    assert not radio.is_sending
    assert "after 3 of 9 frames: the radio has gone." in done.summary["warnings"][-1]
    assert replay(tmp_path / "recording").summary["frames"] == done.summary["frames"] == 3


def test_a_live_run_counts_the_frames_in_a_gap_and_reports_its_latency(plug_in):
    radio = plug_in(PlainRadio())
    whole = radio.blocks
    radio.blocks = lambda samples: (b for n, b in enumerate(whole(samples)) if n not in (7, 8))
    summary = run({"frames": 12, "frame_interval": 0}).summary
    # Two blocks are a little longer than two frames, and so cut into three.
    assert (summary["frames"], summary["dropped_frames"], summary["ber"]) == (12, 3, 0)
    assert 0 < summary["latency_ms"] <= summary["worst_latency_ms"]


def test_a_fault_before_any_frame_is_an_error_and_leaves_no_recording(plug_in, tmp_path):
    plug_in(PlainRadio(lasts=0))
    with pytest.raises(RadioFaultError):
        run(record=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("interval", [0.01, 0])
def test_ctrl_c_ends_a_run_with_the_frames_so_far(plug_in, interval):
    radio, seen = plug_in(PlainRadio()), []

    def interrupt_once(user, frames):
        if not seen:
            signal.raise_signal(signal.SIGINT)
        seen.extend(frames)

    done = run({"frames": 50, "frame_interval": interval}, on_frames=interrupt_once)
    assert 1 <= done.summary["frames"] == len(seen) <= 3
    assert not (done.has_failed or radio.is_sending)
    assert "interrupted" in done.summary["warnings"][-1]


def test_listening_to_silence_gives_up_at_the_timeout_without_sending(plug_in):
    radio = plug_in(PlainRadio(lasts=10))
    radio.transmit = None
    changes = ["receive_only=true", "streams=2", "timeout=1 ms", "frames=1"]
    summary = run(load_experiment(None, changes)).summary
    assert summary["frames"] == 0
    assert "transmitter is on" in summary["warnings"][-1]


def test_latency_counts_from_the_earliest_that_samples_have_arrived():
    pace = Pace(sample_rate=1000.0, burst_length=100)
    frame = type("Frame", (), {"start": 1400})
    pace.arrived(Block(np.zeros((1, 1000)), 0), now=51.0)
    pace.arrived(Block(np.zeros((1, 1000)), 1000), now=52.3)
    pace.decoded(2000, [frame], began=52.3, now=52.8)
    assert pace.summary(is_live=True) == pytest.approx(
        {"real_time_factor": 4.0, "latency_ms": 1300, "worst_latency_ms": 1300}
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("users=2 streams=3", "do not divide"),
        ("channels=2 streams=3", "Lower waveform.streams"),
        ("users=3 frame_interval=0", "several users"),
        ("tracking=bursts frame_interval=0", "tracking.interval"),
        ("tracking.interval=1e-5 frame_interval=0", "many frames"),
        ("users=3 precoder=none", "need a precoder"),
        ("precoder=os:getcwd", "may not import"),
        ("array=ula:4 channels=8", "4 elements"),
    ],
)
def test_an_impossible_link_is_refused_with_the_reason(settings, message):
    with pytest.raises(InputError, match=message):
        ran(settings)
