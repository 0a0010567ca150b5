import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, print_table, printable, progress_bar

if TYPE_CHECKING:
    from sdrkit.studies.runner import StudyResult

_METHOD = re.compile(r"[^\W\d][\w.]*:[^\W\d]\w*")


def command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Which study.")] = None,
    listing: Annotated[
        bool, typer.Option("--list", help="List the studies, or with NAME that study's settings.")
    ] = False,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer trials and points.")] = False,
    settings: options.Settings = None,
    seed: Annotated[int, typer.Option(min=0, help="The result depends only on this.")] = 0,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: Annotated[
        Path | None, options.output_option("DIR", "Folder for the CSV, plot and settings.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Compare methods by simulation. The same command resumes an interrupted study."""
    if name is None:
        _print_studies(as_json)
        return
    from sdrkit.recordings.descriptions.overrides import apply_settings
    from sdrkit.report.study_results import check_folder, save_study, study_summary
    from sdrkit.studies.catalogue import find_study
    from sdrkit.studies.checkpoints import default_folder
    from sdrkit.studies.runner import run_study, starting_settings

    study = find_study(name)
    document = apply_settings(starting_settings(study, quick), settings)
    if listing:
        _print_settings(study.name, document.data, as_json)
        return
    if out:
        check_folder(out, force)
    with _offer_to_resume(), progress_bar(study.name) as progress:
        result = run_study(
            study,
            replace(document, data=_with_methods(document.data)),
            seed=seed,
            workers=workers,
            cluster=cluster,
            resume_in=out or default_folder(),
            progress=progress,
        )
    if result.resumed_trials:
        print(f"Resumed with {result.resumed_trials} trials already done.", file=sys.stderr)
    if out:
        save_study(result, out)
    if as_json:
        print_json(study_summary(result))
    else:
        _print_result(result, out)


@contextmanager
def _offer_to_resume() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        raise


def _with_methods(value: Any) -> Any:
    """Import each `package.module:name`. These settings come from --set, never from a file."""
    if isinstance(value, dict):
        return {key: _with_methods(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_methods(item) for item in value]
    is_method = isinstance(value, str) and _METHOD.fullmatch(value)
    return options.method_from_argument(value) if is_method else value


def _print_studies(as_json: bool) -> None:
    from sdrkit.studies.catalogue import list_studies

    entries = list_studies()
    if as_json:
        print_json({"studies": list(entries)})
    else:
        print_table([(name, entry.question) for name, entry in entries.items()])


def _print_settings(name: str, settings: dict[str, Any], as_json: bool) -> None:
    import yaml

    if as_json:
        print_json({"study": name, "settings": settings})
    else:
        print(printable(yaml.safe_dump(settings, sort_keys=False, default_flow_style=None)), end="")


def _print_result(result: "StudyResult", out: Path | None) -> None:
    from sdrkit.report.study_tables import panel_table, split_columns

    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
    for panel in result.panels:
        print(printable(f"{panel.title}: {panel.y_label}"))
        for header, rows in split_columns(*panel_table(panel), width):
            print_table(rows, header)
        print(printable(f"{panel.note}\n" if panel.note else ""))
    where = f"The CSV, plot and settings are in {out}." if out else "--out DIR saves a plot."
    print(printable(f"+- marks a 95% interval. {where}"))
