from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, print_warnings, progress_bar, settings_rows


def command(
    radio: options.Uri,
    samples: Annotated[int, options.count_option("Samples on each channel.")],
    out: Annotated[str, typer.Option(metavar="REC", help="The SigMF recording to write.")],
    channels: options.Channels = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    bandwidth: options.Bandwidth = None,
    gain: options.Gain = None,
    waveform: Annotated[
        str | None, typer.Option(metavar="W", help="The frame on the air, to store for replay.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The seed of its payload.")] = None,
    array: options.Array = None,
    calibration: options.CalibrationFile = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Record a radio to SigMF. Nothing is sent. Ctrl-C keeps all that has arrived."""
    from sdrkit.experiments.lab.capture import capture, describe_setup
    from sdrkit.radios.registry import open_radio, split_uri
    from sdrkit.recordings.descriptions.waveform_files import load_waveform
    from sdrkit.recordings.writer import check_recording_path

    check_recording_path(out, force)
    frame = load_waveform(waveform) if waveform else None
    is_recorded = split_uri(radio)[0] == "file"
    with open_radio(
        radio,
        channels=channels,
        sample_rate=sample_rate or (frame.sample_rate if frame and not is_recorded else None),
        frequency=frequency,
        bandwidth=bandwidth,
        gain_db=gain,
        tx_channels=0,
    ) as source:
        described = describe_setup(source, frame, seed, array, calibration)
        with progress_bar("Capturing") as advance:
            done = capture(source, samples, out, described, force=force, progress=advance)
    settings = source.settings
    if as_json:
        result = {"samples": done.samples, "gaps": done.gaps, "recording": str(done.path)}
        print_json(vars(settings) | result | {"warnings": done.warnings})
    else:
        counts = [("samples", f"{done.samples:,}"), ("gaps", done.gaps), ("recording", done.path)]
        print_table(settings_rows(settings) + counts)
    print_warnings(done.warnings)
    if done.has_failed:
        raise typer.Exit(1)
