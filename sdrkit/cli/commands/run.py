from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from sdrkit.cli import options, receiving
from sdrkit.cli.live import Live, live_view
from sdrkit.cli.output import progress_bar
from sdrkit.cli.tuning import URI_HELP
from sdrkit.core.errors import InputError

_METHOD_KEYS = {
    "first_stage": "receiver",
    "second_stage": "receiver",
    "estimator": "receiver",
    "precoder": "link",
}


def command(
    experiment: Annotated[
        Path | None, typer.Argument(help="An experiment file, as 'sdrkit init' writes it.")
    ] = None,
    radio: Annotated[str | None, typer.Option(metavar="URI", help=URI_HELP)] = None,
    tx_radio: Annotated[
        str | None, typer.Option(metavar="URI", help="Send from this other radio.")
    ] = None,
    receive_only: Annotated[
        bool, typer.Option("--receive-only", help="Send nothing: the transmitter is elsewhere.")
    ] = False,
    frames: Annotated[int | None, typer.Option(min=1, help="How many frames (36).")] = None,
    nc: receiving.Nc = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="The seed of the payload and of the simulator.")
    ] = None,
    settings: options.Settings = None,
    waveform: receiving.Waveform = None,
    calibration: options.CalibrationFile = None,
    array: options.Array = None,
    first_stage: receiving.FirstStage = None,
    second_stage: receiving.SecondStage = None,
    estimator: receiving.Estimator = None,
    precoder: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="wideband, subcarrier, regularised, none, or your own as package.module:name.",
        ),
    ] = None,
    beam_interval: receiving.BeamInterval = None,
    threads: receiving.Threads = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write summary.json, report.html and the recording here."),
    ] = None,
    save_symbols: receiving.SaveSymbols = False,
    live: Live = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Calibrate, transmit, capture and combine. With no file, run the simulated 28 GHz link."""
    from sdrkit.experiments.experiment import load_experiment

    given = {
        "frames": frames,
        "seed": seed,
        "array": array,
        "radio": {"uri": radio, "tx_uri": tx_radio, "receive_only": receive_only or None},
        "calibration": {"file": calibration and str(calibration)},
        "link": {"precoder": options.method_from_argument(precoder)},
        "receiver": receiving.receiver_changes(
            nc, first_stage, second_stage, estimator, beam_interval
        ),
    }
    # The waveform goes first, so that --set can change the one that was named.
    typed = [f"waveform={waveform}"] * bool(waveform) + (settings or [])
    loaded = load_experiment(experiment, typed, **_without_none(_with_own_methods(given, typed)))
    title = str(experiment or loaded.settings.radio.uri) if live else None
    _run(loaded, threads, out, save_symbols, force, as_json, title)


def _run(
    experiment: Any,
    threads: int | None,
    out: Path | None,
    save_symbols: bool,
    force: bool,
    as_json: bool,
    live_title: str | None,
) -> None:
    from sdrkit.experiments.links.runs import RECORDING, user_folder
    from sdrkit.experiments.runner import run
    from sdrkit.recordings.writer import check_recording_path

    link = experiment.settings.link
    _refuse_what_the_link_lacks(link.kind, save_symbols, live_title is not None)
    # The other kinds of link keep all their users in one result.
    users = link.users if link.kind == "two_stage" else 1
    with ExitStack() as stack:
        whole = stack.enter_context(receiving.results_folder(out, force, save_symbols))
        folders = [whole] * users
        for user in range(users if out else 0):
            assert out is not None
            place = user_folder(out, user, users)
            check_recording_path(place / RECORDING, force)
            if users > 1:
                folder = receiving.results_folder(place, force, save_symbols)
                folders[user] = stack.enter_context(folder)
        monitor = stack.enter_context(live_view(live_title))

        def keep(user: int, frames: Any) -> None:
            if folder := folders[user]:
                folder.add(frames)
            if monitor and user == 0:
                monitor.see_frames(frames)

        with progress_bar("Running") as progress:
            done = run(
                experiment,
                record=out,
                force=force,
                threads=threads,
                on_frames=keep,
                on_block=monitor.see_block if monitor else None,
                progress=progress,
            )
        for result, own in zip(done.users, folders, strict=False):
            if own and result.summary["frames"]:
                from sdrkit.report.link_report import link_report

                own.save(result.summary, link_report(result))
        receiving.finish(done.result, whole, as_json)
    if done.has_failed:
        raise typer.Exit(1)


def _refuse_what_the_link_lacks(kind: str, save_symbols: bool, live: bool) -> None:
    if live and kind != "two_stage":
        raise InputError(f"--live cannot show a {kind} link. Use --out DIR for its report.")
    if save_symbols and kind == "hybrid_training":
        raise InputError(f"a {kind} link sends no data symbols. Drop --save-symbols.")


def _with_own_methods(given: dict[str, Any], settings: list[str]) -> dict[str, Any]:
    """Import the methods that --set names. It is typed by the user, unlike a file."""
    for key, _, value in (setting.partition("=") for setting in settings):
        name = key.rpartition(".")[2].strip().lower().replace("-", "_")
        if name in _METHOD_KEYS and ":" in value and not given[_METHOD_KEYS[name]].get(name):
            given[_METHOD_KEYS[name]][name] = options.method_from_argument(value.strip())
    return given


def _without_none(values: dict[str, Any]) -> dict[str, Any]:
    inner = {key: _without_none(v) if isinstance(v, dict) else v for key, v in values.items()}
    return {key: value for key, value in inner.items() if value is not None and value != {}}
