from contextlib import ExitStack
from typing import Annotated

import typer

from sdrkit.cli import options, receiving
from sdrkit.cli.live import Live, live_view
from sdrkit.cli.output import progress_bar
from sdrkit.core.errors import InputError

SaveWeights = Annotated[
    int | None,
    typer.Option(
        metavar="BITS", min=2, max=32, help="Also write the last Q as integers to first_stage.json."
    ),
]


def command(
    recording: options.Recordings,
    waveform: receiving.Waveform = None,
    calibration: options.CalibrationFile = None,
    array: options.Array = None,
    nc: receiving.Nc = None,
    seed: receiving.PayloadSeed = None,
    first_stage: receiving.FirstStage = None,
    second_stage: receiving.SecondStage = None,
    estimator: receiving.Estimator = None,
    beam_interval: receiving.BeamInterval = None,
    track: receiving.Track = None,
    threads: receiving.Threads = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    out: receiving.Out = None,
    save_symbols: receiving.SaveSymbols = False,
    save_weights: SaveWeights = None,
    live: Live = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Combine and decode the frames in a recording."""
    from sdrkit.experiments.receiving.pacing import paced
    from sdrkit.experiments.receiving.replay import reception_for, replay
    from sdrkit.experiments.stopping import stop_request
    from sdrkit.recordings.reader import open_recording

    if save_weights and out is None:
        raise InputError("--save-weights needs a folder to write to. Add --out DIR.")
    source = open_recording(
        recording,
        sample_rate=sample_rate,
        frequency=frequency,
        format=format,
        channels=channels,
        variable=variable,
    )
    changes = receiving.receiver_changes(nc, first_stage, second_stage, estimator, beam_interval)
    changes |= receiving.tracking_changes(track)
    if live:  # A wrong option is refused now, and not after the wait for a browser.
        reception_for(source, waveform, calibration, array, seed, threads, (), changes)
    with (
        receiving.results_folder(out, force, save_symbols) as folder,
        live_view(source.name if live else None, can_wait=True) as monitor,
    ):
        listeners = [folder.add] if folder else []
        with progress_bar("Replaying") as progress, ExitStack() as watching:
            if monitor:
                source = paced(source, watching.enter_context(stop_request()))
                listeners.append(monitor.see_frames)
            result = replay(
                source,
                waveform,
                calibration=calibration,
                array=array,
                seed=seed,
                threads=threads,
                listeners=listeners,
                on_block=monitor.see_block if monitor else None,
                progress=progress,
                **changes,
            )
        if folder and save_weights:
            folder.add_weights(result, save_weights)
        receiving.finish(result, folder, as_json)
