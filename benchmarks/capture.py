"""`capture` beside a bare driver loop that writes the same file: python -m benchmarks.capture

The radios are the tests' stand-ins, giving one ready buffer again and again, so the host is the
limit. The Pluto's goes as fast as its socket. The USRP's runs, for `capture`, at the rate that the
bare loop has just reached, so its best score is 100%. Each driver that imports is measured.
"""

import multiprocessing
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.experiments.lab.capture import capture
from sdrkit.radios import drivers
from sdrkit.radios.registry import open_radio
from tests.radios.stand_ins.ad936x import Ad936x
from tests.radios.stand_ins.air import Air
from tests.radios.stand_ins.iiod import IiodServer

RATE = 7.68e6
SAMPLES = 1 << 26
ROUNDS = 11
# In memory if there is such a folder, since a disk's speed would hide the difference.
FOLDER = "/dev/shm" if Path("/dev/shm").is_dir() else None

# Records this many samples of two channels to a path, and returns the seconds that it took.
Recorder = Callable[[int, Path], float]


def with_sdrkit(uri: str, samples: int, path: Path) -> float:
    with open_radio(uri, sample_rate=RATE, tx_channels=0) as radio:
        began = time.perf_counter()
        capture(radio, samples, path)
        return time.perf_counter() - began


def bare_libiio(uri: str, samples: int, path: Path) -> float:
    """Under pyadi-iio, whose rx() would convert to complex. No scaling, and no check for loss."""
    iio, length = drivers.import_pluto_driver()[1], 1 << 18
    adc = iio.Context(uri.removeprefix("pluto:")).find_device("cf-ad9361-lpc")
    for channel in adc.channels:
        channel.enabled = True
    began = time.perf_counter()
    buffer = iio.Buffer(adc, length)
    with path.open("wb", buffering=0) as file:
        for _ in range(samples // length):
            buffer.refill()
            file.write(buffer.read())
    return time.perf_counter() - began


def bare_pyadi(uri: str, samples: int, path: Path) -> float:
    """The loop of a lab script: rx(), and each channel to the file as complex64."""
    device = drivers.import_pluto_driver()[0].ad9361(uri.removeprefix("pluto:"))
    device.rx_buffer_size = 1 << 18
    began = time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for _ in range(samples // device.rx_buffer_size):
            for channel in device.rx():
                file.write(channel.astype(np.complex64))
    device.rx_destroy_buffer()
    return time.perf_counter() - began


def bare_uhd(uri: str, samples: int, path: Path) -> float:
    """One buffer, interleaved as SigMF needs, with no look at the metadata."""
    uhd = drivers.import_uhd()
    usrp, arguments = (
        uhd.usrp.MultiUSRP(uri.removeprefix("uhd:")),
        uhd.usrp.StreamArgs("sc16", "sc16"),
    )
    arguments.channels = [0, 1]
    streamer, metadata = usrp.get_rx_stream(arguments), uhd.types.RXMetadata()
    command = uhd.types.StreamCMD(uhd.types.StreamMode.start_cont)
    command.stream_now = False
    command.time_spec = uhd.types.TimeSpec(usrp.get_time_now().get_real_secs() + 0.05)
    words = np.empty((2, 1 << 16), np.uint32)
    began = time.perf_counter()
    streamer.issue_stream_cmd(command)
    with path.open("wb", buffering=0) as file:
        while samples > 0:
            count = streamer.recv(words, metadata, 1.0)
            file.write(np.stack(list(words[:, :count]), axis=1))
            samples -= count
    return time.perf_counter() - began


def compare(name: str, bare: Recorder, ours: Recorder) -> None:
    """Rounds alternate, and the best of each is taken, since other work only ever slows one."""
    seconds = np.array([[timed(bare), timed(ours)] for _ in range(ROUNDS)])
    rates = SAMPLES / seconds.min(axis=0) / 1e6
    typical = np.median(seconds[:, 0] / seconds[:, 1])
    peaks = [peak_bytes(ours, samples) / 2**20 for samples in (SAMPLES // 10, SAMPLES)]
    print(f"{name}, two channels")
    print(f"  bare loop {rates[0]:.0f} MS/s, capture {rates[1]:.0f} MS/s")
    print(f"  capture over bare loop: {rates[1] / rates[0]:.0%} (median round: {typical:.0%})")
    print(f"  peak memory {peaks[0]:.0f} MiB, and {peaks[1]:.0f} MiB for ten times the samples")


def timed(record: Recorder, samples: int = SAMPLES) -> float:
    with tempfile.TemporaryDirectory(dir=FOLDER) as folder:
        return record(samples, Path(folder) / "rec")


def peak_bytes(record: Recorder, samples: int) -> int:
    tracemalloc.start()
    timed(record, samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class ReadyBoard(Ad936x):
    def open_receiver(self, length: int, channels: int) -> None:
        self._ready = bytes(4 * length * channels)

    def next_buffer(self) -> bytes:
        return self._ready


class ReadySamples:
    """Gives a USRP's samples no faster than `rate`."""

    def __init__(self) -> None:
        self.rate, self.due = np.inf, None
        self._ready = np.zeros((2, 1 << 17), np.uint32)

    def fill(self, array: Any, count: int) -> None:
        self.due = (self.due or time.perf_counter()) + count / self.rate
        if (early := self.due - time.perf_counter()) > 0:
            time.sleep(early)
        array[:, :count] = self._ready[:, :count]


def serve(pipe: Any) -> None:
    with IiodServer(ReadyBoard(Air())) as server:
        pipe.send(server.uri)
        threading.Event().wait()


def measure_pluto() -> None:
    drivers.import_pluto_driver()
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=serve, args=(theirs,), daemon=True)
    server.start()
    uri = ours.recv()
    compare("Pluto, real libiio", partial(bare_libiio, uri), partial(with_sdrkit, uri))
    seconds = min(timed(partial(bare_pyadi, uri), SAMPLES // 8) for _ in range(3))
    print(f"  for scale, a loop on pyadi-iio's rx(): {SAMPLES // 8 / seconds / 1e6:.0f} MS/s")
    server.terminate()


def measure_usrp() -> None:
    drivers.import_uhd()
    from tests.radios.stand_ins import binding, usrp_streams

    source = ReadySamples()
    usrp_streams.RxStreamer._fill = lambda _, array, count: source.fill(array, count)
    usrp_streams.SHORT_READ = np.inf
    uri = binding.install()().uri

    def bare(samples: int, path: Path) -> float:
        source.rate = np.inf
        seconds = bare_uhd(uri, samples, path)
        source.rate = samples / seconds
        return seconds

    def ours(samples: int, path: Path) -> float:
        source.due = None
        return with_sdrkit(uri, samples, path)

    compare("USRP, stand-in", bare, ours)


if __name__ == "__main__":
    for measure in (measure_pluto, measure_usrp):
        try:
            measure()
        except drivers.MissingDriverError as error:
            print(f"Not measured: {error}")
