import sys
from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, print_warnings, printable, settings_rows


def command(
    radio: options.Uri,
    waveform: Annotated[
        str, typer.Argument(metavar="[W]", help="default, renew, 802.11a or a waveform file.")
    ] = "default",
    streams: Annotated[
        int | None, typer.Option(min=1, help="Send this many streams, one on each channel.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the payload.")] = 0,
    duration: Annotated[
        float | None, options.seconds_option("Stop after this long, and not at Ctrl-C.")
    ] = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    bandwidth: options.Bandwidth = None,
    tx_gain: Annotated[
        float | None, typer.Option(metavar="DB", help="Transmit gain, in dB. It starts low.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Send a waveform's frames over and over, for 'sdrkit run --receive-only' elsewhere."""
    from sdrkit.experiments.lab.transmit import open_transmitter, send_frames
    from sdrkit.recordings.descriptions.waveform_files import load_waveform

    frame = load_waveform(waveform, **({"streams": streams} if streams else {}))
    with open_transmitter(
        radio,
        frame,
        sample_rate=sample_rate or frame.sample_rate,
        frequency=frequency,
        bandwidth=bandwidth,
        tx_gain_db=tx_gain,
    ) as sender:
        notice = printable(f"Sending from {sender.name}. Ctrl-C stops it.")
        seconds = send_frames(sender, frame, seed, duration, lambda: print(notice, file=sys.stderr))
    settings, gain = sender.settings, sender.tx_gain_db
    if as_json:
        applied = {key: getattr(settings, key) for key in ("radio", "sample_rate", "frequency")}
        sent = {"streams": frame.streams, "seed": seed, "tx_gain_db": gain, "seconds": seconds}
        print_json(applied | sent | {"warnings": sender.warnings})
    else:
        rows = [row for row in settings_rows(settings) if row[0] != "gain"]
        rows += [("transmit gain", f"{gain:g} dB")] if gain is not None else []
        rows += [
            ("seed", seed),
            ("on the air", "ended early" if seconds is None else f"{seconds:.1f} s"),
        ]
        print_table(rows)
    print_warnings(sender.warnings)
    if seconds is None:
        raise typer.Exit(1)
