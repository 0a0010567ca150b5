"""The options and the output that `run`, `replay` and `batch` share."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli.options import method_from_argument, seconds_option
from sdrkit.cli.output import print_json, print_table, print_warnings, printable
from sdrkit.core.errors import InputError
from sdrkit.recordings.descriptions.units import parse_hertz

if TYPE_CHECKING:
    from sdrkit.experiments.links.runs import BurstResult
    from sdrkit.experiments.results import Result, ResultsFolder


def _method_option(help: str) -> Any:
    return typer.Option(metavar="NAME", help=f"{help}, or your own as package.module:name.")


Waveform = Annotated[
    str | None, typer.Option(metavar="W", help="default, renew, 802.11a or a waveform file.")
]
Nc = Annotated[
    str | None,
    typer.Option(
        metavar="N", help="Outputs of the first stage, or auto. By default 4, if it fits."
    ),
]
FirstStage = Annotated[str | None, _method_option("wideband (default), per-subcarrier")]
SecondStage = Annotated[str | None, _method_option("lmmse (default), zero-forcing")]
Estimator = Annotated[
    str | None,
    _method_option(
        "delay (default), omp, mmse, kba, nkp, dft, los, iso, fblms, sfblms-l0, sfblms-l1"
    ),
]
BeamInterval = Annotated[float | None, seconds_option("The longest that Q is kept (102 ms).")]
Track = Annotated[
    str | None,
    typer.Option(
        metavar="FROM", help="Track drift: bursts, off, or a tone's offset such as '14 MHz'."
    ),
]
PayloadSeed = Annotated[
    int | None, typer.Option(min=0, help="The seed of the sent payload, which gives a BER.")
]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use. By default, one a core.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write summary.json and report.html here.")
]
SaveSymbols = Annotated[
    bool, typer.Option("--save-symbols", help="Also write the equalised symbols to symbols.npy.")
]


def receiver_changes(
    nc: str | None,
    first_stage: str | None,
    second_stage: str | None,
    estimator: str | None,
    beam_interval: float | None,
) -> dict[str, Any]:
    """Return the receiver's settings that the command line gave, with own methods imported."""
    given = {
        "nc": nc,
        "first_stage": method_from_argument(first_stage),
        "second_stage": method_from_argument(second_stage),
        "estimator": method_from_argument(estimator),
        "beam_interval": beam_interval,
    }
    return {key: value for key, value in given.items() if value is not None}


def tracking_changes(word: str | None) -> dict[str, Any]:
    if not word:
        return {}
    if word.lower() in ("off", "bursts"):
        return {"tracking": {"off": False, "bursts": {"source": "bursts"}}[word.lower()]}
    try:
        return {"tracking": {"source": "tone", "tone_frequency": parse_hertz(word)}}
    except ValueError as error:
        raise InputError(
            f"--track is '{word}'. Give bursts, off, or a tone's offset, as in 14e6."
        ) from error


def results_folder(
    out: Path | None, force: bool, save_symbols: bool
) -> AbstractContextManager["ResultsFolder | None"]:
    """Check `--out` before the work starts. Give the folder's `add` to the Reception to listen."""
    from sdrkit.experiments.results import ResultsFolder

    if out is not None:
        return ResultsFolder(out, force=force, save_symbols=save_symbols)
    if save_symbols:
        raise InputError("--save-symbols needs a folder to write to. Add --out DIR.")
    return nullcontext()


def finish(result: "Result | BurstResult", folder: "ResultsFolder | None", as_json: bool) -> None:
    """Save and print a result. With no frame in it, exit with status 1."""
    summary = result.summary
    if folder and summary["frames"]:
        folder.save(summary, _report(result))
    if as_json:
        print_json(summary)
    elif summary["frames"]:
        _print_summary(summary)
        if folder:
            print(f"\nReport: {printable(folder.path / 'report.html')}")
    print_warnings(summary["warnings"])
    if not summary["frames"]:
        raise typer.Exit(1)


def _report(result: "Result | BurstResult") -> str:
    from sdrkit.experiments.results import Result

    if isinstance(result, Result):
        from sdrkit.report.link_report import link_report

        return link_report(result)
    from sdrkit.report.burst_report import burst_report

    return burst_report(result)


def _print_summary(summary: Mapping[str, Any]) -> None:
    from sdrkit.report.burst_summaries import burst_facts, user_table
    from sdrkit.report.summaries import link_facts, stream_table

    facts, table = (burst_facts, user_table) if "kind" in summary else (link_facts, stream_table)
    print_table(facts(summary))
    print()
    header, rows = table(summary)
    print_table(rows, header)
