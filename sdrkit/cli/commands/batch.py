from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sdrkit.cli import link_output, options, receiver_options
from sdrkit.cli.output import print_json, print_table, print_warnings, printable, progress_bar

if TYPE_CHECKING:
    from sdrkit.experiments.campaign.campaign import Campaign

_MOST_ERRORS = 5
_INTERRUPTED = 130


def command(
    recordings: Annotated[
        list[str], typer.Argument(metavar="REC...", help="Recordings, patterns or folders.")
    ],
    out: Annotated[Path, options.output_option("DIR", "Write results.csv and report.html here.")],
    workers: options.Workers = None,
    cluster: options.Cluster = None,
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
    threads: Annotated[int, typer.Option(min=1, help="Threads for each recording.")] = 1,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    save_symbols: Annotated[
        bool, typer.Option("--save-symbols", help="Keep each recording's symbols and own report.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Start afresh.")] = False,
    as_json: options.Json = False,
) -> None:
    """Replay many recordings into one table. A second run does only what is missing."""
    from sdrkit.experiments.campaign.campaign import run_campaign
    from sdrkit.experiments.campaign.rows import ReplayJob
    from sdrkit.recordings.descriptions.waveform_files import load_waveform

    changes = receiver_options.receiver_changes(
        nc, first_stage, second_stage, estimator, beam_interval
    )
    job = ReplayJob(
        waveform=None if waveform is None else load_waveform(waveform),
        calibration=None if calibration is None else str(calibration),
        array=array,
        seed=seed,
        reading={
            "sample_rate": sample_rate,
            "frequency": frequency,
            "format": format,
            "channels": channels,
            "variable": variable,
        },
        receiver=changes | receiver_options.tracking_changes(track),
        threads=threads,
        report=link_output.report_page if save_symbols else None,
    )
    with progress_bar("Replaying") as progress:
        campaign = run_campaign(
            recordings, out, job, workers=workers, cluster=cluster, force=force, progress=progress
        )
    if campaign.rows:
        _save(campaign, out)
        _print(campaign, out, as_json)
    if campaign.missing:
        raise typer.Exit(_INTERRUPTED)
    if not any(row.has_frames for row in campaign.rows):
        raise typer.Exit(1)


def _save(campaign: "Campaign", out: Path) -> None:
    from sdrkit.experiments.campaign.sources import TABLE
    from sdrkit.experiments.results_folder import REPORT
    from sdrkit.recordings.saving import save_text
    from sdrkit.report.campaign_report import campaign_report
    from sdrkit.report.campaign_table import campaign_csv

    save_text(out / TABLE, campaign_csv(campaign), force=True)
    save_text(out / REPORT, campaign_report(campaign), force=True)


def _print(campaign: "Campaign", out: Path, as_json: bool) -> None:
    from sdrkit.report.campaign_table import campaign_facts, campaign_summary

    summary = campaign_summary(campaign)
    if as_json:
        print_json(summary)
    else:
        work = ("This run", "{replayed:,} replayed, {kept:,} kept from before".format_map(summary))
        print_table([*campaign_facts(campaign), work])
        print(printable(f"\nTable: {out / 'results.csv'}\nReport: {out / 'report.html'}"))
    errors = [
        row.error if row.name in row.error else f"{row.name}: {row.error}"
        for row in campaign.rows
        if row.error
    ]
    print_warnings([*errors[:_MOST_ERRORS], *summary["warnings"]])
