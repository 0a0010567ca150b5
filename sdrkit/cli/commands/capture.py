"""`sdrkit capture`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli import options, tuning
from sdrkit.cli.output import print_json, print_table, print_warnings, progress_bar
from sdrkit.core.errors import InputError

if TYPE_CHECKING:
    from sdrkit.core.streams import StreamSettings


def _parse_count(text: str) -> int:
    try:
        count = float(text.replace(",", ""))
    except ValueError:
        count = 0.0
    if count < 1 or not count.is_integer():
        raise typer.BadParameter(f"'{text}' is not a count. Write it like 1000000 or 1e6.")
    return int(count)


def command(
    radio: tuning.Uri,
    samples: Annotated[
        int, typer.Option(parser=_parse_count, metavar="N", help="Samples on each channel.")
    ],
    out: Annotated[str, typer.Option(metavar="REC", help="The SigMF recording to write.")],
    channels: options.Channels = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    bandwidth: tuning.Bandwidth = None,
    gain: tuning.Gain = None,
    waveform: Annotated[
        str | None, typer.Option(metavar="W", help="The frame on the air, to store for replay.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The seed of its payload.")] = None,
    array: options.Array = None,
    calibration: options.CalibrationFile = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Record a radio to SigMF. Nothing is sent. Ctrl-C keeps all that has arrived."""
    from sdrkit.experiments.lab.capturing import capture
    from sdrkit.radios.registry import open_radio
    from sdrkit.recordings.descriptions.waveform_files import load_waveform
    from sdrkit.recordings.writer import check_recording_path

    check_recording_path(out, force)
    frame = load_waveform(waveform) if waveform else None
    is_recorded = radio.strip().lower().startswith("file:")
    with open_radio(
        radio,
        channels=channels,
        sample_rate=sample_rate or (frame.sample_rate if frame and not is_recorded else None),
        frequency=frequency,
        bandwidth=bandwidth,
        gain_db=gain,
        tx_channels=0,
    ) as source:
        described = _rig(source.settings, array, calibration, source.warnings)
        described |= {"waveform": frame.description} if frame else {}
        described |= {} if seed is None else {"seed": seed}
        with progress_bar("Capturing") as advance:
            done = capture(source, samples, out, described, force=force, progress=advance)
    settings = source.settings
    if json:
        result = {"samples": done.samples, "gaps": done.gaps, "recording": str(done.path)}
        print_json(vars(settings) | result | {"warnings": done.warnings})
    else:
        counts = [("samples", f"{done.samples:,}"), ("gaps", done.gaps), ("recording", done.path)]
        print_table(tuning.settings_rows(settings) + counts)
    print_warnings(done.warnings)
    if done.has_failed:
        raise typer.Exit(1)


def _rig(
    settings: "StreamSettings", array: str | None, calibration: Path | None, warnings: list[str]
) -> dict[str, Any]:
    """Return the array and the calibration as a recording stores them, if they fit the radio."""
    from sdrkit.calibration.files import describe_calibration, load_calibration
    from sdrkit.recordings.descriptions.array_files import describe_array, load_array

    described: dict[str, Any] = {}
    if array:
        geometry = load_array(array, settings.frequency)
        if geometry.elements != settings.channels:
            raise InputError(
                f"the array '{array}' has {geometry.elements} elements, but the radio has "
                f"{settings.channels} channels. Change --array or --channels."
            )
        described["array"] = describe_array(geometry)
    if calibration:
        errors = load_calibration(calibration, settings)
        warnings += errors.mismatches(settings)
        described["calibration"] = describe_calibration(errors)
    return described
