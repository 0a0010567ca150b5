import numpy as np
import pytest

from sdrkit.core.streams import StreamSettings
from sdrkit.experiments.receiving import pacing
from sdrkit.experiments.receiving.replay import replay
from sdrkit.experiments.stopping import StopRequest
from sdrkit.recordings.reader import open_recording
from sdrkit.recordings.recording import Recording, Segment
from tests.campaigns import record


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", clock := Clock())
    return clock


@pytest.mark.parametrize(("samples", "seconds"), [(30e6, 30), (2e6, 10), (4000, 0.2)])
def test_a_long_recording_plays_in_real_time_and_a_short_one_slower(clock, samples, seconds):
    silence = Segment(0, int(samples), lambda _, n: np.broadcast_to(np.complex64(0), (2, n)))
    recording = Recording("silence", StreamSettings(2, 1e6), (silence,))
    lengths = [block.length for block in pacing.paced(recording, StopRequest()).blocks()]
    assert (sum(lengths), clock.now) == (samples, pytest.approx(seconds))
    assert len(lengths) >= 19 * seconds


def test_a_stopped_replay_keeps_its_frames_and_says_how_far_it_came(tmp_path):
    stop = StopRequest()
    recording = pacing.paced(open_recording(record(tmp_path / "rec", frames=6)), stop)
    summary = replay(recording, listeners=[lambda frames: setattr(stop, "is_made", True)]).summary
    assert 1 <= summary["frames"] < 6
    assert summary["warnings"][0].startswith("The replay was stopped")
