"""What `sdrkit doctor` checks: the installation, and a radio if one is named."""

import platform
import time
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

import numpy as np

import sdrkit
from sdrkit.calibration.measuring.measure import calibrate
from sdrkit.calibration.model import Calibration
from sdrkit.calibration.survey.chunks import even_chunks
from sdrkit.calibration.survey.levels import Levels
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.core.streams import Block
from sdrkit.radios import drivers
from sdrkit.radios.base import Radio, RadioFaultError, first_samples, on_calibration_source

Status = Literal["ok", "absent", "skipped", "failed"]

STREAM_SECONDS = 2.0
_MOST_STREAMED = 1 << 26
_CAPTURES = 5
_CAPTURE_SAMPLES = 1 << 15
_STABLE_DEG = 5.0
_DEAD_DB = 20.0
_MOST_CLIPPED = 1e-3
_EXTRAS = {"h5py": "matlab", "bokeh": "live", "distributed": "cluster"}


@dataclass(frozen=True)
class Check:
    """`absent` is an optional part that is not installed. Only `failed` fails the command."""

    name: str
    status: Status
    detail: str


def check_installation() -> Iterator[Check]:
    """Import the drivers, and nothing more: no device is looked for."""
    libraries = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba")
    )
    python = f"Python {platform.python_version()}"
    yield Check("sdrkit", "ok", f"sdrkit {sdrkit.__version__}, {python}, {libraries}")
    for name, versions in (("pluto", drivers.pluto_versions), ("uhd", drivers.uhd_version)):
        try:
            yield Check(f"{name} driver", "ok", versions())
        except InputError as error:
            status: Status = "absent" if isinstance(error, drivers.MissingDriverError) else "failed"
            yield Check(f"{name} driver", status, str(error))
    for package, extra in _EXTRAS.items():
        try:
            yield Check(f"{extra} extra", "ok", f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            yield Check(f"{extra} extra", "absent", f"Run: pip install 'sdrkit[{extra}]'")


def check_radio(radio: Radio) -> Iterator[Check]:
    """Only receives. Phase is compared across separate starts of the stream, where jumps occur."""
    try:
        with on_calibration_source(radio) if radio.has_calibration_source else nullcontext():
            yield _locks(radio)
            captures = _captures(radio)
            yield _channels(radio, captures)
            yield _sustained_rate(radio)
            yield _phase_stability(radio, captures)
    except RadioFaultError as error:
        yield Check("radio", "failed", str(error))


def _captures(radio: Radio) -> list[Block]:
    if radio.is_live:
        return [radio.snapshot(_CAPTURE_SAMPLES) for _ in range(_CAPTURES)]
    # A recording may be short or broken by gaps.
    return [block for _ in range(_CAPTURES) for block in radio.blocks(_CAPTURE_SAMPLES)]


def _locks(radio: Radio) -> Check:
    locks = radio.locks()
    if lost := [name for name, is_locked in locks.items() if not is_locked]:
        return Check("locks", "failed", f"Not locked: {', '.join(lost)}. Check the reference.")
    return Check("locks", "ok" if locks else "skipped", ", ".join(locks) or "It reports none.")


def _channels(radio: Radio, captures: list[Block]) -> Check:
    levels = Levels(radio.settings.channels)
    for chunk in even_chunks(captures):
        levels.centre(chunk)
    power = levels.varying_power
    dead = np.flatnonzero(power <= power.max() * 10 ** (-_DEAD_DB / 10))
    clipped = np.flatnonzero(levels.clipped > _MOST_CLIPPED * levels.samples)
    faults = [f"channel {channel} is dead or far weaker: check its cable." for channel in dead]
    faults += [f"channel {channel} clips: lower --gain." for channel in clipped]
    shown = ", ".join(f"{value:.0f}" for value in levels.power_dbfs)
    detail = f"{levels.channels}, at {shown} dBFS"
    return Check("channels", "failed" if faults else "ok", "; ".join([detail, *faults]))


def _sustained_rate(radio: Radio) -> Check:
    rate = radio.settings.sample_rate
    if not radio.is_live or rate is None:
        return Check("sustained rate", "skipped", "This source waits for its reader.")
    wanted = min(round(STREAM_SECONDS * rate), _MOST_STREAMED)
    kept = gaps = 0
    first = last = None
    deadline = time.monotonic() + 3 * STREAM_SECONDS
    for block in first_samples(radio.blocks(), wanted):
        gaps += bool(last and block.start != last.stop)
        first, last, kept = first or block, block, kept + block.length
        if time.monotonic() > deadline:
            break
    assert first and last
    if not gaps:
        return Check(
            "sustained rate", "ok", f"{rate / 1e6:g} MS/s for {kept / rate:.1f} s, with no gap"
        )
    carried = rate * kept / (last.stop - first.start)
    return Check(
        "sustained rate",
        "failed",
        f"{gaps} gap{'s' * (gaps > 1)}: about {carried / 1e6:.3g} of {rate / 1e6:g} MS/s arrived. "
        "Lower --sample-rate for long captures.",
    )


def _phase_stability(radio: Radio, captures: list[Block]) -> Check:
    name = "phase stability"
    if radio.settings.channels == 1:
        return Check(name, "skipped", "There is one channel.")
    measured = [found for block in captures if (found := _chains(radio, block))]
    if len(measured) < 2:
        fix = "Feed every input from one source through a splitter."
        return Check(name, "skipped", f"The channels share no signal. {fix}")
    gains = np.array([calibration.gains for calibration in measured])
    moved = np.ptp(np.angle(gains * gains[0].conj(), deg=True), axis=0)
    worst = int(moved.argmax())
    detail = f"channel {worst} moved most, {moved[worst]:.1f} degrees over {len(measured)} captures"
    if moved[worst] <= _STABLE_DEG:
        return Check(name, "ok", detail)
    fix = "If the source stood still, share the clock and LO, or calibrate at every start."
    return Check(name, "failed", f"{detail}. {fix}")


def _chains(radio: Radio, block: Block) -> Calibration | None:
    try:
        calibration = calibrate([block], radio.settings)
    except (NothingFoundError, InputError):
        return None
    return None if calibration.unmeasured else calibration
