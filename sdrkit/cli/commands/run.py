from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli import link_output, options, receiver_options
from sdrkit.cli.live import Live, live_view
from sdrkit.cli.output import progress_bar
from sdrkit.core.errors import InputError

if TYPE_CHECKING:
    from sdrkit.link.frames import Frame

_METHOD_SECTIONS = {
    "first_stage": "receiver",
    "second_stage": "receiver",
    "estimator": "receiver",
    "precoder": "link",
}


def command(
    experiment: Annotated[
        Path | None, typer.Argument(help="An experiment file, as 'sdrkit init' writes it.")
    ] = None,
    radio: Annotated[str | None, typer.Option(metavar="URI", help=options.URI_HELP)] = None,
    tx_radio: Annotated[
        str | None, typer.Option(metavar="URI", help="Send from this other radio.")
    ] = None,
    receive_only: Annotated[
        bool, typer.Option("--receive-only", help="Send nothing: the transmitter is elsewhere.")
    ] = False,
    frames: Annotated[int | None, typer.Option(min=1, help="How many frames (36).")] = None,
    nc: receiver_options.Nc = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The seed of the payload and of the simulator.")
    ] = None,
    settings: options.Settings = None,
    waveform: receiver_options.Waveform = None,
    calibration: options.CalibrationFile = None,
    array: options.Array = None,
    first_stage: receiver_options.FirstStage = None,
    second_stage: receiver_options.SecondStage = None,
    estimator: receiver_options.Estimator = None,
    precoder: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="wideband, subcarrier, regularised, none, or your own as package.module:name.",
        ),
    ] = None,
    beam_interval: receiver_options.BeamInterval = None,
    threads: receiver_options.Threads = None,
    out: Annotated[
        Path | None,
        options.output_option("DIR", "Write summary.json, report.html and the recording here."),
    ] = None,
    save_symbols: receiver_options.SaveSymbols = False,
    live: Live = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Calibrate, transmit, capture and combine. With no file, run the simulated 28 GHz link."""
    from sdrkit.core.plain_data import merge
    from sdrkit.experiments.experiment import load_experiment
    from sdrkit.experiments.links.run_folders import RunFolders
    from sdrkit.experiments.runner import run

    given = {
        "frames": frames,
        "seed": seed,
        "array": array,
        "radio": {"uri": radio, "tx_uri": tx_radio, "receive_only": receive_only or None},
        "calibration": {"file": calibration and str(calibration)},
        "link": {"precoder": options.method_from_argument(precoder)},
        "receiver": receiver_options.receiver_changes(
            nc, first_stage, second_stage, estimator, beam_interval
        ),
    }
    # The waveform goes first, so that --set can change the one that was named.
    typed = [f"waveform={waveform}"] * bool(waveform) + (settings or [])
    loaded = load_experiment(
        experiment, typed, **merge(_own_methods(typed), options.only_given(given))
    )
    link = loaded.settings.link
    _refuse_what_the_link_lacks(link.kind, save_symbols, live)
    link_output.require_out(out, "--save-symbols", save_symbols)
    with (
        RunFolders(out, link, force, save_symbols) if out else nullcontext() as folders,
        live_view(str(experiment or loaded.settings.radio.uri) if live else None) as monitor,
    ):

        def on_frames(user: int, frames: list["Frame"]) -> None:
            if folders:
                folders.add(user, frames)
            if monitor and user == 0:
                monitor.see_frames(frames)

        with progress_bar("Running") as progress:
            done = run(
                loaded,
                record=out,
                force=force,
                threads=threads,
                on_frames=on_frames,
                on_block=monitor.see_block if monitor else None,
                progress=progress,
            )
        if folders:
            folders.save_users(done, link_output.report_page)
        link_output.finish(done.result, folders.whole if folders else None, as_json)
    if done.has_failed:
        raise typer.Exit(1)


def _refuse_what_the_link_lacks(kind: str, save_symbols: bool, live: bool) -> None:
    if live and kind != "two_stage":
        raise InputError(f"--live cannot show a {kind} link. Use --out DIR for its report.")
    if save_symbols and kind == "hybrid_training":
        raise InputError(f"a {kind} link sends no data symbols. Drop --save-symbols.")


def _own_methods(settings: list[str]) -> dict[str, Any]:
    """Import the methods that --set names. It is typed by the user, unlike a file."""
    from sdrkit.recordings.descriptions.scalars import plain_key

    pairs = (setting.partition("=")[::2] for setting in settings)
    latest = {plain_key(key.rpartition(".")[2].strip()): value.strip() for key, value in pairs}
    methods: dict[str, Any] = {}
    for name, section in _METHOD_SECTIONS.items():
        if ":" in latest.get(name, ""):
            methods.setdefault(section, {})[name] = options.method_from_argument(latest[name])
    return methods
