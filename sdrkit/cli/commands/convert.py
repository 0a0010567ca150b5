from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, print_warnings, progress_bar


def command(
    recordings: options.Recordings,
    out: Annotated[str, typer.Option(metavar="REC", help="The SigMF recording to write.")],
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    waveform: Annotated[
        str | None, typer.Option(metavar="W", help="A waveform to store, for replay to use.")
    ] = None,
    array: options.Array = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Turn a recording of any format into SigMF."""
    from sdrkit.recordings.conversion import annotate, convert
    from sdrkit.recordings.reader import open_recording
    from sdrkit.recordings.writer import check_recording_path

    check_recording_path(out, force)
    source = open_recording(
        recordings,
        sample_rate=sample_rate,
        frequency=frequency,
        format=format,
        channels=channels,
        variable=variable,
    )
    source = annotate(source, waveform, array)
    with progress_bar("Converting") as advance:
        path = convert(source, out, force=force, progress=advance)
    print_warnings(source.warnings)
    if as_json:
        print_json(
            {
                "recording": str(path),
                "channels": source.settings.channels,
                "samples": source.samples,
                "sample_rate": source.settings.sample_rate,
                "frequency": source.settings.frequency,
                "gaps": source.gaps,
                "warnings": source.warnings,
            }
        )
        return
    print_table(
        [
            ("recording", path),
            ("channels", source.settings.channels),
            ("samples", f"{source.samples:,}"),
            ("sample rate", f"{source.require_sample_rate() / 1e6:g} MS/s"),
            ("gaps", source.gaps),
        ]
    )
