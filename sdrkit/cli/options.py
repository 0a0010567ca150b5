"""Options that several commands share."""

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from sdrkit.core.methods import import_method
from sdrkit.recordings.descriptions.units import parse_hertz, parse_seconds


def _with_reason(parse: Callable[[object], float]) -> Callable[[str], float]:
    def parser(text: str) -> float:
        try:
            value = parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from error
        if value <= 0:
            raise typer.BadParameter(f"'{text}' must be above zero")
        return value

    return parser


def _parse_count(text: str) -> int:
    try:
        count = float(text.replace(",", ""))
    except ValueError:
        count = 0.0
    if count < 1 or not count.is_integer():
        raise typer.BadParameter(f"'{text}' is not a count. Write it like 1000000 or 1e6.")
    return int(count)


def _from_home(path: Path | None) -> Path | None:
    """A shell leaves the tilde of --out=~/results as it is."""
    return path and Path(os.path.expanduser(path))  # noqa: PTH111


def count_option(help: str) -> Any:
    return typer.Option(parser=_parse_count, metavar="N", help=help)


def output_option(metavar: str, help: str) -> Any:
    return typer.Option(callback=_from_home, metavar=metavar, help=help)


def hertz_option(help: str) -> Any:
    return typer.Option(parser=_with_reason(parse_hertz), metavar="HZ", help=help)


def seconds_option(help: str) -> Any:
    return typer.Option(parser=_with_reason(parse_seconds), metavar="SECONDS", help=help)


def method_from_argument(name: str | None) -> Any:
    """Import `package.module:name`, and leave a built-in method's name as it is."""
    if name is None or ":" not in name:
        return name
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return import_method(name)


def only_given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the options that are None, and the sections that this empties."""
    inner = {key: only_given(v) if isinstance(v, dict) else v for key, v in values.items()}
    return {key: value for key, value in inner.items() if value is not None and value != {}}


Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace existing results.")]
Recordings = Annotated[
    list[str], typer.Argument(metavar="REC...", help="A recording, or one file per channel.")
]
SampleRate = Annotated[float | None, hertz_option("Sample rate, such as 30.72e6 or '5 MS/s'.")]
Frequency = Annotated[float | None, hertz_option("Carrier frequency, such as '2.4 GHz'.")]
Format = Annotated[
    str | None, typer.Option("--format", help="Sample type of a raw file: cf32, ci16, ...")
]
Channels = Annotated[int | None, typer.Option(min=1, help="Number of channels.")]
Variable = Annotated[
    str | None,
    typer.Option(help="Which variables of a MATLAB or .npz file, or recordings of an archive."),
]
Array = Annotated[
    str | None, typer.Option(metavar="A", help="ula:16:0.5, upa:4x4:0.5 or a file of positions.")
]
CalibrationFile = Annotated[
    Path | None, typer.Option("--calibration", metavar="CAL", help="A calibration file to apply.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change one setting.")
]

URI_HELP = "sim:, file:PATH, uhd:ARGS or pluto:ip:HOST."

Uri = Annotated[str, typer.Option(metavar="URI", help=URI_HELP)]
Bandwidth = Annotated[float | None, hertz_option("Width of the analogue filter.")]
Gain = Annotated[float | None, typer.Option(metavar="DB", help="Receive gain, in dB.")]

Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes to use. The default is one per core.")
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this Dask scheduler, such as tcp://head:8786."),
]
