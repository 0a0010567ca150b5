"""The `sdrkit` command."""

import importlib
import logging
import pkgutil
import sys
from typing import Annotated

import typer

import sdrkit
from sdrkit.cli import commands
from sdrkit.cli.output import LogPrinter, print_error
from sdrkit.core.errors import InputError, NothingFoundError

# Plain help, because loading rich for it would double the start-up time.
app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sdrkit {sdrkit.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Calibrate, combine and decode multi-antenna SDR links: live, recorded or simulated."""


for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}").command
    app.command(_module.name)(_command)


def main(arguments: list[str] | None = None) -> None:
    logging.getLogger("sdrkit").handlers = [LogPrinter()]
    try:
        app(arguments, prog_name="sdrkit")
    except InputError as error:
        print_error(str(error))
        sys.exit(2)
    except NothingFoundError as error:
        print_error(str(error))
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print_error(f"{place}{error.strerror or error}. Check the path, its rights and free space.")
        sys.exit(2)
