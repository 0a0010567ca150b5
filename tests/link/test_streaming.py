import tracemalloc

import numpy as np
import pytest

from sdrkit.core.streams import Block, StreamSettings, to_complex, to_int16
from sdrkit.experiments.receiving.reception import Reception
from sdrkit.link.receiver import Receiver
from sdrkit.recordings.descriptions.waveform_files import load_waveform
from tests import air

DEFAULT = load_waveform()
LENGTH = DEFAULT.frame_length
START = 300


@pytest.fixture(scope="module")
def samples():
    """A run of 24 frames, a pause, and a run of 6."""
    signal = np.hstack([air.sent(DEFAULT, 24, tail=5000), air.sent(DEFAULT, 6)])
    signal = air.shifted(air.through_paths(air.stretched(signal, 30), 6), 1e-3)
    return air.noisy(signal, 22, np.random.default_rng(5))


def receive(blocks, **settings):
    receiver = Receiver(DEFAULT, seed=1, beam_interval=4e-3, **settings)
    return list(receiver.frames(blocks)), receiver


def symbols_of(frames):
    return np.array([frame.symbols for frame in frames])


@pytest.mark.parametrize("pieces", [2, 37, 1500])
@pytest.mark.parametrize("threads", [1, 3])
def test_symbols_are_identical_however_the_blocks_are_cut_and_threaded(samples, pieces, threads):
    cuts = np.sort(np.random.default_rng(pieces).integers(0, samples.shape[1], pieces - 1))
    whole, _ = receive([samples], threads=1)
    cut, _ = receive(np.split(samples, cuts, axis=1), threads=threads)
    assert len(whole) == 30
    np.testing.assert_array_equal(symbols_of(cut), symbols_of(whole))


def test_a_source_may_reuse_its_buffer(samples):
    def reused(buffer=np.empty((6, 5000), np.complex64)):  # noqa: B008
        for start in range(0, samples.shape[1], 5000):
            piece = samples[:, start : start + 5000]
            buffer[:, : piece.shape[1]] = piece
            yield buffer[:, : piece.shape[1]]

    np.testing.assert_array_equal(
        symbols_of(receive(reused())[0]), symbols_of(receive([samples])[0])
    )


def test_int16_and_complex_blocks_give_the_same_symbols(samples):
    native = to_int16(samples)
    np.testing.assert_allclose(
        symbols_of(receive([native])[0]), symbols_of(receive([to_complex(native)])[0]), atol=1e-4
    )


@pytest.mark.parametrize("whole_frames", [0, 1, 9])
def test_a_stream_that_ends_in_mid_frame_gives_its_whole_frames(samples, whole_frames):
    frames, _ = receive([samples[:, : START + (whole_frames + 1) * LENGTH - 200]])
    assert len(frames) == whole_frames


@pytest.mark.parametrize("missing", [700, 900, 4000])
def test_a_stream_that_begins_in_mid_frame_is_scored_against_the_right_payload(samples, missing):
    frames, _ = receive([samples[:, START + missing : START + 6 * LENGTH + 50]])
    assert len(frames) == 5
    assert air.ber(frames) < 1e-4


def test_frames_that_fill_the_stream_exactly_are_all_found():
    frames, _ = receive([air.sent(DEFAULT, 6, lead=0, tail=0)])
    assert [frame.start for frame in frames] == pytest.approx(LENGTH * np.arange(6), abs=1)
    assert air.evm_db(frames).max() < -60


@pytest.mark.parametrize("damaged", [0, 2, 10])
@pytest.mark.parametrize("place", [100, 5000])
def test_a_frame_with_nan_is_skipped_and_reported_and_harms_no_other(samples, damaged, place):
    broken = samples.copy()
    broken[4, START + damaged * LENGTH + place] = np.nan
    frames, receiver = receive([broken])
    healthy, _ = receive([samples])
    del healthy[damaged]
    np.testing.assert_allclose([f.start for f in frames], [f.start for f in healthy], atol=2)
    np.testing.assert_allclose([f.evm_db for f in frames], [f.evm_db for f in healthy], atol=0.7)
    assert "channel 4" in receiver.warnings[0] and "1 frame" in receiver.warnings[1]


def test_a_gap_drops_whole_frames_counts_them_and_keeps_q(samples):
    lost, resumed = START + 8 * LENGTH + 3000, START + 12 * LENGTH + 1000
    end = START + 16 * LENGTH + 50
    frames, receiver = receive([Block(samples[:, :lost]), Block(samples[:, resumed:end], resumed)])
    assert [round(frame.start / LENGTH) for frame in frames] == [*range(8), 13, 14, 15]
    assert receiver.dropped_frames == 5
    assert [frame.renewal for frame in frames[1:]] == [None] * 10
    assert air.ber(frames) < 1e-4


def test_a_silent_slip_of_samples_is_followed(samples):
    slip = START + 10 * LENGTH
    frames, _ = receive([np.insert(samples, [slip] * 57, 0, axis=1)])
    assert len(frames) == 30
    assert air.ber(frames) < 1e-4


def test_memory_does_not_grow_with_the_stream(rng):
    cycle = air.noisy(air.through_paths(air.sent(DEFAULT, 16, lead=0, tail=0), 4), 25, rng)

    def peak(cycles):
        reception = Reception(DEFAULT, StreamSettings(4), threads=1)
        tracemalloc.start()
        for index in range(cycles):
            reception.push(Block(cycle.copy(), index * cycle.shape[1]))
        assert reception.history.frames >= 16 * cycles - 1
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)
    assert peak(60) < 1.2 * peak(6)
