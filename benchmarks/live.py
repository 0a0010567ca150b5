"""The live view's rate, and what it costs a receiver that runs flat out.

python -m benchmarks.live
"""

import os
import statistics
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil
from playwright.sync_api import Page

from benchmarks.workload import write_workload
from sdrkit.experiments.receiving.monitor import Monitor
from sdrkit.experiments.receiving.replay import reception_for
from sdrkit.link.threads import usable_cores
from sdrkit.recordings.reader import open_recording
from sdrkit.recordings.recording import Recording
from sdrkit.report.live.view import LiveView
from tests.browser import chromium

ROUNDS, SECONDS = 15, 3.0
# Long enough for the page to draw all of the last update.
SETTLING_SECONDS = 1.3
FRAMES, BLOCK_SAMPLES = 256, 65_536
# The server runs at most two updates ahead of those that the browser has drawn.
UPDATES = "Bokeh.documents[0].get_model_by_name('heading').tags[0]"


def receive(recording: Recording, monitor: Monitor | None, seconds: float) -> tuple[float, float]:
    """Decode the recording over and over. Return the wall time and the CPU time of a frame."""
    listeners = [monitor.see_frames] if monitor else []
    reception = reception_for(recording, None, None, None, None, 1, listeners, {})
    wall, cpu, offset = time.perf_counter(), time.process_time(), 0
    while time.perf_counter() - wall < seconds:
        for block in recording.blocks(BLOCK_SAMPLES):
            block = replace(block, start=block.start + offset)
            if monitor:
                monitor.see_block(reception, block)
            reception.push(block)
        offset = block.stop
    frames = reception.history.frames
    return (time.perf_counter() - wall) / frames, (time.process_time() - cpu) / frames


def viewers_cpu_seconds() -> float:
    """Return the CPU time that the server, the browser and its driver have used."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2])
    return total


def compare(label: str, recording: Recording, view: LiveView, page: Page | None) -> None:
    """Take turns with and without the view, so that both meet the same machine."""
    rows = []
    for _ in range(ROUNDS):
        receive(recording, None, 0.5)  # a core that has just slept is slow
        alone = receive(recording, None, SECONDS)
        view.monitor = Monitor()
        before, began = page.evaluate(UPDATES) if page else 0, time.perf_counter()
        spent = viewers_cpu_seconds()
        watched = receive(recording, view.monitor, SECONDS)
        updates = page.evaluate(UPDATES) - before if page else 0
        seconds, spent = time.perf_counter() - began, viewers_cpu_seconds() - spent
        wall, cpu = watched[0] / alone[0] - 1, watched[1] / alone[1] - 1
        rows.append((updates / seconds, wall, cpu, spent / max(updates, 1)))
        time.sleep(SETTLING_SECONDS)
    rate, wall, cpu, viewers = map(statistics.median, zip(*rows, strict=True))
    per_update = f"{1e3 * viewers:.0f} ms" if rate else ""
    print(f"{label:24} {rate:9.1f} {wall:+10.1%} {cpu:+9.1%} {per_update:>19}")


def keep_apart() -> None:
    """Give this process a core of its own, and the server and the browser the others."""
    own, *others = os.sched_getaffinity(0)
    for thread in psutil.Process().threads():
        os.sched_setaffinity(thread.id, [own])
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error, ProcessLookupError):
            for thread in child.threads():
                os.sched_setaffinity(thread.id, others)


def main() -> None:
    print(f"16 antennas, one thread, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as folder, LiveView("benchmark") as view:
        recording = open_recording(write_workload(Path(folder, "workload"), FRAMES))
        receive(recording, view.monitor, 0.1)
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1320, "height": 1040})
            page.goto(view.url)
            page.locator(".bk-Figure").first.wait_for()
            print(f"{'browser':24} updates/s  wall time  CPU time  viewer, per update")
            compare("on the same cores", recording, view, page)
            if hasattr(os, "sched_setaffinity") and usable_cores() > 1:
                keep_apart()
                compare("kept to the other cores", recording, view, page)
        compare("closed", recording, view, None)


if __name__ == "__main__":
    main()
