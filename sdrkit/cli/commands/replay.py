from contextlib import ExitStack
from typing import Annotated

import typer

from sdrkit.cli import link_output, options, receiver_options
from sdrkit.cli.live import Live, live_view
from sdrkit.cli.output import progress_bar

_SaveWeights = Annotated[
    int | None,
    typer.Option(
        metavar="BITS", min=2, max=32, help="Also write the last Q as integers to first_stage.json."
    ),
]


def command(
    recording: options.Recordings,
    waveform: receiver_options.Waveform = None,
    calibration: options.CalibrationFile = None,
    array: options.Array = None,
    nc: receiver_options.Nc = None,
    seed: receiver_options.PayloadSeed = None,
    first_stage: receiver_options.FirstStage = None,
    second_stage: receiver_options.SecondStage = None,
    estimator: receiver_options.Estimator = None,
    beam_interval: receiver_options.BeamInterval = None,
    track: receiver_options.Track = None,
    threads: receiver_options.Threads = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    out: receiver_options.Out = None,
    save_symbols: receiver_options.SaveSymbols = False,
    save_weights: _SaveWeights = None,
    live: Live = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Combine and decode the frames in a recording."""
    from sdrkit.experiments.receiving.pacing import paced
    from sdrkit.experiments.receiving.replay import reception_for, replay
    from sdrkit.experiments.stopping import stop_request
    from sdrkit.recordings.reader import open_recording

    link_output.require_out(out, "--save-weights", bool(save_weights))
    source = open_recording(
        recording,
        sample_rate=sample_rate,
        frequency=frequency,
        format=format,
        channels=channels,
        variable=variable,
    )
    changes = receiver_options.receiver_changes(
        nc, first_stage, second_stage, estimator, beam_interval
    )
    changes |= receiver_options.tracking_changes(track)
    if live:  # A wrong option is refused now, and not after the wait for a browser.
        reception_for(source, waveform, calibration, array, seed, threads, (), changes)
    with (
        link_output.results_folder(out, force, save_symbols) as folder,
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
        link_output.finish(result, folder, as_json)
