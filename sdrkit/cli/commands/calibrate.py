from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli import options
from sdrkit.cli.output import (
    print_json,
    print_table,
    print_warnings,
    printable,
    progress_bar,
    settings_rows,
)
from sdrkit.core.errors import InputError, NothingFoundError

if TYPE_CHECKING:
    from sdrkit.calibration.model import Calibration
    from sdrkit.experiments.lab.rig_files import Rig


def command(
    recording: Annotated[
        list[str] | None,
        typer.Argument(metavar="[REC...]", help="A recording, or one file per channel."),
    ] = None,
    out: Annotated[
        Path | None, options.output_option("CAL", "The calibration file to write.")
    ] = None,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A rig file. Options override it.")
    ] = None,
    array: options.Array = None,
    source_angle: Annotated[
        float | None, typer.Option(metavar="DEG", help="Azimuth of a distant source on the air.")
    ] = None,
    source_elevation: Annotated[
        float | None, typer.Option(metavar="DEG", help="Its elevation, if not 0.")
    ] = None,
    source_position: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Or its position in metres, however near.")
    ] = None,
    splitter: Annotated[
        Path | None,
        options.output_option("FILE", "The splitter's errors: read, or made by --swapped."),
    ] = None,
    swapped: Annotated[
        str | None,
        typer.Option(metavar="REC", help="A recording with each cable moved up one channel."),
    ] = None,
    reference: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The reference channel (0).")
    ] = None,
    ripple: Annotated[
        bool, typer.Option("--ripple", help="Also measure each chain's ripple over frequency.")
    ] = False,
    add: Annotated[bool, typer.Option("--add", help="Add a point to the sweep in CAL.")] = False,
    radio: Annotated[str | None, typer.Option(metavar="URI", help=options.URI_HELP)] = None,
    samples: Annotated[int | None, options.count_option("Samples to take from it (65536).")] = None,
    gain: options.Gain = None,
    tx_gain: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Send noise from its first transmitter, at this gain."),
    ] = None,
    bandwidth: options.Bandwidth = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure each chain's phase, gain and delay from a source that all of them receive."""
    from sdrkit.experiments.lab.calibrate import calibrate_rig
    from sdrkit.experiments.lab.calibration_output import CalibrationOutput
    from sdrkit.experiments.lab.rig_files import load_rig
    from sdrkit.recordings.reader import open_recording

    reading: dict[str, Any] = {
        "sample_rate": sample_rate,
        "frequency": frequency,
        "channels": channels,
    }
    tuned = {"uri": radio, "bandwidth": bandwidth, "gain_db": gain, "tx_gain_db": tx_gain}
    source = {
        "angle_deg": source_angle,
        "elevation_deg": source_elevation,
        "position_m": source_position and source_position.strip("()[] ").split(","),
        "splitter": str(splitter) if splitter and not swapped else None,
    }
    given = {"array": array, "samples": samples, "reference": reference, "ripple": ripple or None}
    bench = load_rig(rig, options.only_given(given | {"radio": reading | tuned, "source": source}))
    _refuse_contradictions(bench, bool(recording), radio, tx_gain, array, swapped)
    if add and out is None:
        raise InputError("--add needs a file to add to. Pass --out CAL.")
    if out and splitter and out.resolve() == splitter.resolve():
        raise InputError("--out and --splitter name the same file. Give each its own.")
    output = CalibrationOutput(out, splitter if swapped else None, add, force)
    recordings = [
        open_recording(paths, format=format, variable=variable, **reading)
        for paths in (recording, swapped)
        if paths
    ]
    with _reported_as_json(as_json), progress_bar("Calibrating") as progress:
        measured = calibrate_rig(bench, recordings, progress)
    output.save(measured)
    _print(measured.sweep, out, as_json)


def _refuse_contradictions(
    rig: "Rig",
    has_recording: bool,
    radio: str | None,
    tx_gain: float | None,
    array: str | None,
    swapped: str | None,
) -> None:
    if has_recording and (radio or tx_gain is not None):
        raise InputError("--radio and --tx-gain are not for a recording. Give one or the other.")
    if not has_recording and not rig.radio.uri:
        raise InputError("there is nothing to calibrate. Name a recording, or pass --radio URI.")
    if array and not rig.source.is_over_the_air:
        raise InputError(
            "--array is for a source over the air. Add --source-angle or --source-position, or "
            "leave --array out for a splitter."
        )
    if swapped and (not has_recording or rig.source.is_over_the_air or rig.source.splitter):
        raise InputError(
            "--swapped compares two recordings made through a splitter. Name the first one too, "
            "and give no other source."
        )


@contextmanager
def _reported_as_json(as_json: bool) -> Iterator[None]:
    try:
        yield
    except NothingFoundError as error:
        if as_json:
            unknown = dict.fromkeys(("reference", "phase_deg", "gain_db", "delay_samples"))
            print_json(unknown | {"warnings": [str(error)[0].upper() + str(error)[1:]]})
        raise


def _print(sweep: list["Calibration"], out: Path | None, as_json: bool) -> None:
    from sdrkit.report.chain_summaries import calibration_summary, channel_table

    summaries = [calibration_summary(point) for point in sweep]
    warnings = list(dict.fromkeys(warning for point in sweep for warning in point.warnings))
    if as_json:
        whole = {"warnings": warnings, "calibration": out and str(out)}
        print_json(summaries[0] | whole | ({"sweep": summaries} if sweep[1:] else {}))
    else:
        for point, summary in zip(sweep, summaries, strict=True):
            rows = settings_rows(point.settings) if point.settings else []
            print_table([*rows, ("source", point.source)])
            print()
            header, cells = channel_table(summary)
            print_table(cells, header)
            print()
        saved = f"Calibration: {printable(out)}" if out else "Pass --out CAL to save it."
        print(f"Intervals hold 95%. {saved}")
    print_warnings(warnings)
