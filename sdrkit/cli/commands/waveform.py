from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, progress_bar


def command(
    waveform: Annotated[
        str, typer.Argument(metavar="W", help="default, renew, 802.11a or a waveform file.")
    ],
    out: Annotated[str, typer.Option(metavar="REC", help="The SigMF recording to write.")],
    frames: Annotated[int, typer.Option(min=1, help="Number of frames.")] = 16,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the payload.")] = 0,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write the transmit signal as SigMF, one channel for each stream."""
    from sdrkit.experiments.lab.transmit import write_frames
    from sdrkit.recordings.descriptions.waveform_files import load_waveform

    frame = load_waveform(waveform)
    with progress_bar("Writing") as advance:
        writer = write_frames(out, frame, frames, seed, force=force, progress=advance)
    result = {
        "frames": frames,
        "samples": writer.samples,
        "channels": frame.streams,
        "sample_rate": frame.sample_rate,
        "seed": seed,
        "recording": str(writer.path),
    }
    if as_json:
        print_json(result)
        return
    print_table(
        [
            ("recording", writer.path),
            ("frames", f"{frames:,} of {frame.frame_length:,} samples"),
            ("streams", frame.streams),
            ("sample rate", f"{frame.sample_rate / 1e6:g} MS/s"),
            ("seed", seed),
        ]
    )
