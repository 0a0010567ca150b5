import json
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from sdrkit.cli import options
from sdrkit.cli.output import print_json, printable


def command(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("experiment.yaml"),
    radio: Annotated[str, typer.Option(metavar="URI", help=options.URI_HELP)] = "sim:",
    out: Annotated[Path | None, options.output_option("PATH", "The same as PATH.")] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a commented experiment file to start from. No radio is opened."""
    from sdrkit.recordings.saving import save_text

    path = out or path
    if path.is_dir():
        path /= "experiment.yaml"
    template = files("sdrkit.experiments").joinpath("template.yaml").read_text(encoding="utf-8")
    # A JSON string is a YAML string too, whatever the URI holds.
    save_text(path, template.replace('"sim:"', json.dumps(radio)), force=force)
    if as_json:
        print_json({"path": str(path)})
    else:
        print(printable(f"Wrote {path}. Run it with: sdrkit run {shlex.quote(str(path))}"))
