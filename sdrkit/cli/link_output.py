"""Saving and printing the result of `run` or `replay`."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from sdrkit.cli.output import print_json, print_table, print_warnings, printable
from sdrkit.core.errors import InputError

if TYPE_CHECKING:
    from sdrkit.experiments.links.interface import BurstResult
    from sdrkit.experiments.results import Result
    from sdrkit.experiments.results_folder import ResultsFolder


def results_folder(
    out: Path | None, force: bool, save_symbols: bool
) -> AbstractContextManager["ResultsFolder | None"]:
    """Check `--out` before the work starts. Give the folder's `add` to the Reception to listen."""
    from sdrkit.experiments.results_folder import ResultsFolder

    require_out(out, "--save-symbols", save_symbols)
    return ResultsFolder(out, force=force, save_symbols=save_symbols) if out else nullcontext()


def require_out(out: Path | None, flag: str, is_given: bool) -> None:
    if is_given and out is None:
        raise InputError(f"{flag} needs a folder to write to. Add --out DIR.")


def finish(result: "Result | BurstResult", folder: "ResultsFolder | None", as_json: bool) -> None:
    """Save and print a result. With no frame in it, exit with status 1."""
    summary = result.summary
    if folder and summary["frames"]:
        folder.save(summary, report_page(result))
    if as_json:
        print_json(summary)
    elif summary["frames"]:
        _print_summary(summary)
        if folder:
            print(f"\nReport: {printable(folder.path / 'report.html')}")
    print_warnings(summary["warnings"])
    if not summary["frames"]:
        raise typer.Exit(1)


def report_page(result: "Result | BurstResult") -> str:
    """Import only the report that is needed, and only when it is: each loads matplotlib."""
    from sdrkit.experiments.results import Result

    if isinstance(result, Result):
        from sdrkit.report.link_report import link_report

        return link_report(result)
    from sdrkit.report.burst_report import burst_report

    return burst_report(result)


def _print_summary(summary: Mapping[str, Any]) -> None:
    from sdrkit.report.burst_summaries import burst_facts, user_table
    from sdrkit.report.link_summaries import link_facts, stream_table

    facts, table = (burst_facts, user_table) if "kind" in summary else (link_facts, stream_table)
    print_table(facts(summary))
    print()
    header, rows = table(summary)
    print_table(rows, header)
