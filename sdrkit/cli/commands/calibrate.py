"""`sdrkit calibrate`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli import options, tuning
from sdrkit.cli.output import print_json, print_table, print_warnings, printable, progress_bar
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
        Path | None, typer.Option(metavar="CAL", help="The calibration file to write.")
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
        typer.Option(metavar="FILE", help="The splitter's errors: read, or made by --swapped."),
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
    radio: Annotated[str | None, typer.Option(metavar="URI", help=tuning.URI_HELP)] = None,
    samples: Annotated[
        int | None, typer.Option(min=256, metavar="N", help="Samples to take from it (65536).")
    ] = None,
    gain: tuning.Gain = None,
    tx_gain: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Send noise from its first transmitter, at this gain."),
    ] = None,
    bandwidth: tuning.Bandwidth = None,
    sample_rate: options.SampleRate = None,
    frequency: options.Frequency = None,
    format: options.Format = None,
    channels: options.Channels = None,
    variable: options.Variable = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure each chain's phase, gain and delay from a source that all of them receive."""
    from threadpoolctl import threadpool_limits

    from sdrkit.calibration.files import add_to_sweep, load_sweep, save_calibration
    from sdrkit.experiments.lab.rig_files import load_rig
    from sdrkit.recordings.reader import open_recording
    from sdrkit.recordings.saving import check_free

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
    bench = load_rig(rig, given | {"radio": reading | tuned, "source": source})
    _refuse_contradictions(bench, bool(recording), radio, tx_gain, array, swapped)
    if add and out is None:
        raise InputError("--add needs a file to add to. Pass --out CAL.")
    if out and splitter and out.resolve() == splitter.resolve():
        raise InputError("--out and --splitter name the same file. Give each its own.")
    earlier = load_sweep(out) if add and out and out.exists() else []
    for path, may_exist in ((out, force or add), (splitter if swapped else None, force)):
        if path:
            check_free(path, may_exist)
    read = partial(open_recording, format=format, variable=variable, **reading)
    with _reported_as_json(as_json), threadpool_limits(1, user_api="blas"):
        sweep, ports = _measure(bench, recording, swapped, read)
    if out:
        points = earlier
        for point in sweep:
            points = add_to_sweep(points, point, force=force) if earlier else [*points, point]
        save_calibration(points, out, force=force or add)
    if ports and splitter:
        save_calibration(ports, splitter, force=force)
    _print(sweep, out, as_json)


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


def _measure(
    rig: "Rig", recording: list[str] | None, swapped: str | None, read: Callable[..., Any]
) -> tuple[list["Calibration"], "Calibration | None"]:
    """Return the calibrations, and the splitter's own errors if they were measured."""
    from sdrkit.experiments.lab import calibrating

    with progress_bar("Calibrating") as progress:
        if not recording:
            return calibrating.calibrate_radio(rig, progress), None
        sources = [read(paths) for paths in (recording, swapped) if paths]
        measured = [calibrating.calibrate_recording(each, rig, progress) for each in sources]
    if not swapped:
        return measured, None
    chains, splitter = calibrating.separate_splitter(*measured)
    return [chains], splitter


def _print(sweep: list["Calibration"], out: Path | None, as_json: bool) -> None:
    from sdrkit.report.chain_summaries import calibration_summary, channel_table

    summaries = [calibration_summary(point) for point in sweep]
    warnings = list(dict.fromkeys(warning for point in sweep for warning in point.warnings))
    if as_json:
        whole = {"warnings": warnings, "calibration": out and str(out)}
        print_json(summaries[0] | whole | ({"sweep": summaries} if sweep[1:] else {}))
    else:
        for point, summary in zip(sweep, summaries, strict=True):
            rows = tuning.settings_rows(point.settings) if point.settings else []
            print_table([*rows, ("source", point.source)])
            print()
            header, cells = channel_table(summary)
            print_table(cells, header)
            print()
        saved = f"Calibration: {printable(out)}" if out else "Pass --out CAL to save it."
        print(f"Intervals hold 95%. {saved}")
    print_warnings(warnings)
